// Turns a submitted form into the object that a JSON client would have sent, so that one validator checks both.
import { normalizeDecimal } from "../schema/decimal.ts";
import type { Column } from "../schema/descriptor.ts";
import type { AnyRow } from "../schema/objects.ts";
import { type Extension, isValidator } from "./extension.ts";
import type { ColumnField, ValidatorPlan } from "./validator-fields.ts";

export type Form = Iterable<readonly [name: string, value: string | File]>;

/** A submitted value. `name` is the part of the control's name that has not been read yet, or "" at its end. */
type Entry = readonly [name: string, value: string | File];

/** Takes the place of a value that cannot be converted. `problem` is the end of the message. */
export class Unreadable {
  readonly problem: string;

  constructor(problem: string) {
    this.problem = problem;
  }
}

/** The tag also identifies a form from another realm, or from a framework's own implementation. */
export function isForm(input: unknown): input is Form {
  return /^\[object (FormData|URLSearchParams)]$/.test(Object.prototype.toString.call(input));
}

/** Splits `lines[0][text]` or `lines.0.text` into `lines` and the name of what is inside it. `tags[]` is `tags`. */
function splitName(name: string): [first: string, rest: string] {
  const match = /^([^.[]+)(?:\.|\[([^\]]*)])(.*)$/s.exec(name);
  return match ? [match[1] as string, (match[2] ?? "") + match[3]] : [name, ""];
}

function groupEntries(entries: Form, split = splitName): Map<string, Entry[]> {
  const groups = new Map<string, Entry[]>();
  for (const [name, value] of entries) {
    const [first, rest] = split(name);
    if (!groups.has(first)) groups.set(first, []);
    groups.get(first)?.push([rest, value]);
  }
  return groups;
}

/**
 * A file input with no file chosen sends an empty file with no name. A server that rebuilds the form may name it:
 * `FormData` calls a nameless Blob "blob", and Next.js turns the missing name into "undefined".
 */
function isNoFile(value: string | File): boolean {
  return typeof value !== "string" && value.size === 0 && ["", "blob", "undefined"].includes(value.name ?? "");
}

/** Browsers send each line break as CRLF, but count it as one character against `maxlength`. */
const withLineFeeds = (value: string | File): string | File =>
  typeof value === "string" ? value.replaceAll("\r\n", "\n") : value;

/** The values sent under one name. A hidden `0` before a checked `1` is just the `1`. */
function valuesOf(entries: readonly Entry[]): (string | File)[] {
  const values = entries.map(([, value]) => withLineFeeds(value));
  return values.length === 2 && values[0] === "0" && values[1] === "1" ? ["1"] : values;
}

/** The entries of each item of a list: a repeated name, or indexed names in the order of the form. Blanks are dropped. */
function itemsOf(entries: readonly Entry[]): Entry[][] {
  const repeated = entries.filter(([name]) => name === "").map((entry) => [entry]);
  const indexed = groupEntries(entries.filter(([name]) => name !== "")).values();
  return [...repeated, ...indexed].filter((item) => item.some(([name, value]) => name !== "" || value !== ""));
}

function checkboxValue(values: readonly (string | File)[]): boolean | Unreadable {
  const matches = (pattern: RegExp) => (value: unknown) => typeof value === "string" && pattern.test(value);
  if (!values.every(matches(/^(on|true|yes|1|off|false|no|0|)$/i))) return new Unreadable("must be true or false.");
  // A hidden input may come before or after its checkbox.
  return values.some(matches(/^(on|true|yes|1)$/i));
}

