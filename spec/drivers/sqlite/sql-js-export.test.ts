import assert from "node:assert/strict";
import { describe, test } from "node:test";
import initCurrent from "sql.js";
import { sqlJsDriver } from "../../../lib/drivers/index.ts";
import { createMapper } from "../../../lib/index.ts";
import { refused } from "../../support/fixture.ts";
import { add, items, stored } from "../../support/live.ts";
import { noRuntimes, requireRuntime } from "../../support/runtimes.ts";

const DDL = `CREATE TABLE known (id integer PRIMARY KEY); INSERT INTO known VALUES (1), (2), (3);
  CREATE TABLE item (id integer PRIMARY KEY REFERENCES known, n integer NOT NULL DEFAULT 0)`;

const versions = [
  { name: "the current sql.js", init: initCurrent },
  { name: "sql.js 1.13", init: () => requireRuntime("sql.js-1.13")(), skip: noRuntimes, rollsBack: true },
];

for (const { name, init, skip, rollsBack } of versions) {
  describe(`export() on ${name}`, { skip }, () => {
    async function setUp() {
      const SQL = await init();
      const handle = new SQL.Database().run(DDL);
      const exported = () => stored(createMapper(items, sqlJsDriver(new SQL.Database(handle.export()))));
      return { handle, exported, db: createMapper(items, sqlJsDriver(handle)) };
    }

    test("between calls leaves the mapper working, with foreign keys on", async () => {
      const { db, exported } = await setUp();
      for (const id of [1, 2, 3]) {
        await (id === 2 ? db.transaction((tx) => add(tx, id)) : add(db, id));
        assert.equal((await exported()).length, id);
        await refused(id === 2 ? db.insertMany("item", [{ id: 9 }]) : add(db, 9), "FOREIGN_KEY_VIOLATION");
      }
    });

    test("from afterCommit contains the committed rows", async () => {
      const { db, exported } = await setUp();
      let saved = null;
      await db.transaction(async (tx) => {
        tx.afterCommit(async () => {
          saved = await exported();
        });
        await add(tx, 1);
      });
      assert.deepEqual(saved, [1]);
    });

    const followers = {
      "the commit": () => {},
      "a write whose failure is caught": (tx) => add(tx, 2).catch(() => {}),
      "a savepoint whose failure is caught": (tx) => tx.transaction((inner) => add(inner, 2)).catch(() => {}),
    };
    for (const [next, follow] of Object.entries(followers)) {
      test(`inside a transaction, before ${next}, fails it and stores nothing`, async () => {
        const { db, handle } = await setUp();
        const attempt = db.transaction(async (tx) => {
          await add(tx, 1);
          handle.export();
          await follow(tx);
        });
        await assert.rejects(attempt, (error) => {
          assert.match(`${error}`, rollsBack ? /rolled the transaction back|no transaction is active/ : /transaction/);
          return error.commitUnknown === undefined;
        });
        await refused(add(db, 9), "FOREIGN_KEY_VIOLATION");
        await add(db, 3);
        assert.deepEqual(await stored(db), [3]);
      });
    }
  });
}
