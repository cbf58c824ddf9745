import type { Token, TokenVisitor } from "./tokens.ts";

/** How a script uses `require`, `module` and `exports`. */
export interface CommonJs {
  /** Whether it uses any of them, even conditionally, as a UMD build does. */
  used: boolean;
  /** The names that it uses unconditionally at the top level. The script fails unless they are defined. */
  needs: Set<string>;
  /** The names that it may define. This can include false positives. */
  defines: Set<string>;
}

const NAME = /^(?:require|module|exports)$/;
const DECLARES = /^(?:var|let|const|function)$/;
const STARTS_CONDITION = /^(?:if|else|while|for|=>|[?&|])$/;

export function noCommonJs(): CommonJs {
  return { used: false, needs: new Set(), defines: new Set() };
}

export function findCommonJs(found: CommonJs): TokenVisitor {
  let braces = 0;
  let conditional = false;
  let beforeLast: Token | undefined;
  let third: Token | undefined;

  /** The name in `require("`, `module.exports` or `exports.name`, if this token ends one of them. */
  function useEndedBy({ kind, text }: Token, last: Token | undefined): string | undefined {
    if (beforeLast?.kind !== "word") return undefined;
    const name = beforeLast.text;
    if (name === "require") return last?.text === "(" && kind === "string" ? name : undefined;
    if (name === "module") return last?.text === "." && text === "exports" ? name : undefined;
    const isMarked = last?.text === "," && text.slice(1, -1) === "__esModule";
    return name === "exports" && (last?.text === "." || isMarked) ? name : undefined;
  }

  return (token, last) => {
    const { kind, text, depth, onNewLine } = token;
    const used = useEndedBy(token, last);
    if (used || (text === "exports" && last?.text === "typeof")) found.used = true;
    if (used && braces === 0 && !conditional) found.needs.add(used);

    if (last && NAME.test(last.text)) {
      const isAssigned = text === "=" && !(last.kind === "property" && third?.text === "module");
      if (isAssigned || (last.depth === 0 && DECLARES.test(beforeLast?.text ?? ""))) found.defines.add(last.text);
    }

    if (text === "{") braces++;
    if (text === "}") braces--;
    if (depth === 0 && (text === ";" || (kind === "word" && onNewLine && last?.text === "}"))) conditional = false;
    if (braces === 0 && STARTS_CONDITION.test(text)) conditional = true;
    third = beforeLast;
    beforeLast = last;
  };
}

export const CONVERT_IT = "convert it first, as with `esbuild --bundle --format=esm`.";
export const COMMONJS_ADVICE = `Use the library's ES or UMD build, or ${CONVERT_IT}`;
