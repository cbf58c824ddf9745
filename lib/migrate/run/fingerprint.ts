// A statement that commits by itself cannot be recorded in the same transaction. So the ledger first gets a fingerprint
// of everything that the statement names, and after a crash, a different fingerprint shows that the statement ran.
import type { RunQuery } from "../../catalog/catalog.ts";
import { is, tokensOf } from "../../catalog/readers/tokens.ts";
import type { DdlTarget } from "../../ddl/target.ts";
import { sql } from "../../sql/filter/fragment.ts";
import { showCreate } from "../plan/definitions.ts";
import { hashOf, type Ledger } from "./ledger.ts";

function namesIn(statement: string, backslashes: boolean): Set<string> {
  const tokens = tokensOf(statement, { backslashes }).filter(({ kind }) => kind === "word" || kind === "name");
  return new Set(tokens.map(({ text }) => text.toLowerCase()));
}

async function mysqlObjects(query: RunQuery, statement: string): Promise<unknown[]> {
  const names = namesIn(statement, true);
  const isNamed = ({ name }: { name: string }): boolean => names.has(name.toLowerCase());
  const databases = await query<{ name: string; current: unknown }>(
    sql`SELECT schema_name AS name, schema_name = DATABASE() AS current FROM information_schema.schemata ORDER BY 1`,
  );
  const objects: unknown[] = [];
  for (const { name: schema } of databases.filter((one) => Number(one.current) || isNamed(one))) {
    const tables = await query<{ name: string }>(
      sql`SELECT table_name AS name FROM information_schema.tables WHERE table_schema = ${schema} ORDER BY 1`,
    );
    for (const { name } of tables.filter(isNamed))
      objects.push((await showCreate(query, schema, name)).replace(/ AUTO_INCREMENT=\d+/, ""));
    objects.push(schema);
    // The library's own statements never create or drop these.
    if (!["trigger", "function", "procedure", "event"].some((word) => names.has(word))) continue;
    const programs = await query<{ name: string }>(sql`
      SELECT trigger_name AS name, action_statement AS body FROM information_schema.triggers WHERE trigger_schema = ${schema}
      UNION ALL SELECT routine_name, routine_definition FROM information_schema.routines WHERE routine_schema = ${schema}
      UNION ALL SELECT event_name, event_definition FROM information_schema.events WHERE event_schema = ${schema} ORDER BY 1, 2`);
    objects.push(...programs.filter(isNamed));
  }
  return objects;
}

/** The indexes that a statement names, or that belong to a table that it names. */
async function postgresIndexes(query: RunQuery, statement: string) {
  const names = namesIn(statement, false);
  const indexes = await query<{ name: string; owner: string; sql: string; valid: number }>(sql`
    SELECT x.relname AS name, t.relname AS owner, x.oid::regclass::text AS sql, i.indisvalid::int AS valid
    FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_class t ON t.oid = i.indrelid ORDER BY x.oid`);
  return indexes.filter(({ name, owner }) => names.has(name.toLowerCase()) || names.has(owner.toLowerCase()));
}

export async function fingerprintOf({ engine }: DdlTarget, query: RunQuery, statement: string): Promise<string> {
  if (engine.key === "mysql") return hashOf(await mysqlObjects(query, statement));
  // An index is invalid while it is half built, and while it is half dropped.
  const isDrop = is(tokensOf(statement, {})[0], "drop");
  const indexes = engine.key === "postgres" ? await postgresIndexes(query, statement) : [];
  return hashOf(indexes.filter(({ valid }) => isDrop || Number(valid)).map((index) => index.sql));
}

/** A failed CREATE INDEX CONCURRENTLY leaves an invalid index, which IF NOT EXISTS would accept. */
export async function dropInvalidIndexes(query: RunQuery, statement: string): Promise<void> {
  const tokens = tokensOf(statement, {});
  const on = tokens.findIndex((token) => is(token, "on"));
  if (!is(tokens[0], "create") || on < 0) return;
  const given = is(tokens[on - 1], "concurrently") ? undefined : tokens[on - 1]?.text.toLowerCase();
  for (const index of await postgresIndexes(query, statement)) {
    if (!Number(index.valid) && index.name.toLowerCase() === (given ?? index.name.toLowerCase())) {
      await query(sql.raw(`DROP INDEX CONCURRENTLY ${index.sql}`));
    }
  }
}

/** Decides whether the statement that was last started has run, and records that. With `ran`, it is known to have run. */
export async function settleStarted(target: DdlTarget, query: RunQuery, ledger: Ledger, ran = false): Promise<void> {
  const entry = ledger.entries.at(-1);
  if (!entry?.progress?.started) return;
  const { started, ...progress } = entry.progress;
  if (ran || (await fingerprintOf(target, query, started.sql)) !== started.fingerprint) {
    await ledger.write(query, { ...entry, ...started.next });
  } else if (progress.steps === 0 && !progress.group) await ledger.forgetLast(query);
  else await ledger.write(query, { ...entry, progress });
}
