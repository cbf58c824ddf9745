// @libsql/client does not reset a statement that failed with SQLITE_BUSY. Its connection then stops committing.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { describe, test } from "node:test";
import { libsqlDriver } from "../../../lib/drivers/index.ts";
import { createMapper, sql } from "../../../lib/index.ts";
import { refused } from "../../support/fixture.ts";
import { add, bump, CREATE_ITEM, items, stored } from "../../support/live.ts";
import { scratch } from "../../support/package.ts";
import { noRuntimes, requireRuntime } from "../../support/runtimes.ts";

const WRITER = "BEGIN IMMEDIATE";
const READER = "BEGIN; SELECT * FROM item";
const EXCLUSIVE = "BEGIN EXCLUSIVE";
const own = (text) => (db) => db.exec(sql.raw(text));
const committing = (db) => db.transaction((tx) => add(tx, 9).then(() => tx.exec(sql`COMMIT`)));

// The lock that another connection holds, and the call that it blocks. In WAL mode, only a writer blocks anything.
const FAILURES = {
  "an insert": [WRITER, (db) => add(db, 9)],
  "an update that returns no rows": [WRITER, (db) => bump(db, 1)],
  "the user's own INSERT": [WRITER, own("/* note */ INSERT INTO item (id) VALUES (9)")],
  "CREATE TABLE": [WRITER, own("CREATE TABLE other (id)")],
  "a PRAGMA": [WRITER, own("PRAGMA user_version = 2")],
  VACUUM: [WRITER, own("VACUUM")],
  BEGIN: [WRITER, (db) => db.transaction(assert.fail)],
  COMMIT: [READER, (db) => db.transaction((tx) => add(tx, 9))],
  "the user's own COMMIT": [READER, committing],
  "the commit of a single insert": [READER, (db) => add(db, 9)],
  "a read": [EXCLUSIVE, (db) => db.count("item")],
  "a read-only transaction": [EXCLUSIVE, (db) => db.transaction((tx) => tx.count("item"), { readOnly: true })],
};

describe("libSQL after BUSY", { skip: noRuntimes }, () => {
  const folder = scratch();

  function opened(t, { journal = "delete", ...options } = {}) {
    const path = join(folder, `${randomUUID()}.db`);
    // The same library, since two copies of SQLite in one process do not see each other's locks.
    const other = new (requireRuntime("libsql"))(path);
    other.exec(`PRAGMA journal_mode = ${journal}; PRAGMA synchronous = OFF; ${CREATE_ITEM}`);
    const client = requireRuntime("@libsql/client").createClient({ url: `file:${path}`, ...options });
    const db = createMapper(items, libsqlDriver(client));
    t.after(() => db.close());
    const onDisk = () => other.prepare("SELECT id FROM item ORDER BY id").pluck().all();
    return { path, client, db, other, onDisk };
  }

  for (const [name, [lock, call]] of Object.entries(FAILURES)) {
    for (const journal of lock === WRITER ? ["delete", "wal"] : ["delete"]) {
      test(`later writes are stored and no lock stays held: ${name}, in ${journal} mode`, async (t) => {
        const { db, other, onDisk } = opened(t, { journal });
        await add(db, 1);
        other.exec(lock);
        await refused(call(db), "BUSY");
        other.exec("ROLLBACK");

        await add(db, 2);
        await db.transaction((tx) => add(tx, 3));
        assert.deepEqual(await stored(db), [1, 2, 3]);
        other.exec("INSERT INTO item (id) VALUES (4)");
        await add(db, 5);
        assert.deepEqual(onDisk(), [1, 2, 3, 4, 5]);
      });
    }
  }

  test("a blocked write leaves the owner's transaction and temporary tables alone", async (t) => {
    const { client, db, onDisk } = opened(t);
    await client.execute("CREATE TEMP TABLE kept AS SELECT 7 AS n");
    const owners = await client.transaction("write");
    await owners.execute("INSERT INTO item (id) VALUES (1)");
    await refused(add(db, 9), "BUSY");
    await owners.commit();
    await add(db, 2);
    assert.deepEqual(onDisk(), [1, 2]);
    assert.deepEqual(await db.query(sql`SELECT n FROM kept`), [{ n: 7 }]);
  });

  test("writes are stored after the owner's own statement was blocked", async (t) => {
    const { client, db, other, onDisk } = opened(t);
    other.exec(WRITER);
    await assert.rejects(client.execute("INSERT INTO item (id) VALUES (9)"), { code: "SQLITE_BUSY" });
    other.exec("ROLLBACK");
    await add(db, 1);
    await db.transaction((tx) => add(tx, 2));
    other.exec("INSERT INTO item (id) VALUES (3)");
    assert.deepEqual(onDisk(), [1, 2, 3]);
  });

  test("a database in memory keeps its rows when an attached file is locked", async (t) => {
    const { path, db, other } = opened(t, { url: ":memory:" });
    await db.exec(sql.raw(CREATE_ITEM));
    await add(db, 1);
    await db.exec(sql`ATTACH ${path} AS disk`);
    other.exec(EXCLUSIVE);
    await refused(db.exec(sql`INSERT INTO disk.item (id) VALUES (9)`), "BUSY");
    await refused(db.query(sql`SELECT * FROM disk.item`), "BUSY");
    other.exec("ROLLBACK");
    await add(db, 2);
    assert.deepEqual(await stored(db), [1, 2]);
  });
});
