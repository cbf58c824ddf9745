// A single connection on which the application begins and ends its own transactions.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { pgliteDriver } from "../../../lib/drivers/index.ts";
import { createMapper } from "../../../lib/index.ts";
import { refused } from "../../support/fixture.ts";
import { add, CREATE_ITEM, clients, items, liveDatabase, mysql2Client, pgClient, stored } from "../../support/live.ts";

const addMany = (db, ...ids) =>
  db.insertMany(
    "item",
    ids.map((id) => ({ id })),
  );

async function onServer(t, client) {
  const { url, mapper } = await liveDatabase(t, client);
  const handle = await client.single(url);
  return { own: (sql) => handle.query(sql), open: () => mapper(client.driver(handle)) };
}

async function onPglite(t) {
  const lite = new PGlite();
  t.after(() => lite.close());
  await lite.exec(CREATE_ITEM);
  return { own: (sql) => lite.exec(sql), open: () => createMapper(items, pgliteDriver(lite)) };
}

const owners = clients.map((client) => ({ ...client, start: (t) => onServer(t, client) }));

for (const { name, skip, start } of [...owners, { name: "PGlite", skip: false, start: onPglite }]) {
  test(`the mapper joins its owner's transaction, and never ends it: ${name}`, { skip }, async (t) => {
    const { own, open } = await start(t);
    await own("BEGIN");
    const db = open();
    await addMany(db, 1, 2);
    await db.update("item", { id: 1, n: 1 });
    await own("ROLLBACK");
    assert.deepEqual(await stored(db), []);

    await own("BEGIN");
    await own("INSERT INTO item (id) VALUES (1)");
    await refused(addMany(db, 2, 1), "UNIQUE_VIOLATION");
    await assert.rejects(db.transaction((tx) => add(tx, 3).then(assert.fail)));
    await db.transaction((tx) => tx.transaction((inner) => add(inner, 4)), { retries: 2 });
    for (const options of [{ readOnly: true }, { isolation: "serializable" }])
      await refused(db.transaction(assert.fail, options), "INVALID_QUERY", /owner/);
    const notifying = (tx) => add(tx, 5).then(() => tx.afterCommit(assert.fail));
    await refused(db.transaction(notifying), "INVALID_QUERY", /afterCommit/);
    await own("COMMIT");

    await addMany(db, 6, 7);
    await own("ROLLBACK");
    assert.deepEqual(await stored(db), [1, 4, 6, 7]);
  });
}

for (const { name, skip, start } of owners) {
  test(`the mapper joins a transaction whose BEGIN has not been answered yet: ${name}`, { skip }, async (t) => {
    const { own, open } = await start(t);
    const db = open();
    await addMany(db, 1, 2);
    await Promise.all([own("BEGIN"), addMany(db, 3, 4)]);
    await own("ROLLBACK");
    assert.deepEqual(await stored(db), [1, 2]);
  });
}

describe("pg", { skip: pgClient.skip }, () => {
  test("a stale statement does not fail the owner's transaction", async (t) => {
    const { own, open } = await onServer(t, pgClient);
    const db = open();
    await add(db, 1);
    await own("BEGIN; ALTER TABLE item ALTER n TYPE bigint");
    await add(db, 2);
    await own("COMMIT");
    assert.deepEqual(await stored(db), [1, 2]);
  });

  test("the owner's write inside the mapper's transaction is kept when a statement is stale", async (t) => {
    const { own, open } = await onServer(t, pgClient);
    const db = open();
    await add(db, 1);
    await own("ALTER TABLE item ALTER n TYPE bigint");
    await db.transaction((tx) => own("INSERT INTO item VALUES (2)").then(() => add(tx, 3)));
    assert.deepEqual(await stored(db), [1, 2, 3]);
  });
});

describe("mysql2 on MariaDB", { skip: mysql2Client.skip }, () => {
  test("a transaction that autocommit = 0 began is not committed", async (t) => {
    const { own, open } = await onServer(t, mysql2Client);
    const db = open();
    await own("SET autocommit = 0");
    await own("INSERT INTO item (id) VALUES (1)");
    await add(db, 2);
    await addMany(db, 3, 4);
    assert.deepEqual(await stored(db), [1, 2, 3, 4]);
    await own("ROLLBACK");
    assert.deepEqual(await stored(db), []);
  });
});
