// Tells which database a dialect is for without importing the built-in dialects, so that a program bundles only its own.
import type { Dialect } from "./dialect.ts";

const ENGINES = ["sqlite", "postgres", "mysql"] as const;
export type EngineName = (typeof ENGINES)[number];

/** No two built-in dialects share these functions, so they identify the one that a custom dialect was made from. */
const DISTINCTIVE = ["keyTable", "expression", "begin", "explain"] as const;

// The functions are tagged instead of the dialect, because a custom dialect may copy single members and not spread it.
const tags = /* @__PURE__ */ new WeakMap<object, string>();

/** Each built-in dialect calls this when its module is loaded. */
export function tagBuiltIn(dialect: Dialect): void {
  for (const member of DISTINCTIVE) tags.set(dialect[member], dialect.name);
}

/** The engine that a dialect is named after, or else the one whose functions it uses. */
export function engineOf(dialect: Dialect): EngineName | undefined {
  return (
    ENGINES.find((engine) => engine === dialect.name) ??
    ENGINES.find((engine) => DISTINCTIVE.some((member) => tags.get(dialect[member]) === engine))
  );
}
