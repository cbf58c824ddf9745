// Converts the rows of information_schema.COLUMNS to catalog columns.
import { type CatalogColumn, decimalTyping, type Typing, typing } from "../../catalog.ts";
import { checksOf, combine } from "../expressions.ts";
import { tokensOf } from "../tokens.ts";
import { type DefaultRow, defaultOf, isBinaryList } from "./defaults.ts";
import { isGarbled, QUOTING, type Server, type TokenizedSql } from "./expressions.ts";

export interface ColumnRow extends DefaultRow {
  name: string;
  nullable: string;
}

// Each pattern is tested against the full declared type, and the first match applies.
const TYPES: readonly (readonly [RegExp, Typing])[] = [
  [/^tinyint\(1\)/, { shapes: [{ type: "boolean" }, { type: "integer" }], also: ["integer", "bigint"] }],
  [/^bit\(1\)/, typing("boolean")],
  [/^(tiny|small|medium)?int\b/, typing("integer", "bigint", "boolean")],
  [/^year/, typing("integer")],
  [/^bigint/, typing("bigint", "integer")],
  [/^(float|double)/, typing("real")],
  [/^((var)?char|\w*text)/, typing("text", "uuid", "json")],
  [/^uuid/, typing("uuid", "text")],
  [/^(datetime|timestamp)/, typing("timestamp")],
  [/^date/, typing("date")],
  [/^json/, typing("json")],
  [/^((var)?binary|\w*blob|vector)/, typing("blob")],
];

/** An enum's labels, or undefined if the catalog does not show them exactly. */
function labelsOf(declared: string): string[] | undefined {
  const labels = tokensOf(declared, QUOTING).flatMap(({ kind, text }) => (kind === "string" ? text : []));
  // A server in non-strict mode accepts the same label twice.
  return labels.some(isGarbled) ? undefined : [...new Set(labels)];
}

function typingOf(row: ColumnRow): Typing {
  const { declared } = row;
  if (declared.startsWith("enum(")) {
    const values = labelsOf(declared);
    if (values && !isBinaryList(row)) return { shapes: [{ type: "text", values, ordered: true }] };
    // A binary enum arrives as bytes, unless `sqlType` makes the dialect cast it.
    return { shapes: [], also: ["text"], fullShape: values && { type: "text", sqlType: "enum", values } };
  }
  const digits = /^decimal\(\d+,(\d+)\)/.exec(declared)?.[1];
  if (digits === undefined) return TYPES.find(([pattern]) => pattern.test(declared))?.[1] ?? { shapes: [] };
  return decimalTyping(Number(digits));
}

const LOCAL_NOW = /^(current_timestamp|now|sysdate)(\(\d?\))?$/i;
const LOCAL_TIME =
  "is read as UTC, but other clients fill it with the server's local time, which is not UTC. " +
  "Make it a TIMESTAMP, or set the server's time_zone to '+00:00'.";

/** `clauses` are the CHECK constraints of the columns' table. */
export function columnsOf(
  rows: readonly ColumnRow[],
  clauses: readonly TokenizedSql[],
  server: Server,
): CatalogColumn[] {
  const checks = clauses.flatMap((clause) =>
    checksOf(clause.tokens)
      .filter(({ allowed }) => !allowed?.some(isGarbled))
      .map((check) => ({ ...check, isType: /^json_valid\(([`"]?)(.*)\1\)$/s.test(clause.sql) })),
  );
  return rows.map((row) => {
    const { name, declared, defaultText, extra } = row;
    const nullable = row.nullable === "YES";
    const own = checks.filter(({ column }) => column.toLowerCase() === name.toLowerCase());
    // MariaDB's JSON type is an alias for LONGTEXT with exactly this check.
    const isJson = server.mariadb && declared === "longtext" && own.some(({ json, isType }) => json && isType);
    const sizeOf = (type: RegExp): number | undefined => Number(type.exec(declared)?.[1]) || undefined;
    const defaults = defaultOf(row, server);
    const selfUpdating = /on update/i.test(extra);
    const local = !server.utc && declared.startsWith("datetime") && (selfUpdating || LOCAL_NOW.test(defaultText ?? ""));
    return {
      ...(isJson ? typing("json", "text") : typingOf(row)),
      ...combine(own, sizeOf(/^(?:var)?char\((\d+)/)),
      name,
      sqlType: declared.replace(/^(enum|set)\(.*/s, "$1"),
      collation: row.collation ?? undefined,
      nullable,
      ...defaults,
      autoIncrement: /auto_increment/i.test(extra),
      generated: /(virtual|stored) generated/i.test(extra),
      selfUpdating,
      storedDefault: /^(tinyint\(1\)|date|timestamp)/.test(declared) ? defaults.default : undefined,
      defaultsToNow: LOCAL_NOW.test(defaultText ?? "") || /^utc_timestamp\(\d?\)$/i.test(defaultText ?? ""),
      precision: sizeOf(/^decimal\((\d+)/),
      caveats: local ? { timestamp: LOCAL_TIME } : undefined,
    };
  });
}
