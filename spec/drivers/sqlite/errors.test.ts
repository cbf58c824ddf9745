import assert from "node:assert/strict";
import { test } from "node:test";
import initSqlJs from "sql.js";
import { sqlJsDriver } from "../../../lib/drivers/index.ts";
import { createMapper, sql, sqlite } from "../../../lib/index.ts";
import { refused } from "../../support/fixture.ts";
import { add, items, stored } from "../../support/live.ts";

const SQL = await initSqlJs();

const WORDINGS = {
  "sqlite-wasm": ({ code, errcode, message }) => `${code}: sqlite3 result code ${errcode}: ${message}`,
  "sqlite-wasm 3.41": ({ errcode, message }) => `sqlite3 result code ${errcode}: ${message}`,
  "a client that prefixes the code": ({ code, message }) => `${code}: ${message}`,
};

/** A real database whose errors are reworded, and carry nothing but their message. */
function reworded(wording) {
  const driver = sqlJsDriver(new SQL.Database());
  const real = driver.acquire();
  const connection = {
    run(...args) {
      try {
        return real.run(...args);
      } catch (error) {
        throw new Error(wording(error));
      }
    },
  };
  return createMapper(items, { ...driver, acquire: () => connection });
}

for (const [name, wording] of Object.entries(WORDINGS)) {
  test(`errors get their codes and columns in the wording of ${name}`, async () => {
    const db = reworded(wording);
    await db.exec(sql`CREATE TABLE item (id INTEGER PRIMARY KEY CHECK (id > 0), n NOT NULL DEFAULT 1 REFERENCES item)`);
    await add(db, 1);
    assert.deepEqual((await refused(add(db, 1), "UNIQUE_VIOLATION")).columns, ["id"]);
    assert.deepEqual((await refused(db.exec(sql`UPDATE item SET n = NULL`), "NOT_NULL_VIOLATION")).columns, ["n"]);
    await refused(add(db, -1), "CHECK_VIOLATION");
    await refused(db.insert("item", { id: 2, n: 9 }), "FOREIGN_KEY_VIOLATION");
    await db.transaction((tx) => add(tx, 1).catch(() => add(tx, 2)));
    assert.deepEqual(await stored(db), [1, 2]);
  });

  test(`a held lock and a stale snapshot are told apart in the wording of ${name}`, () => {
    const codeOf = (code, errcode) =>
      sqlite.explain({ message: wording({ code, errcode, message: "database is locked" }) })[0];
    assert.equal(codeOf("SQLITE_BUSY", 5), "BUSY");
    assert.equal(codeOf("SQLITE_BUSY_SNAPSHOT", 517), "SERIALIZATION_FAILURE");
  });
}

test("a message ends in one full stop, whether or not the client's has one", async () => {
  for (const stop of ["", "."]) {
    const db = reworded(({ message }) => message + stop);
    await refused(db.count("item"), "DATABASE_ERROR", /failed: no such table: item\.$/);
  }
});

test("only SQLite's refusal of a second BEGIN shows that a transaction is still open", async () => {
  const survives = (error) => sqlite.survived(() => Promise.reject(error));
  const nested = "cannot start a transaction within a transaction";
  for (const error of [nested, new Error(nested), new Error("Query failed", { cause: new Error(nested) })])
    assert.equal(await survives(error), true);
  assert.equal(await survives(new Error("Transaction timed out")), false);
});
