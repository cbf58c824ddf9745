// libSQL is based on SQLite 3.45, which wrongly finds NULL in rows that are older than a column with a float default.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { libsqlDriver } from "../../lib/drivers/index.ts";
import { sql } from "../../lib/index.ts";
import { id, nullable } from "../support/fixture.ts";
import { scratch } from "../support/package.ts";
import { noRuntimes, requireRuntime } from "../support/runtimes.ts";
import { database, NO_PLAN } from "./helpers.ts";

const libsql = {
  open: () =>
    libsqlDriver(
      requireRuntime("@libsql/client").createClient({ url: `file:${join(scratch(), "test.db")}`, intMode: "bigint" }),
    ),
};
const table = (columns) => ({ name: "t", columns: { id, ...columns } });
const price = { type: "decimal", precision: 9, scale: 2, default: "1.50" };
const weight = { type: "real", default: 0.5 };
const state = { type: "text", values: ["a", "b"], default: "a" };
const SET_UP = [
  "INSERT INTO t (id) VALUES (1)",
  "CREATE TABLE log (id int)",
  "CREATE TRIGGER logged AFTER UPDATE ON T BEGIN INSERT INTO log VALUES (NEW.id); END",
];
const ALL = { price, state, weight, doc: nullable("json") };

for (const [name, steps] of [
  ["in one run", [ALL]],
  ["in separate runs", [{ price }, { price, state }, { price, state, weight }, ALL]],
]) {
  test(`checked columns are added after ones with float defaults ${name}, and no trigger fires`, {
    skip: noRuntimes,
  }, async (t) => {
    const { driver, db, ensure, plan, run } = await database(libsql, [table({})], SET_UP);
    t.after(() => driver.close());
    for (const columns of steps) await ensure(table(columns));
    assert.deepEqual(await plan(table(ALL)), NO_PLAN);
    assert.deepEqual(await db.query(sql`SELECT * FROM t`), [{ id: 1, price: 1.5, state: "a", weight: 0.5, doc: null }]);
    assert.deepEqual(await db.query(sql`SELECT id FROM log`), []);
    await run("UPDATE t SET state = 'b'");
    assert.deepEqual(await db.query(sql`SELECT id FROM log`), [{ id: 1 }]);
  });
}

test("rows that already hold every value are not rewritten", { skip: noRuntimes }, async (t) => {
  const { driver, ensure } = await database(libsql, [table({ price })], SET_UP);
  t.after(() => driver.close());
  assert.equal((await ensure(table({ price, state }))).length, 1);
});
