// SQLite's catalog has a column's type, default and checks only as the text in which they were declared.
import { normalizeDecimal } from "../../../schema/decimal.ts";
import { type CatalogColumn, type Shape, UNLIMITED_PRECISION } from "../../catalog.ts";
import { checksOf, combine, constantOf } from "../expressions.ts";
import { closing, is, type Token, tokensOf } from "../tokens.ts";
import { type Definition, defaultSqlOf, fold, QUOTING } from "./definition.ts";
import { keepsText, typingOf } from "./types.ts";

export interface ColumnRow {
  name: string;
  type: string;
  required: number;
  defaultText: string | null;
  pk: number;
  hidden: number;
}

const CLOCK =
  /current_timestamp|(datetime|unixepoch)\(('now')?(,?'subsec(ond)?')?\)|strftime\('[^']*%[fSsT][^']*'(,'now')?\)/gi;
/**
 * SQL around the current time that does not change its meaning: a cast, a change of unit, or handling of the fraction.
 */
const CLOCK_WRAPPERS = /\+substr\(,4\)|,'\.000',''|\*1000|asinteger|cast|round|replace|[()]/gi;

function isNow(defaultText: string): boolean {
  const text = defaultText.replace(/\s/g, "");
  const rest = text.replace(CLOCK, "");
  return rest !== text && rest.replace(CLOCK_WRAPPERS, "") === "";
}

const LOCAL_TIME = "defaults to local time, but is read as UTC. Take 'localtime' out of the default.";

/** A column with this declared type stores the text "00420" as the number 420. */
const convertsText = (declared: string, strict: boolean): boolean =>
  !strict && declared !== "" && !keepsText(declared) && (/int/i.test(declared) || !/blob/i.test(declared));

function caveatsOf({ type, defaultText }: ColumnRow, converts: boolean): CatalogColumn["caveats"] {
  // A time of day never looks like a number.
  const changesText = converts && !/^time\b/i.test(type);
  return {
    text: changesText
      ? `stores text that looks like a number as one ("00420" as 420), since it is declared ${type}. Declare it TEXT.`
      : undefined,
    timestamp: /'localtime'/i.test(defaultText ?? "") ? LOCAL_TIME : undefined,
  };
}

/** An example of what each of SQLite's time functions returns. */
const CLOCK_VALUES: readonly (readonly [RegExp, string])[] = [
  [/^(current_timestamp|datetime\([^()]*\))$/i, "2024-01-31 12:00:00"],
  [/^(current_date|date\([^()]*\))$/i, "2024-01-31"],
  [/^(current_time|time\([^()]*\))$/i, "12:00:00"],
  [/^julianday\([^()]*\)$/i, "2460341.25"],
  [/^(unixepoch\(('now')?\)|strftime\('%s'[^()]*\))$/i, "1706702400"],
];

/**
 * The value that a constant default stores. Undefined if any result would be readable: for bytes, and for a column with
 * no declared type.
 */
function storedDefault(constant: string | undefined, declared: string): unknown {
  if (constant === undefined || constant.startsWith("\\x") || /^(any)?$/i.test(declared)) return undefined;
  if (keepsText(declared) || normalizeDecimal(constant) === undefined) return constant;
  return /^-?\d{16,19}$/.test(constant) && /int/i.test(declared) ? BigInt(constant) : Number(constant);
}

/**
 * SQLite has no enum or JSON type, so exactly `CHECK (c IN ('a', 'b'))` or `CHECK (json_valid(c))` is treated as one.
 */
const isTypeCheck = (expression: readonly Token[]): boolean =>
  (is(expression[0], "json_valid") || is(expression[1], "in")) && closing(expression, 1) === expression.length - 1;

export function columnsOf(
  rows: readonly ColumnRow[],
  table: { definition: Definition; strict: boolean; rowidKey: boolean },
): CatalogColumn[] {
  const checks = table.definition.checks.flatMap(({ condition }) =>
    checksOf(condition).map((check) => ({ ...check, isType: isTypeCheck(condition) })),
  );
  return rows.map((row) => {
    const { name, type } = row;
    const defaultText = row.defaultText ?? "null";
    const constant = constantOf(tokensOf(defaultText, QUOTING));
    const defaultSql = defaultSqlOf(defaultText);
    const example =
      constantOf(tokensOf(defaultSql ?? "", QUOTING)) ?? CLOCK_VALUES.find(([call]) => call.test(defaultText))?.[1];
    const size = Number(/\(\s*(\d+)\s*[,)]/.exec(type)?.[1]) || undefined;
    const own = checks.filter(({ column }) => fold(column) === fold(name));
    const limits = combine(own, keepsText(type) ? size : undefined);
    const looksNumeric = limits.allowed?.some((value) => normalizeDecimal(value.trim()) !== undefined) ?? true;
    const converts = convertsText(type, table.strict) && looksNumeric;
    const { allowed, json } = own.findLast(({ isType }) => isType) ?? {};
    const enumShape: Shape | undefined = allowed && !converts ? { type: "text", values: allowed } : undefined;
    return {
      ...typingOf(type, defaultText, json ? { type: "json" } : enumShape),
      ...limits,
      name,
      sqlType: type,
      // Because of an old SQLite bug, most primary keys can hold NULL. The samples show whether this one does.
      nullable: !row.required && !row.pk,
      hasDefault: !/^null$/i.test(defaultText),
      autoIncrement: table.rowidKey && row.pk > 0,
      generated: row.hidden > 1,
      default: constant,
      defaultSql,
      storedDefault: storedDefault(example, type),
      defaultsToNow: isNow(defaultText),
      precision: /^(dec|num|text_dec)/i.test(type) && size !== UNLIMITED_PRECISION ? size : undefined,
      caveats: caveatsOf(row, converts),
    };
  });
}
