// Converts the rows of pg_attribute to catalog columns.
import { hex } from "../../../schema/bytes.ts";
import { parseBytea } from "../../../sql/dialects/postgres/values.ts";
import { type CatalogColumn, decimalTyping, type Typing, typing, UNLIMITED_PRECISION } from "../../catalog.ts";
import { checksOf, combine, constantOf } from "../expressions.ts";
import { is, type Quoting, type Token, tokensOf } from "../tokens.ts";

const INTEGER = typing("integer", "bigint");
const TEXT = typing("text", "uuid", "json");

const TYPES = new Map<string, Typing>(
  Object.entries({
    int2: INTEGER,
    int4: INTEGER,
    int8: typing("bigint", "integer"),
    float4: typing("real"),
    float8: typing("real"),
    bool: typing("boolean"),
    text: TEXT,
    varchar: TEXT,
    bpchar: TEXT,
    citext: TEXT,
    name: TEXT,
    uuid: typing("uuid", "text"),
    timestamp: typing("timestamp"),
    timestamptz: typing("timestamp"),
    date: typing("date"),
    json: typing("json"),
    jsonb: typing("json"),
    bytea: typing("blob"),
  }),
);

export interface ColumnRow {
  name: string;
  declared: string;
  /** The base type, under any domains and array: its internal name, its full name, and an enum's labels as JSON. */
  base: string;
  baseDeclared: string;
  labels: string | null;
  /** 0 unless it is an array. */
  dimensions: number;
  required: boolean;
  notValidated: boolean;
  defaulted: boolean;
  defaultText: string | null;
  defaultUses: string | null;
  identity: string;
  generated: boolean;
}

/** The settings of the session that reads the catalog. */
export interface ReaderSettings extends Quoting {
  readonly zone: string;
  readonly utc: boolean;
}

function typingOf({ base, baseDeclared, labels }: ColumnRow): Typing {
  if (labels) return { shapes: [{ type: "text", values: JSON.parse(labels), ordered: true }] };
  if (base !== "numeric") return TYPES.get(base) ?? { shapes: [] };
  const digits = /,(-?\d+)\)/.exec(baseDeclared)?.[1];
  const scale = digits === undefined ? undefined : Math.max(Number(digits), 0);
  return decimalTyping(scale);
}

const CLOCK = String.raw`(now\(\)|(transaction|statement|clock)_timestamp\(\)|(current_|local)timestamp(\(\d\))?)`;
const NOW = new RegExp(
  String.raw`^(date_trunc\('milliseconds'::text, )?\(?(timezone\('utc'::text, )?${CLOCK}( at time zone 'utc'::text)?\)*$`,
  "i",
);

/** PostgreSQL converts between the two timestamp types in the session's time zone, but the mapper reads both as UTC. */
function zoneCaveat({ base, defaultText }: ColumnRow, { zone, utc }: ReaderSettings): string | undefined {
  if (!defaultText || !new RegExp(CLOCK, "i").test(defaultText)) return undefined;
  const named = /(?:timezone\(|at time zone )'([^']*)'/i.exec(defaultText)?.[1];
  const shifted = (by: string): string => `has a default that is off by the offset of the time zone ${by}`;
  if (base === "timestamptz") return named && !utc ? `${shifted(zone)}. Make the default now().` : undefined;
  if (named ? /^(etc\/)?(utc|gmt)$/i.test(named) : utc) return undefined;
  const advice = "Make it timestamptz, or make the default (now() AT TIME ZONE 'UTC').";
  return `${shifted(named ?? zone)}, since it is a timestamp without time zone, which is read as UTC. ${advice}`;
}

function constantDefault(
  { base, dimensions, defaultText, generated }: ColumnRow,
  session: ReaderSettings,
): string | undefined {
  const constant = generated ? undefined : constantOf(tokensOf(defaultText ?? "", session));
  // The session's bytea_output setting selects one of two formats.
  const isBytes = constant !== undefined && base === "bytea" && dimensions === 0;
  return isBytes ? `\\x${hex(parseBytea(constant))}` : constant;
}

/**
 * A json column is created as jsonb, an integer as bigint, and a timestamp as timestamptz. Functions and operators
 * that take the one type often do not take the other, and a timestamp's default would be read in the session's zone.
 */
function needsSqlType(row: ColumnRow, rows: readonly ColumnRow[], checks: readonly TableCheck[]): boolean {
  const { base, defaultText } = row;
  if (base === "timestamp") return defaultText !== null && !NOW.test(defaultText);
  if (!["json", "int2", "int4"].includes(base)) return false;
  const dates = rows.filter((other) => other.base === "date");
  return checks.some(({ tokens }) => {
    const mentions = ({ name }: { name: string }) =>
      tokens.some(({ kind, text }) => kind !== "string" && text === name);
    // PostgreSQL lists keywords in upper case, and functions in lower case.
    const callsFunction = tokens.some(({ text }, i) => /^[a-z]/.test(text) && is(tokens[i + 1], "("));
    const isTypeSensitive =
      base === "json" || row.dimensions > 0 || callsFunction || [...dates, { name: "date" }].some(mentions);
    return mentions(row) && isTypeSensitive;
  });
}

export interface TableCheck {
  readonly tokens: readonly Token[];
  /** False for a check that was added as NOT VALID, which older rows may fail. */
  readonly validated: boolean;
}

export function columnsOf(
  rows: readonly ColumnRow[],
  clauses: readonly TableCheck[],
  session: ReaderSettings,
): CatalogColumn[] {
  const checks = clauses.flatMap(({ tokens, validated }) => (validated ? checksOf(tokens) : []));
  return rows.map((row) => {
    const { name, base, baseDeclared, dimensions } = row;
    const defaultText = row.defaultText ?? "";
    const size = Number(/\((\d+)(,\d+)?\)/.exec(baseDeclared)?.[1]) || undefined;
    // A shorter value would be read with padding.
    const isPadded = (value: string): boolean => base === "bpchar" && [...value].length !== size;
    const own = checks.filter(({ column, allowed }) => column === name && !allowed?.some(isPadded));
    const constant = constantDefault(row, session);
    return {
      ...(dimensions > 0 ? { shapes: [], element: dimensions === 1 ? typingOf(row) : undefined } : typingOf(row)),
      ...combine(own, base === "varchar" || base === "bpchar" ? size : undefined),
      name,
      sqlType: row.declared.replace(" without time zone", ""),
      alias: dimensions > 0 ? `${base}[]` : base,
      nullable: !row.required,
      keepsOldNulls: row.notValidated,
      hasDefault: row.defaulted,
      autoIncrement: row.identity !== "" || defaultText.startsWith("nextval("),
      generated: row.generated,
      selfUpdating: row.identity === "a",
      default: constant,
      defaultSql: row.generated ? undefined : (row.defaultText ?? undefined),
      defaultUses: row.defaultUses ?? undefined,
      needsSqlType: needsSqlType(row, rows, clauses),
      storedDefault: /^(float|numeric)/.test(base) && /^(nan|-?infinity)$/i.test(constant ?? "") ? constant : undefined,
      defaultsToNow: NOW.test(defaultText),
      precision: base === "numeric" && size !== UNLIMITED_PRECISION ? size : undefined,
      caveats: { timestamp: zoneCaveat(row, session) },
    };
  });
}
