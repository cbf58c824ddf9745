import assert from "node:assert/strict";
import { after, describe } from "node:test";
import { ensureTables, planTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable } from "../../lib/index.ts";
import { fullOnly } from "../support/full.ts";
import { mysql8 } from "../support/instances.ts";
import { mysqlServer } from "../support/servers.ts";
import { execAll, mysql2, mysql2Target, pg, sqlJs } from "../support/targets.ts";

export const schemaOf = (...descriptors) => defineSchema(descriptors.map(defineTable));
export const belongsTo = (table, options = {}) => ({ kind: "belongsTo", table, ...options });
export const NO_PLAN = { statements: [], problems: [], notes: [] };
export const lines = (problems) => problems.map(({ table, problem }) => `${table}: ${problem}`);

/** Declares the same tests for SQLite, PostgreSQL, MariaDB and MySQL 8. */
export async function onEveryEngine(declare) {
  const cleanUps = [];
  const skip = fullOnly || mysql8.skip;
  const server = skip ? mysqlServer : await mysql8.start({ after: (cleanUp) => cleanUps.push(cleanUp) });
  const onMysql8 = { ...mysql2Target("MySQL 8", { server }), skip, isMysql8: true };
  for (const target of [sqlJs, pg, mysql2, onMysql8]) {
    describe(target.name, { skip: target.skip }, () => {
      after(async () => {
        await target.end();
        if (target === onMysql8) for (const cleanUp of cleanUps) await cleanUp();
      });
      declare(target);
    });
  }
}

/** A database that is made from descriptors, which then has nothing to plan or note, and from SQL after that. */
export async function database(target, descriptors, statements = []) {
  const driver = await target.open();
  const schema = schemaOf(...descriptors);
  await ensureTables(schema, driver);
  assert.deepEqual(await planTables(schema, driver), NO_PLAN);
  const db = createMapper(schema, driver);
  await execAll(db, statements);
  return {
    driver,
    db,
    run: (...more) => execAll(db, more),
    plan: (...tables) => planTables(schemaOf(...tables), driver),
    ensure: (...tables) => ensureTables(schemaOf(...tables), driver),
  };
}
