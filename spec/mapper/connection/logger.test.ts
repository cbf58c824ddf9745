import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { createMapper } from "../../../lib/index.ts";
import { fixture, id, refused } from "../../support/fixture.ts";
import { sqlJs } from "../../support/targets.ts";

async function logged(options) {
  const { schema, driver } = await fixture(sqlJs, [{ name: "item", columns: { id, v: "text" } }]);
  const calls = [];
  const logger = {
    debug: (...args) => calls.push(["debug", ...args]),
    error: (...args) => calls.push(["error", ...args]),
  };
  const db = createMapper(schema, driver, { logger, ...options });
  await db.insert("item", { id: 1, v: "secret" });
  return { db, calls, schema, driver };
}

test("the logger gets SQL, table, wait, duration and row count, and no value", async () => {
  const { db, calls } = await logged();
  await db.all("item", { where: { v: "other secret" } });
  await refused(db.insert("item", { id: 1, v: "secret" }), "UNIQUE_VIOLATION");
  assert.deepEqual(
    calls.map(([level, { sql, waitMs, durationMs, ...rest }]) => [
      level,
      sql.split(" ")[0],
      waitMs >= 0 && durationMs >= 0,
      rest,
    ]),
    [
      ["debug", "INSERT", true, { table: "item", rowCount: 1 }],
      ["debug", "SELECT", true, { table: "item", rowCount: 0 }],
      ["error", "INSERT", true, { table: "item", code: "UNIQUE_VIOLATION" }],
    ],
  );
  assert.doesNotMatch(inspect(calls, { depth: null }), /secret/);
});

test("waitMs is the wait for a connection, and only a transaction's first statement has one", async (t) => {
  const { db, calls } = await logged();
  let clock = 0;
  t.mock.method(performance, "now", () => clock);
  calls.length = 0;
  const holder = db.transaction(async () => {
    clock = 40;
  });
  await Promise.all([holder, db.find("item", 1), db.transaction((tx) => tx.count("item"))]);
  assert.deepEqual(
    calls.slice(-4).map(([, { sql, table, waitMs, durationMs }]) => [sql.split(" ")[0], table, waitMs, durationMs]),
    [
      ["SELECT", "item", 40, 0],
      ["BEGIN", undefined, 40, 0],
      ["SELECT", "item", 0, 0],
      ["COMMIT", undefined, 0, 0],
    ],
  );
});

test("logValues adds the parameters", async () => {
  assert.deepEqual((await logged({ logValues: true })).calls[0][1].params, [1, "secret"]);
});

test("a logger that throws does not make a stored write fail", async () => {
  const { db } = await logged({ logger: { debug: assert.fail, error: assert.fail } });
  assert.equal(await db.count("item"), 1);
});

test("createMapper refuses an invalid schema, driver or option", async () => {
  const { schema, driver } = await logged();
  await refused(() => createMapper(schema.tables, driver), "INVALID_QUERY", /defineSchema/);
  await refused(() => createMapper(schema, {}), "INVALID_QUERY", /driver/);
  await refused(() => createMapper(schema, driver, { loger: console }), "INVALID_QUERY", /"logger"/);
  await refused(() => createMapper(schema, driver, { logger: console.log }), "INVALID_QUERY", /debug and error/);
});
