// What the contract suite does not cover for libSQL: the client's settings and its connection pool.
import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, test } from "node:test";
import { betterSqlite3Driver, libsqlDriver } from "../../../lib/drivers/index.ts";
import { createMapper, sql } from "../../../lib/index.ts";
import { refused } from "../../support/fixture.ts";
import { add, CREATE_ITEM, items, stored } from "../../support/live.ts";
import { scratch } from "../../support/package.ts";
import { noRuntimes, requireRuntime } from "../../support/runtimes.ts";

describe("libSQL", { skip: noRuntimes }, () => {
  async function opened(t, options) {
    const client = requireRuntime("@libsql/client").createClient({
      url: `file:${join(scratch(), "a.db")}`,
      ...options,
    });
    await client.execute(CREATE_ITEM);
    const db = createMapper(items, libsqlDriver(client));
    t.after(() => db.close());
    return { client, db };
  }

  test("the default intMode works until an integer is too large for it, and the string mode is refused", async (t) => {
    const { db } = await opened(t);
    assert.deepEqual(await add(db, 1), { id: 1, n: 0 });
    await refused(db.query(sql`SELECT 9007199254740993`), "INVALID_VALUE", /intMode: "bigint"/);
    await refused(add((await opened(t, { intMode: "string" })).db, 1), "CONNECTION_FAILED", /intMode "string"/);
  });

  test("the client's own calls neither see nor join a transaction", async (t) => {
    const { client, db } = await opened(t);
    await db.transaction(async (tx) => {
      await add(tx, 1);
      assert.equal((await client.execute("SELECT * FROM item")).rows.length, 0);
    });
    assert.deepEqual(await stored(db), [1]);
  });

  test("calls are queued on the single connection of an in-memory database", async (t) => {
    const { db } = await opened(t, { url: ":memory:" });
    await Promise.all([db.transaction((tx) => add(tx, 1)), add(db, 2), db.transaction((tx) => add(tx, 3))]);
    assert.deepEqual(await stored(db), [1, 2, 3]);
  });

  test("a read-only transaction that SQL ends leaves the database writable", async (t) => {
    const { db } = await opened(t);
    await refused(
      db.transaction((tx) => tx.exec(sql`ROLLBACK`), { readOnly: true }),
      "TRANSACTION_CLOSED",
    );
    await add(db, 1);
    assert.deepEqual(await stored(db), [1]);
  });

  test("another writer's lock is BUSY, and a closed client is CONNECTION_FAILED", async (t) => {
    const { client, db } = await opened(t);
    const other = await client.transaction("write");
    await refused(add(db, 1), "BUSY");
    await refused(db.transaction(assert.fail), "BUSY");
    await other.rollback();
    await db.transaction((tx) => add(tx, 1));
    client.close();
    await refused(db.count("item"), "CONNECTION_FAILED", /closed/);
  });

  test("the libsql package is refused by name when it is passed as better-sqlite3", async () => {
    const database = new (requireRuntime("libsql"))(":memory:");
    await refused(() => betterSqlite3Driver(database), "CONNECTION_FAILED", /libsql package.*libsqlDriver/);
  });
});
