// The PostgreSQL adapters parse values themselves, whatever parsers the user has set up for their own queries.
import { parseBytea } from "../../sql/dialects/postgres/values.ts";

type Parser = (text: string) => unknown;

export const BYTEA = 17;

export const asText: Parser = (text) => text;

/** By type OID: bool, bytea, int8, int2, int4, oid, float4 and float8. Every other type stays text. */
export const PARSERS: Readonly<Record<number, Parser>> = {
  16: (text) => text === "t",
  [BYTEA]: parseBytea,
  20: (text) => (text.length < 16 ? Number(text) : BigInt(text)),
  21: Number,
  23: Number,
  26: Number,
  700: Number,
  701: Number,
};
