// PostgreSQL gives a fragment's parameter the type of what stands beside it, which lets a number be compared with text,
// JSON or a float4. So a cast is added only where that rule fails: an integer cannot hold 0.5, and two parameters have
// no type to give each other.
import type { Dialect, Surroundings } from "../dialect.ts";

const NAME = String.raw`(?:(?:"(?:[^"]|"")+"|\w+)\.)?("(?:[^"]|"")+"|\w+)`;
// What stands between two values that must have a common type.
const LINK = String.raw`\s*(?:[<>]=?|<>|!?=|,|\belse\b|\bbetween\b(?:\s+\S+\s+and\b)?)\s*`;
const IN_LIST = String.raw`\s+(?:not\s+)?in\s*\((?:[^()]*,)?\s*`;
const NAME_BEFORE = new RegExp(`${NAME}(?:${LINK}|${IN_LIST})$`, "i");
const NAME_AFTER = new RegExp(`^${LINK}${NAME}`, "i");

const STARTS_OPERAND = /(^|[(,]|\b(select|when|then|else|and|or))\s*$/i;

const isInt4 = (value: number | bigint): boolean => value >= -(2 ** 31) && value < 2 ** 31;

// `*/` and `/*` belong to comments, and `->` and `#-` are operators of JSON.
const isInArithmetic = ({ before, after }: Surroundings): boolean =>
  /(^|[^-+*/<>#|@])[-+*/%][\s(]*$/.test(before) || /^\s*[-+*/%](?![-*/>|])/.test(after);

function isBesideInteger({ before, after, isIntegerColumn }: Surroundings): boolean {
  if (/\bthen\s+-?\d+\s+(else|when\b.*\bthen)\s*$/is.test(before) || /^\s*else\s+-?\d+\s+end\b/i.test(after))
    return true;
  return [NAME_BEFORE.exec(before)?.[1], NAME_AFTER.exec(after)?.[1]].some((name) => {
    if (name === undefined) return false;
    return isIntegerColumn(name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name.toLowerCase());
  });
}

/** Whether it is the first of two numbers that would otherwise both be taken for text. */
function isComparedWithNumber({ before, after }: Surroundings): boolean {
  if (/^\s*else\s*\?$/i.test(after)) return /\bthen\s*$/i.test(before);
  if (/^\s*,\s*\?$/.test(after)) return /\b(greatest|least)\s*\(\s*$/i.test(before);
  return /^\s*[<>]=?\s*\?$/.test(after) && STARTS_OPERAND.test(before);
}

/** Looks past brackets that hold the value alone, unless they are those of a function call. */
function outsideBrackets(around: Surroundings): Surroundings {
  const before = /^(|.*(?:[^\w"\s]|\b(?:select|when|then|else|and|or)))\s*\(\s*$/is.exec(around.before)?.[1];
  const after = /^\s*\)(.*)$/s.exec(around.after)?.[1];
  return before === undefined || after === undefined ? around : outsideBrackets({ ...around, before, after });
}

function typeOf(value: unknown, around: Surroundings): string | undefined {
  if (/^\s*::/.test(around.after)) return undefined;
  if (value instanceof Uint8Array) return /\b(then|else)\s*$/i.test(around.before) ? "bytea" : undefined;
  if (typeof value !== "number" && typeof value !== "bigint") return undefined;
  if (isComparedWithNumber(around)) return "numeric";
  const isWhole = typeof value === "bigint" ? value < 2n ** 63n : Number.isSafeInteger(value);
  if (isWhole && isInt4(value)) {
    return /^\s*[-+*/%]\s*\?$/.test(around.after) && STARTS_OPERAND.test(around.before) ? "int4" : undefined;
  }
  if (!isInArithmetic(around) && !isBesideInteger(around)) return undefined;
  return isWhole ? "int8" : "numeric";
}

export const fragmentValue: Dialect["fragmentValue"] = (value, placeholder, around) => {
  const type = typeOf(value, outsideBrackets(around));
  return type ? `${placeholder}::${type}` : placeholder;
};
