import { invalidQuery, invalidValue, PlainmetaError } from "../../errors.ts";
import { sortOf } from "../../options.ts";
import type { ColumnType } from "../../schema/descriptor.ts";
import type { Fragment } from "../../schema/row-types.ts";
import { isText, isWhole, named, VALUE_TYPES } from "../../schema/values.ts";
import type { Surroundings } from "../dialects/dialect.ts";
import type { Resolver } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";
import { isNode, type Node, node } from "./operators.ts";

const MAX_FRAGMENT_DEPTH = 1000;

/** A fragment's arguments alternate between SQL text and a value, starting and ending with text. */
function tag(strings: TemplateStringsArray, ...values: unknown[]): Fragment {
  if (!Array.isArray(strings?.raw)) invalidQuery("Use sql as a template tag. For trusted text there is sql.raw.");
  return node(
    "sql",
    strings.flatMap((text, i) => (i < values.length ? [text, values[i]] : [text])),
  );
}

/** Makes a fragment: its `${values}` are bound as parameters, and may be other fragments. */
export const sql = /* @__PURE__ */ Object.assign(tag, {
  /** A column of the table being queried, by its key. */
  column: (key: string): Fragment => node("sql.column", [key]),
  /** A quoted name. Several parts make a qualified one. */
  id: (...parts: string[]): Fragment => node("sql.id", parts),
  /** Text that goes into the statement as it is. Never pass it what a user typed. */
  raw: (text: string): Fragment => node("sql", [text]),
  /** Values or fragments, with commas or `separator` between them. */
  join(items: readonly unknown[], separator?: Fragment): Fragment {
    if (!Array.isArray(items) || (separator !== undefined && !isFragment(separator))) {
      invalidQuery("sql.join takes an array, and a fragment as its separator.");
    }
    const between = separator ?? node("sql", [", "]);
    return node("sql", ["", ...Array.from(items).flatMap((item, i) => (i > 0 ? [between, "", item, ""] : [item, ""]))]);
  },
});

/** @internal */
export function isFragment(value: unknown): value is Node {
  return isNode(value) && value["~kind"].startsWith("sql");
}

const BINDABLE_TYPES: readonly ColumnType[] = ["text", "real", "bigint", "boolean", "timestamp", "blob"];

const CONTEXT_LENGTH = 200;

/** The text that follows `args[at]`, as `Surroundings` describes it. `rest` is what follows the whole fragment. */
function textAfter(names: Resolver | undefined, args: readonly unknown[], at: number, rest: string): string {
  const text = `${args[at + 1]}`;
  if (at + 2 >= args.length) return text + rest;
  const next = args[at + 2];
  if (typeof next === "number" || typeof next === "bigint") return `${text}?`;
  return names && isNode(next) && next["~kind"] === "sql.column" ? text + names.field(next["~args"][0]).ref : text;
}

function surroundings(w: Writer, names: Resolver | undefined, after: string): Surroundings {
  return {
    before: w.text.slice(-CONTEXT_LENGTH),
    after,
    isIntegerColumn: (name) => names?.fields.some((field) => isWhole(field) && field.column.sqlName === name) ?? false,
  };
}

/** Binds a fragment's value. It belongs to no column, so its JavaScript type decides how it is encoded. */
function bindValue(w: Writer, names: Resolver | undefined, value: unknown, after: string): string {
  const { dialect } = w;
  if (value === null) return w.bind(null);
  for (const type of BINDABLE_TYPES) {
    const checked = VALUE_TYPES[type].check(value, { type } as never);
    if (checked === undefined) continue;
    let placeholder = w.bind(dialect.encode(checked, { type }));
    if (type === "text" || type === "boolean" || type === "timestamp") return placeholder;
    if (typeof checked === "bigint") placeholder = dialect.wholeNumber?.(checked, placeholder, w.text) ?? placeholder;
    return dialect.fragmentValue?.(checked, placeholder, surroundings(w, names, after)) ?? placeholder;
  }
  return invalidValue(
    `A fragment holds ${sortOf(value)} that cannot be bound. Use sql.join for lists, and JSON.stringify for JSON.`,
  );
}

/** Writes a fragment that `rest` will follow. Returns whether any of its text may open a line comment. */
function writeParts(w: Writer, names: Resolver | undefined, fragment: Node, rest: string, depth: number): boolean {
  if (depth > MAX_FRAGMENT_DEPTH) {
    throw new PlainmetaError("LIMIT_EXCEEDED", `Fragments nest deeper than ${MAX_FRAGMENT_DEPTH}. Use sql.join.`);
  }
  const args = fragment["~args"];
  const text = (part: unknown): string =>
    isText(part) ? part : invalidQuery("SQL text must be a string with no NUL.");
  let commented = false;
  if (fragment["~kind"] === "sql.column") {
    if (!names) invalidQuery("sql.column needs a stored row, which an insert, an upsert or SQL with no table lacks.");
    const field = names.field(args[0]);
    if (w.overwritten?.includes(field)) {
      invalidQuery(
        `One fragment sets ${named(field.column)}, and a later one would read its new value. Use two updates.`,
      );
    }
    w.add(field.ref);
  } else if (fragment["~kind"] === "sql.id") {
    w.add(args.map((part) => w.dialect.quote(text(part), args.length === 1)).join("."));
  } else {
    for (const [i, part] of args.entries()) {
      if (i % 2 === 0) {
        w.add(text(part));
        commented ||= /--|#/.test(part as string);
      } else if (isFragment(part)) {
        // A separator or an outer fragment goes on after this one, on a line of its own if need be.
        if (writeParts(w, names, part, textAfter(names, args, i, rest), depth + 1)) w.add("\n");
      } else w.add(bindValue(w, names, part, textAfter(names, args, i, rest)));
    }
  }
  return commented;
}

/** @internal */
export function writeFragment(w: Writer, names: Resolver | undefined, fragment: Node, rest = ""): Writer {
  w.hasFragment = true;
  // A trailing comment must not swallow what follows it, such as a LIMIT.
  return writeParts(w, names, fragment, rest, 0) ? w.add("\n") : w;
}

/** @internal Brackets a fragment, so that an OR inside it cannot reach the conditions around it. */
export function writeBracketed(w: Writer, names: Resolver | undefined, fragment: Node): Writer {
  return writeFragment(w.add("("), names, fragment, ")").add(")");
}
