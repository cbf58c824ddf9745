import { invalidQuery, quoted } from "../errors.ts";
import { sortOf } from "../options.ts";
import { isBytes } from "../schema/bytes.ts";
import type { AnyRow } from "../schema/objects.ts";
import { isFragment, writeFragment } from "../sql/filter/fragment.ts";
import type { Model } from "../sql/model/model.ts";
import type { SqlTable } from "../sql/model/sql-table.ts";
import type { RunResult, Statement } from "./connection/driver.ts";

// The start of a comment that MySQL executes, the marks that open and close other comments, a line break, or a word.
const TOKENS = /\/\*M?!\d*|\/\*|\*\/|--|#|[\r\n]|\w+/g;

/** Returns the first two words outside comments. `nests` says whether comments can nest, as they do on PostgreSQL. */
function firstWords(sql: string, nests: boolean): string {
  const words = [];
  let depth = 0;
  let inLineComment = false;
  for (const [token] of sql.matchAll(TOKENS)) {
    if (inLineComment) inLineComment = token !== "\r" && token !== "\n";
    else if (token === "*/") depth = Math.max(depth - 1, 0);
    else if (token.startsWith("/*") && (depth > 0 || token === "/*")) depth = nests ? depth + 1 : 1;
    else if (depth > 0) continue;
    else if (token === "--" || token === "#") inLineComment = true;
    else if (/^\w/.test(token) && words.push(token) === 2) break;
  }
  return words.join(" ");
}

const beginsTransaction = (sql: string): boolean =>
  [false, true].some((nests) => /^(begin(?! not\b)|start transaction)\b/i.test(firstWords(sql, nests)));

export function buildRaw(model: Model, fragment: unknown, table?: SqlTable): Statement {
  if (!isFragment(fragment)) invalidQuery(`Expected a fragment made with the sql tag, not ${sortOf(fragment)}.`);
  const statement = writeFragment(model.writer(), table, fragment).done("any");
  // The transaction would stay open on a connection that the next caller gets.
  if (beginsTransaction(statement.sql)) invalidQuery("Begin a transaction with transaction().");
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
