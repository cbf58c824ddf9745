import { invalidQuery, quoted } from "../errors.ts";
import { sortOf } from "../options.ts";
import { isBytes } from "../schema/bytes.ts";
import type { AnyRow } from "../schema/objects.ts";
import { isFragment, writeFragment } from "../sql/filter/fragment.ts";
import type { Model } from "../sql/model/model.ts";
import type { SqlTable } from "../sql/model/sql-table.ts";
import type { RunResult, Statement } from "./connection/driver.ts";

// White space, comments and empty statements, and the start of a comment that MySQL executes.
const LEADING = /^(?:[\s;]|\/\*M?!\d*|\/\*.*?\*\/|(?:--|#)[^\r\n]*)+/s;

export function buildRaw(model: Model, fragment: unknown, table?: SqlTable): Statement {
  if (!isFragment(fragment)) invalidQuery(`Expected a fragment made with the sql tag, not ${sortOf(fragment)}.`);
  const statement = writeFragment(model.writer(), table, fragment).done("any");
  // The transaction would stay open on a connection that the next caller gets.
  if (/^(begin(?!\s+not\b)|start\s+transaction)\b/i.test(statement.sql.replace(LEADING, "")))
    invalidQuery("Begin a transaction with transaction().");
  return { ...statement, writes: !/^\s*select\b/i.test(statement.sql) };
}

function normalize(value: unknown): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  return isBytes(value) ? new Uint8Array(value) : value;
}

/** Columns of `table` get their keys and types. Any other keeps its SQL name and the driver's value. */
export function readRaw({ rows, columns = [] }: RunResult, table?: SqlTable): AnyRow[] {
  const fields = columns.map(
    (name) =>
      table?.fields.find(({ column }) => column.sqlName === name) ??
      table?.fields.find(({ column }) => column.sqlName.toLowerCase() === name.toLowerCase()) ?? {
        key: name,
        decode: normalize,
      },
  );
  const twice = fields.find(({ key }, i) => fields.findIndex((other) => other.key === key) < i);
  if (twice)
    invalidQuery(`The statement ran, but two of its columns are named ${quoted(twice.key)}. Give one an alias.`);
  return rows.map((raw) => Object.fromEntries(fields.map(({ key, decode }, i) => [key, decode(raw[i])])));
}
