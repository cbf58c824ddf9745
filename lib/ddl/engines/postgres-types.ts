// Whether PostgreSQL has the type that a `sqlType` names. Using an unknown one would abort the transaction.
import type { RunQuery } from "../../catalog/catalog.ts";
import { is, tokensOf } from "../../catalog/readers/tokens.ts";
import { sql } from "../../sql/filter/fragment.ts";

/** The types whose names are part of SQL's grammar, and so are not in pg_type. */
const KEYWORD_TYPE =
  /^(int|integer|smallint|bigint|(small|big)?serial|serial[248]|real|float|double precision|dec|decimal|boolean|(national )?(char|character)( varying)?|(nchar|bit)( varying)?|time(stamp)?( with(out)? time zone)?|interval( (year|month|day|hour|minute|second)( to (month|hour|minute|second))?)?)$/;

interface TypeName {
  readonly schema: string | undefined;
  readonly name: string;
  readonly hasModifier: boolean;
}

/** Returns true for a type of SQL's grammar, false for what can name no type, and otherwise the name to look up. */
export function parseType(sqlType: string): TypeName | boolean {
  const all = tokensOf(sqlType, {});
  const [open, close] = [all.findIndex((token) => is(token, "(")), all.findIndex((token) => is(token, ")"))];
  const tokens = all.filter(({ kind }, i) => (i < open || i > close) && (kind === "word" || kind === "name"));
  const names = tokens.map(({ kind, text }) =>
    kind === "word" ? text.replace(/[A-Z]/g, (char) => char.toLowerCase()) : text,
  );
  const isUnquoted = tokens.every(({ kind }) => kind === "word");
  if (isUnquoted && KEYWORD_TYPE.test(names.join(" "))) return true;
  // NONE is a reserved word, and the name of one of SQLite's affinities.
  const isOneName = names.length === all.filter((token) => is(token, ".")).length + 1;
  if (!isOneName || (isUnquoted && names.join() === "none")) return false;
  return { schema: names.at(-2), name: names.at(-1) as string, hasModifier: open >= 0 };
}

export async function hasType(query: RunQuery, sqlType: string): Promise<boolean> {
  const parsed = parseType(sqlType);
  if (typeof parsed === "boolean") return parsed;
  const { schema, name, hasModifier } = parsed;
  const found = await query(sql`
    SELECT 1 AS found FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace
    WHERE t.typname = ${name} AND t.typtype <> 'p' ${hasModifier ? sql`AND t.typmodin::oid <> 0` : sql``}
    AND ${schema === undefined ? sql`pg_type_is_visible(t.oid)` : sql`n.nspname = ${schema}`}`);
  return found.length > 0;
}