function columnItem({ type }: Column, entries: readonly Entry[]): unknown {
  const values = valuesOf(entries);
  const [value] = values;
  const isSingle = values.length === 1 || type === "boolean";
  if (!isSingle || entries.some(([name]) => name !== "")) return new Unreadable("must have only one value.");
  if (type === "boolean") return checkboxValue(values);
  // A file's bytes can only be read asynchronously.
  if (typeof value !== "string") return new Unreadable("must not be a file.");
  if (type === "text") return value;
  const text = value.trim();
  // A number input sends what was typed, which may be "1e3" or "5.0".
  if (type === "integer" || type === "bigint") return normalizeDecimal(text)?.replace(/\.0*$/, "") ?? text;
  if (type !== "json") return text;
  try {
    return JSON.parse(text);
  } catch {
    return new Unreadable("must be valid JSON.");
  }
}

/** What a control that was left blank means. Null is then refused if the column is not nullable. */
function blankValue({ column, nullable, required }: ColumnField, { purpose, fields }: ValidatorPlan): unknown {
  // A file input cannot show the stored bytes, so leaving it blank must not erase them.
  if (column.type === "blob") return undefined;
  if (column.values?.includes("")) return "";
  if (nullable) return null;
  if (column.type === "boolean") return false;
  // An "insert" validator that takes the key may be checking a stored child, which a missing value would not clear.
  const mayBeStored = purpose !== "insert" || [...fields.values()].some((field) => field.column?.primaryKey);
  if (mayBeStored && column.type === "text" && column.default === "") return "";
  return purpose === "insert" && !required ? undefined : null;
}

function columnValue(field: ColumnField, entries: readonly Entry[], plan: ValidatorPlan): unknown {
  const { column } = field;
  if (entries.length === 0) {
    // An unchecked box and an empty multiple select send nothing. Unless "fields" says that the form has them, an
    // update cannot tell that from a column that the form does not show.
    if (column.fromScope || (plan.purpose === "update" && !plan.isListed)) return undefined;
    if (column.array) return [];
    return column.type === "boolean" ? false : undefined;
  }
  if (column.array) return itemsOf(entries).map((item) => columnItem(column, item));
  const isBlank = ([, value]: Entry): boolean =>
    typeof value === "string" && (column.type === "text" ? value : value.trim()) === "";
  return entries.every(isBlank) ? blankValue(field, plan) : columnItem(column, entries);
}

/** For another library's schema: a string or a file, a list if the name is repeated, or an object of these. */
function untypedValue(entries: readonly Entry[]): unknown {
  if (entries.some(([name]) => name !== "")) {
    const members = [...groupEntries(entries)].map(([key, group]) => [key, untypedValue(group)]);
    return Object.fromEntries(members.filter(([, value]) => value !== ""));
  }
  const values = valuesOf(entries);
  return values.length > 1 ? values : values[0];
}

function extraItem(extension: Extension, entries: readonly Entry[]): unknown {
  if (!isValidator(extension) || entries.some(([name]) => name === "")) return untypedValue(entries);
  const form = new FormData();
  for (const [name, value] of entries) form.append(name, value);
  return form;
}

export function rowOfForm(form: Form, plan: ValidatorPlan): AnyRow {
  // Next.js adds the $ACTION_ fields to the form of a server action.
  const entries = [...form].filter(([name, value]) => !name.startsWith("$ACTION_") && !isNoFile(value));
  const groups = groupEntries(entries, (name) => {
    const parts = splitName(name);
    const field = plan.fields.get(parts[0]);
    const hasParts = field && (!field.column || field.column.array) && !plan.fields.has(name);
    return hasParts ? parts : [name, ""];
  });
  // Unknown names stay in the row, so that they are reported as the unknown keys of a JSON body are.
  const row = new Map<string, unknown>([...groups.keys()].map((key) => [key, null]));
  for (const [key, field] of plan.fields) {
    const sent = groups.get(key) ?? [];
    if (field.column) {
      row.set(key, columnValue(field, sent, plan));
    } else {
      const read = (item: readonly Entry[]): unknown => extraItem(field.extension, item);
      row.set(key, field.extension.isList ? itemsOf(sent).map(read) : read(sent));
    }
  }
  return Object.fromEntries([...row].filter(([, value]) => value !== undefined));
}
