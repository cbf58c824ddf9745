// What a row of information_schema.COLUMNS means.
import { type CatalogColumn, decimalTyping, type Typing, typing } from "../../catalog.ts";
import { checksOf, combine, constantOf } from "../expressions.ts";
import { type Quoting, tokensOf } from "../tokens.ts";

const QUOTING: Quoting = { backslashes: true };

export interface ColumnRow {
  name: string;
  declared: string;
  collation: string | null;
  nullable: string;
  fallback: string | null;
  extra: string;
}

export interface Server {
  readonly mariadb: boolean;
  /** Whether a session that sets no time zone has UTC. */
  readonly utc: boolean;
}

// By the whole declared type. The first that matches applies.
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

/** The catalog shows a character outside the Basic Multilingual Plane as "?", so text with one cannot be trusted. */
const isGarbled = (text: string): boolean => /[?\0]/.test(text);

function typingOf({ declared, collation }: ColumnRow): Typing {
  if (declared.startsWith("enum(")) {
    const labels = tokensOf(declared, QUOTING).filter(({ kind }) => kind === "string");
    // A lax server takes the same label twice.
    const values = [...new Set(labels.map(({ text }) => text))];
    // A binary one would arrive as bytes. MySQL 8 lists no collation for it.
    const readable = collation !== "binary" && collation !== null && !values.some(isGarbled);
    return readable ? { shapes: [{ type: "text", values, ordered: true }] } : { shapes: [], also: ["text"] };
  }
  const digits = /^decimal\(\d+,(\d+)\)/.exec(declared)?.[1];
  if (digits === undefined) return TYPES.find(([pattern]) => pattern.test(declared))?.[1] ?? { shapes: [] };
  return decimalTyping(Number(digits));
}

/** Reads characters as the bytes of UTF-8 text. If they are not that, the text is marked as garbled. */
function decodeAsBytes(text: string): string {
  const bytes = Uint8Array.from(text, (character) => character.charCodeAt(0));
  const decoded = new TextDecoder().decode(bytes);
  const isUtf8 = !/[\u0100-\uffff]/.test(text) && !decoded.includes("\ufffd");
  return isUtf8 ? decoded : text.replace(/\P{ASCII}/gu, "?");
}

/** MySQL 8 lists an expression with a character for each byte, and escaped once more, as if it stood in a string. */
const expressionTokens = (text: string, { mariadb }: Server) =>
  tokensOf(mariadb ? text : decodeAsBytes(text).replace(/\\(['\\])/g, "$1"), QUOTING);

/** MariaDB gives every default as SQL. MySQL 8 gives a constant as its bare value. */
function constantDefault({ declared, fallback, extra }: ColumnRow, server: Server): string | undefined {
  if (fallback === null) return undefined;
  // The catalog rounds a FLOAT to six digits.
  if (declared.startsWith("float") && /\d{6}/.test(fallback.replace(".", ""))) return undefined;
  if (declared === "bit(1)") return /^b'([01])'$/.exec(fallback)?.[1];
  const isSql = server.mariadb || /default_generated/i.test(extra);
  // Outside an expression, MySQL 8 cuts such bytes at the first zero.
  if (isSql && /blob|binary/.test(declared) && /^0x[\da-f]+$/i.test(fallback)) return `\\x${fallback.slice(2)}`;
  const constant = isSql ? constantOf(expressionTokens(fallback, server)) : fallback;
  return constant !== undefined && isGarbled(constant) ? undefined : constant;
}

const LOCAL_NOW = /^(current_timestamp|now|sysdate)(\(\d?\))?$/i;
const LOCAL_TIME =
  "is read as UTC, but other clients fill it with the server's local time, which is not UTC. " +
  "Make it a TIMESTAMP, or set the server's time_zone to '+00:00'.";

/** `clauses` are the CHECK constraints of the columns' table. */
export function columnsOf(rows: readonly ColumnRow[], clauses: readonly string[], server: Server): CatalogColumn[] {
  const checks = clauses.flatMap((clause) =>
    checksOf(expressionTokens(clause, server))
      .filter(({ allowed }) => !allowed?.some(isGarbled))
      .map((check) => ({ ...check, isType: /^json_valid\(([`"]?)(.*)\1\)$/s.test(clause) })),
  );
  return rows.map((row) => {
    const { name, declared, fallback, extra } = row;
    const nullable = row.nullable === "YES";
    const own = checks.filter(({ column }) => column.toLowerCase() === name.toLowerCase());
    // MariaDB's JSON is LONGTEXT with just such a check.
    const isJson = server.mariadb && declared === "longtext" && own.some(({ json, isType }) => json && isType);
    const sizeOf = (type: RegExp): number | undefined => Number(type.exec(declared)?.[1]) || undefined;
    const constant = constantDefault(row, server);
    const selfUpdating = /on update/i.test(extra);
    const local = !server.utc && declared.startsWith("datetime") && (selfUpdating || LOCAL_NOW.test(fallback ?? ""));
    return {
      ...(isJson ? typing("json", "text") : typingOf(row)),
      ...combine(own, sizeOf(/^(?:var)?char\((\d+)/)),
      name,
      sqlType: declared.replace(/^(enum|set)\(.*/s, "$1"),
      collation: row.collation ?? undefined,
      nullable,
      // MariaDB spells the lack of a default as the text NULL.
      hasDefault: fallback !== null && !(nullable && fallback === "NULL"),
      autoIncrement: /auto_increment/i.test(extra),
      generated: /(virtual|stored) generated/i.test(extra),
      selfUpdating,
      default: constant,
      storedDefault: /^(tinyint\(1\)|date|timestamp)/.test(declared) ? constant : undefined,
      defaultsToNow: LOCAL_NOW.test(fallback ?? "") || /^utc_timestamp\(\d?\)$/i.test(fallback ?? ""),
      precision: sizeOf(/^decimal\((\d+)/),
      caveats: local ? { timestamp: LOCAL_TIME } : undefined,
    };
  });
}
