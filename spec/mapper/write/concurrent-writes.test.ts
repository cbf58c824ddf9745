// Writes inside the caller's own transactions, with concurrent writes on other connections.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { defineSchema, defineTable, increment } from "../../../lib/index.ts";
import { id, range, refused, serial } from "../../support/fixture.ts";
import { barrier, clients, eventually, liveDatabase, pgClient } from "../../support/live.ts";

const schema = defineSchema([
  defineTable({
    name: "post",
    columns: { id: serial, tenant: "integer", version: { type: "integer", version: true } },
    relations: { tagIds: { kind: "belongsToManyIds", table: "tag", through: "postTag" } },
  }),
  defineTable({ name: "tag", columns: { id, tenant: "integer" } }),
  defineTable({ name: "postTag", columns: { postId: id, tagId: id } }),
]);

const KEYS =
  "PRIMARY KEY (post_id, tag_id), FOREIGN KEY (post_id) REFERENCES post (id), FOREIGN KEY (tag_id) REFERENCES tag (id)";

async function blog(t, client, linkKeys = KEYS) {
  const database = await liveDatabase(
    t,
    client,
    `CREATE TABLE post (id ${client === pgClient ? "serial" : "int AUTO_INCREMENT"} PRIMARY KEY, tenant int, version int);
     CREATE TABLE tag (id int PRIMARY KEY, tenant int);
     CREATE TABLE post_tag (post_id int, tag_id int, ${linkKeys});
     INSERT INTO tag VALUES (1, 7), (2, 7), (3, 7)`,
  );
  const db = database.mapper(client.driver(client.pool(database.url, 5)), {}, schema);
  const tagsOf = async (post) => (await db.find("post", post.id, { include: { tagIds: true } })).tagIds;
  return { ...database, db, tagsOf, mine: db.with({ scope: { "*": { tenant: 7 } } }) };
}

for (const client of clients) {
  describe(client.name, { skip: client.skip }, () => {
    test("transactions that each insert a parent and sync its ids do not deadlock", async (t) => {
      const { db, mine, tagsOf } = await blog(t, client);
      for (const round of range(10)) {
        const allInserted = barrier(4);
        const create = async (tx) => {
          const post = await tx.insert("post", { tenant: 7 });
          await allInserted();
          await tx.syncIds("post", post.id, "tagIds", [3, 1]);
          return post;
        };
        const posts = await Promise.all(range(4).map(() => (round % 2 ? db : mine).transaction(create)));
        for (const post of posts) assert.deepEqual(await tagsOf(post), [1, 3]);
      }
    });

    test("transactions that change the links of neighbouring parents do not deadlock", async (t) => {
      const { db, tagsOf } = await blog(t, client);
      const posts = await db.insertMany(
        "post",
        range(4).map(() => ({ tenant: 7 })),
      );
      for (const wanted of [[2], [1, 3], [2, 3], [], [1, 2, 3], [1], [3], [1]]) {
        await Promise.all(posts.map((post) => db.transaction((tx) => tx.syncIds("post", post.id, "tagIds", wanted))));
        for (const post of posts) assert.deepEqual(await tagsOf(post), wanted);
      }
    });

    test("a sync sees the links that another connection changed after the transaction's first read", async (t) => {
      const { db, tagsOf } = await blog(t, client);
      const post = await db.insert("post", { tenant: 7 });
      const sync = (mapper, wanted) => mapper.syncIds("post", post.id, "tagIds", wanted);
      for (const [first, concurrent, wanted] of [
        [[], [1, 3], [1, 2]],
        [[1], [], [1]],
        [[1], [1, 2], [1]],
      ]) {
        await sync(db, first);
        await db.transaction(async (tx) => {
          await tx.count("postTag");
          await sync(db, concurrent);
          await sync(tx, wanted);
        });
        assert.deepEqual(await tagsOf(post), wanted);
      }
    });

    test("a link table with no unique index gains no second copy of a link that was added concurrently", async (t) => {
      const { db, tagsOf } = await blog(t, client, "FOREIGN KEY (post_id) REFERENCES post (id)");
      const post = await db.insert("post", { tenant: 7 });
      await db.transaction(async (tx) => {
        await tx.count("postTag");
        await db.syncIds("post", post.id, "tagIds", [1]);
        await tx.syncIds("post", post.id, "tagIds", [1, 2]);
      });
      assert.deepEqual(await tagsOf(post), [1, 2]);
    });

    test("a row that left the scope after the transaction's first read is not found by its writes", async (t) => {
      const { db, mine, admin } = await blog(t, client);
      const [moved, kept] = await db.insertMany("post", [{ tenant: 7 }, { tenant: 7 }]);
      await mine.transaction(async (tx) => {
        await tx.count("post");
        await admin(`UPDATE post SET tenant = 8 WHERE id = ${moved.id}; UPDATE tag SET tenant = 8 WHERE id = 1`);
        await refused(tx.update("post", moved), "NOT_FOUND");
        await refused(tx.updateMany("post", [moved]), "NOT_FOUND");
        await refused(tx.delete("post", moved), "NOT_FOUND");
        await refused(tx.upsertMany("post", [moved]), "UNIQUE_VIOLATION");
        await refused(tx.syncIds("post", kept.id, "tagIds", [1]), "FOREIGN_KEY_VIOLATION");
      });
    });

    test("a write that waits for another transaction finds that the row has left the scope", async (t) => {
      const { db, mine, running } = await blog(t, client);
      for (const [code, write] of [
        ["NOT_FOUND", (post) => mine.update("post", post)],
        ["NOT_FOUND", (post) => mine.updateMany("post", [post])],
        ["UNIQUE_VIOLATION", (post) => mine.upsert("post", post)],
        ["UNIQUE_VIOLATION", (post) => mine.upsert("post", post, { update: false })],
      ]) {
        const post = await db.insert("post", { tenant: 7 });
        const { waiting } = await db.transaction(async (tx) => {
          await tx.updateWhere("post", { id: post.id }, { tenant: increment(1) });
          const waiting = refused(write(post), code);
          await eventually(() => running(/UPDATE/));
          return { waiting };
        });
        await waiting;
        assert.deepEqual(await db.find("post", post.id), { ...post, tenant: 8, version: 1 });
      }
    });

    test("concurrent calls in one transaction each return the row as their own write left it", async (t) => {
      const { db } = await blog(t, client);
      const add = (tx) => tx.update("tag", { id: 1, tenant: increment(1) });
      const rows = await db.transaction((tx) => Promise.all([add(tx), add(tx), add(tx)]));
      assert.deepEqual(
        rows.map((row) => row.tenant),
        [8, 9, 10],
      );
    });
  });
}
