import assert from "node:assert/strict";
import { test } from "node:test";
import { createMapper, defineSchema, defineTable, some } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range } from "../support/fixture.ts";
import { execAll } from "../support/targets.ts";
import { both } from "./relations.ts";

export function relationKeys(target) {
  const family = (key, ddl) =>
    fixture(
      target,
      [
        {
          name: "parent",
          columns: { id: { ...key, primaryKey: true } },
          relations: { children: { kind: "hasMany", table: "child" } },
        },
        {
          name: "child",
          columns: { id, parentId: { ...key, nullable: true } },
          relations: { parent: { kind: "belongsTo", table: "parent" } },
        },
      ],
      ddl,
    );
  const childIds = async (db, children = true) =>
    (await both(db, "parent", { include: { children } })).map((row) => ids(row.children));

  test("keys match as the database matches them, in case-insensitive columns", async () => {
    const type = ["TEXT COLLATE NOCASE", "text COLLATE nocase", "VARCHAR(20) COLLATE utf8mb4_unicode_ci"];
    const collation =
      "CREATE COLLATION nocase (provider = icu, locale = '@colStrength=secondary', deterministic = false)";
    const { db } = await family(
      { type: "text" },
      { before: [[null, collation, null]], types: { "parent.id": type, "child.parentId": type } },
    );
    await db.insertMany("parent", [{ id: "AB" }, { id: "cd" }]);
    await db.insertMany(
      "child",
      ["ab", "AB", "CD", "zz"].map((parentId, i) => ({ id: i + 1, parentId })),
    );
    assert.deepEqual(await childIds(db), [[1, 2], [3]]);
    assert.deepEqual(await childIds(db, { limit: 1 }), [[1], [3]]);
    const children = await both(db, "child", { include: { parent: true } });
    assert.deepEqual(
      children.map(({ parent }) => parent?.id),
      ["AB", "AB", "cd", undefined],
    );
    assert.deepEqual(ids((await db.load("parent", { id: "aB" }, ["children"])).children), [1, 2]);
  });

  const keys = {
    text: ["", "null", '{"a",\\}', "😀"],
    uuid: ["00000000-0000-7000-8000-000000000001", "ffffffff-0000-7000-8000-000000000001"],
    integer: [-1, 0, Number.MAX_SAFE_INTEGER],
    bigint: [0n, 2n ** 62n, 2n ** 62n + 1n],
    real: [0, 0.1, 0.1 + 2 ** -55, 1e300],
    decimal: ["0.00", "1.50", "10.00"],
    boolean: [false, true],
    timestamp: [new Date(0), new Date(1), new Date(1e12)],
    date: ["1999-12-31", "2000-01-01"],
    blob: [new Uint8Array(), new Uint8Array([0]), new Uint8Array([0, 255])],
  };
  for (const [type, values] of Object.entries(keys)) {
    test(`${type} keys`, async () => {
      const { db } = await family(type === "decimal" ? { type, scale: 2 } : { type });
      const parents = await db.insertMany(
        "parent",
        values.map((value) => ({ id: value })),
      );
      await db.insertMany(
        "child",
        [...values, null].map((parentId, i) => ({ id: i, parentId })),
      );
      const expected = values.map((_, i) => [i]);
      assert.deepEqual(await childIds(db), expected);
      assert.deepEqual(
        (await db.load("parent", parents, ["children"])).map((row) => ids(row.children)),
        expected,
      );
      const children = await both(db, "child", { include: { parent: true } });
      assert.deepEqual(
        children.map(({ parent }) => parent?.id ?? null),
        [...values, null],
      );
    });
  }

  test("keys that are a microsecond apart stay apart", async () => {
    const { db } = await family({ type: "timestamp" });
    const [a, b] = ["'2024-01-01 00:00:00.000001'", "'2024-01-01 00:00:00.000002'"];
    await execAll(db, [`INSERT INTO parent VALUES (${a}), (${b})`, `INSERT INTO child VALUES (1, ${b}), (2, ${a})`]);
    assert.deepEqual(await childIds(db), [[2], [1]]);
  });

  test("20,000 text keys load in one statement, with no index to help", { skip: target.skipLarge }, async () => {
    const { db, log } = await family({ type: "text" });
    const names = range(20_000).map((n) => `k${n}`);
    await db.insertMany(
      "parent",
      names.map((name) => ({ id: name })),
      { returning: false },
    );
    await db.insertMany(
      "child",
      names.map((parentId, i) => ({ id: i, parentId })),
      { returning: false },
    );
    log.length = 0;
    const parents = await db.all("parent", { include: { children: true } });
    assert.equal(
      parents.filter((row) => row.children.length === 1 && row.children[0].parentId === row.id).length,
      20_000,
    );
    assert.equal(log.length, 2);
  });

  test("composite keys, and references to other columns than the key", async () => {
    const tenant = { type: "text", primaryKey: true };
    const link = { table: "tag", through: "postTag", foreignKey: ["tenant", "postId"], otherKey: ["tenant", "tagId"] };
    const { db } = await fixture(target, [
      {
        name: "post",
        columns: { tenant, id, slug: "text" },
        relations: {
          notes: { kind: "hasMany", table: "note", foreignKey: ["tenant", "postId"] },
          mentions: { kind: "hasMany", table: "note", foreignKey: "about", references: "slug" },
          tags: { kind: "belongsToMany", ...link },
          tagIds: { kind: "belongsToManyIds", ...link },
        },
      },
      {
        name: "note",
        columns: { id, tenant: "text", postId: nullable("integer"), about: "text" },
        relations: { post: { kind: "belongsTo", table: "post", foreignKey: ["tenant", "postId"] } },
      },
      { name: "tag", columns: { tenant, id } },
      { name: "postTag", columns: { tenant, postId: id, tagId: id } },
    ]);
    await db.insertMany("post", [
      { tenant: "a", id: 1, slug: "x" },
      { tenant: "b", id: 1, slug: "y" },
    ]);
    await db.insertMany("note", [
      { id: 1, tenant: "b", postId: 1, about: "x" },
      { id: 2, tenant: "a", about: "x" },
    ]);
    const tags = await db.insertMany(
      "tag",
      range(3).map((n) => ({ tenant: "a", id: n })),
    );
    await db.syncIds("post", { tenant: "a", id: 1 }, "tagIds", tags.slice(0, 2));
    await db.syncIds("post", { tenant: "a", id: 1 }, "tagIds", tags.slice(1));
    await assert.rejects(db.syncIds("post", { tenant: "b", id: 1 }, "tagIds", tags), /"tenant"/);

    const posts = await both(db, "post", { include: { notes: true, mentions: true, tags: true, tagIds: true } });
    assert.deepEqual(
      posts.map((post) => [ids(post.notes), ids(post.mentions), post.tags, post.tagIds]),
      [
        [[], [1, 2], tags.slice(1), tags.slice(1)],
        [[1], [], [], []],
      ],
    );
    assert.deepEqual(
      (await both(db, "note", { include: { post: true } })).map(({ post }) => post?.slug),
      ["y", undefined],
    );
    assert.equal((await db.findBy("post", { notes: some() })).slug, "y");
  });

  test("ids with a codec pass through a link table that has none", async () => {
    const codec = { encode: (own) => own.slice(2), decode: (stored) => `t_${stored}` };
    const key = { type: "text", primaryKey: true };
    const tagIds = { kind: "belongsToManyIds", table: "tag", through: "link", foreignKey: "a", otherKey: "b" };
    const { db } = await fixture(target, [
      { name: "tag", columns: { id: { ...key, codec, generate: "uuid" } }, relations: { tagIds } },
      { name: "link", columns: { a: key, b: "text" } },
    ]);
    const tag = await db.insert("tag", {});
    assert.match(tag.id, /^t_.{36}$/);
    await db.syncIds("tag", tag.id, "tagIds", ["t_old"]);
    await db.syncIds("tag", tag.id, "tagIds", ["t_new"]);
    assert.deepEqual(await db.all("link"), [{ a: tag.id.slice(2), b: "new" }]);
    assert.deepEqual(await both(db, "tag", { include: { tagIds: true } }), [{ ...tag, tagIds: ["t_new"] }]);
  });

  if (target.engine === "sqlite") {
    test("rowid serves as a key", async () => {
      const { driver } = await fixture(target, [], {
        before: ["CREATE TABLE node (node_id)", "INSERT INTO node VALUES (1)"],
      });
      const node = {
        name: "node",
        columns: { id: { ...id, sqlName: "rowid" }, nodeId: "integer" },
        relations: { node: { kind: "belongsTo", table: "node" } },
      };
      const db = createMapper(defineSchema([defineTable(node)]), driver);
      assert.deepEqual(await both(db, "node", { limit: 1, include: { node: true } }), [
        { id: 1, nodeId: 1, node: { id: 1, nodeId: 1 } },
      ]);
    });
  }

  test("a table with no primary key can be included, repeated rows and all", async () => {
    const { db } = await fixture(target, [
      { name: "parent", columns: { id }, relations: { events: { kind: "hasMany", table: "event" } } },
      {
        name: "event",
        columns: { parentId: "integer", what: "text" },
        relations: { parent: { kind: "belongsTo", table: "parent" } },
      },
    ]);
    await db.insert("parent", { id: 1 });
    const events = await db.insertMany(
      "event",
      ["a", "a", "b"].map((what) => ({ parentId: 1, what })),
    );
    assert.deepEqual(await both(db, "parent", { include: { events: true } }), [{ id: 1, events }]);
    assert.equal((await both(db, "event", { include: { parent: true }, limit: 2 })).length, 2);
  });
}
