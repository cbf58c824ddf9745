import assert from "node:assert/strict";
import { test } from "node:test";
import { ensureTables } from "../../lib/ddl/index.ts";
import {
  createBuilder,
  createMapper,
  defineSchema,
  defineTable,
  everyRow,
  ge,
  increment,
  lt,
  some,
  sql,
} from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused, serial } from "../support/fixture.ts";
import { runBuilt } from "./relations.ts";

const tenantId = "integer";
const version = { type: "integer", version: true };
const deletedAt = nullable("timestamp", { softDelete: true });
const SCOPE = { "*": { tenantId: 7 }, comment: { post: some({ tenantId: 7 }) } };

const TABLES = [
  {
    name: "post",
    columns: {
      id: serial,
      tenantId: { type: tenantId, hasDefault: true },
      n: nullable("integer"),
      twice: nullable("integer", { readOnly: true }),
      version,
    },
    relations: { tagIds: { kind: "belongsToManyIds", table: "tag", through: "postTag" } },
  },
  {
    name: "comment",
    columns: { id: serial, postId: "integer" },
    relations: { post: { kind: "belongsTo", table: "post" } },
  },
  { name: "tag", columns: { id, tenantId, version, deletedAt, seenAt: { type: "timestamp", touch: "write" } } },
  { name: "postTag", columns: { postId: id, tagId: id } },
];

export function scopedWrites(target) {
  /** Rows 1 and 2 of each table are tenant 7's, and row 3 is tenant 8's. */
  async function tenants() {
    let seconds = 0;
    const made = await fixture(target, TABLES, {
      extras: { "post.tenantId": "DEFAULT 8", "post.twice": "GENERATED ALWAYS AS (n * 2) STORED" },
      mapper: { now: () => new Date(++seconds * 1000) },
    });
    const { db, log } = made;
    const owners = [7, 7, 8].map((tenantId, i) => ({ id: i + 1, tenantId }));
    const posts = await db.insertMany(
      "post",
      owners.map((row) => ({ ...row, n: 5 })),
    );
    const tags = await db.insertMany("tag", owners);
    await db.insertMany(
      "comment",
      range(3).map((n) => ({ id: n, postId: n })),
    );
    // Explicit ids do not advance PostgreSQL's sequences.
    if (target.engine === "postgres")
      await db.query(sql`SELECT setval('post_id_seq', 50) AS a, setval('comment_id_seq', 50)`);
    const all = db.with({ deleted: true });
    const dump = () =>
      Promise.all(
        TABLES.map(({ name }) => all.all(name, { orderBy: name === "postTag" ? ["postId", "tagId"] : "id" })),
      );
    /** Asserts that each call fails with the code, and that none of them stores anything. */
    async function allRefused(code, calls) {
      const before = await dump();
      for (const call of calls) {
        const { message } = await refused(call, code).catch((cause) => Promise.reject(new Error(`${call}`, { cause })));
        assert.doesNotMatch(message, /\b[78]\b/);
      }
      assert.deepEqual(await dump(), before);
    }
    log.length = 0;
    return { ...made, all, posts, tags, allRefused, mine: db.with({ scope: SCOPE }) };
  }

  test("a row outside the scope is not found, whatever its version", async () => {
    const { db, mine, posts, allRefused } = await tenants();
    const [own, , theirs] = posts;
    await allRefused("NOT_FOUND", [
      () => mine.update("post", theirs),
      () => mine.update("post", { ...theirs, tenantId: 7 }),
      () => mine.update("post", { ...theirs, version: 5 }),
      () => mine.updateMany("post", [own, { ...theirs, version: 5 }]),
      () => mine.updateMany("post", [own, { ...theirs, n: sql`1` }], { returning: false }),
      () => mine.delete("post", { ...theirs, version: 5 }),
      () => mine.delete("tag", 3),
      () => mine.delete("comment", 3),
      () => mine.syncIds("post", 3, "tagIds", []),
    ]);
    assert.equal(await mine.updateWhere("post", sql`1 = 0 OR 1 = 1`, { n: 0 }), 2);
    assert.deepEqual(ids(await mine.deleteWhere("comment", everyRow, { returning: true })).sort(), [1, 2]);
    assert.equal(await mine.deleteWhere("post", everyRow), 2);
    assert.deepEqual([await db.all("post"), ids(await db.all("comment"))], [[theirs], [3]]);
  });

  test("a write that would leave a row outside the scope stores nothing", async () => {
    const { mine, posts, allRefused } = await tenants();
    const [own, second] = posts;
    const good = range(5).map(() => ({ tenantId: 7 }));
    const calls = [];
    for (const tenantId of [8, sql`4 + 4`, undefined]) {
      calls.push(
        () => mine.insert("post", { tenantId }),
        () => mine.insertMany("post", [...good, { tenantId }]),
        () => mine.insertMany("post", [...good, { tenantId }], { returning: false }),
        () => mine.upsert("post", { id: 9, tenantId }),
        () => mine.upsert("post", { id: 9, tenantId }, { update: false }),
        () => mine.upsertMany("post", [own, { id: 9, tenantId }], { returning: false }),
        () => mine.upsertMany("post", [own, { id: 9, tenantId }], { returning: false, update: false }),
      );
    }
    for (const tenantId of [8, sql`4 + 4`, increment(1)]) {
      for (const returning of [true, false]) {
        calls.push(
          () => mine.updateMany("post", [second, { ...own, tenantId }], { returning }),
          () => mine.updateWhere("post", everyRow, { tenantId }, { returning }),
          () => mine.upsertMany("post", [own], { update: { tenantId }, returning }),
        );
      }
      calls.push(() => mine.update("post", { ...own, tenantId }));
    }
    for (const postId of [3, 404]) {
      calls.push(
        () => mine.insert("comment", { postId }),
        () =>
          mine.insertMany(
            "comment",
            [1, 2, 1, 2, postId].map((one) => ({ postId: one })),
            { returning: false },
          ),
        () => mine.update("comment", { id: 1, postId }),
        () => mine.updateWhere("comment", everyRow, { postId }),
        () => mine.upsert("comment", { id: 1, postId }),
      );
    }
    await allRefused("CHECK_VIOLATION", [...calls, () => mine.upsert("post", { ...own, tenantId: 8 })]);
  });

  test("a write that stays inside succeeds, however its values are computed", async () => {
    const { mine, posts } = await tenants();
    const tenantId = sql`3 + 4`;
    assert.equal((await mine.insert("post", { tenantId })).tenantId, 7);
    assert.equal(
      await mine.insertMany(
        "comment",
        range(6).map(() => ({ postId: 2 })),
        { returning: false },
      ),
      6,
    );
    assert.equal((await mine.update("post", { ...posts[0], tenantId })).version, 1);
    assert.equal(await mine.updateWhere("post", everyRow, { tenantId: increment(0) }), 3);
    assert.equal(await mine.updateWhere("comment", { postId: 2 }, { postId: 1 }), 7);
    assert.equal(await mine.updateMany("comment", [{ id: 1, postId: 2 }], { returning: false }), 1);
    assert.deepEqual(await mine.upsert("comment", { id: 1, postId: 1 }), { id: 1, postId: 1 });
  });

  test("a scope on a computed column or in a fragment sees the row as it is after the write", async () => {
    const { db, posts, allRefused } = await tenants();
    for (const post of [{ twice: lt(20) }, sql`${sql.column("twice")} < 20`]) {
      const small = db.with({ scope: { post } });
      await allRefused("CHECK_VIOLATION", [
        () => small.insert("post", { n: 10 }),
        () => small.update("post", { ...posts[0], n: 10 }),
        () => small.updateMany("post", [{ ...posts[0], n: 10 }], { returning: false }),
        () => small.updateWhere("post", { id: 2 }, { n: increment(5) }),
        () => small.upsertMany("post", [posts[0]], { update: { n: 10 }, returning: false }),
      ]);
      assert.equal(await small.updateWhere("post", { id: 2 }, { n: increment(1) }), 1);
    }
  });

  test("an upsert that conflicts with a row outside the scope is a unique violation", async () => {
    const { mine, posts, allRefused } = await tenants();
    const calls = [undefined, false, { tenantId: 7 }].flatMap((update) => [
      () => mine.upsert("post", { id: 3, tenantId: 7 }, { update }),
      () => mine.upsert("post", posts[2], { update }),
      () =>
        mine.upsertMany(
          "post",
          [
            { id: 9, tenantId: 7 },
            { id: 3, tenantId: 7 },
          ],
          { update },
        ),
      () =>
        mine.upsertMany(
          "post",
          [
            { id: 9, tenantId: 7 },
            { id: 3, tenantId: 7 },
          ],
          { update, returning: false },
        ),
    ]);
    await allRefused("UNIQUE_VIOLATION", [...calls, () => mine.upsert("comment", { id: 3, postId: 1 })]);
  });

  test("a parent outside the scope and a missing parent cause the same error", async () => {
    const belongsTo = (table) => ({ kind: "belongsTo", table });
    const comment = {
      name: "comment",
      columns: { id, postId: "integer", parentId: nullable("integer") },
      relations: { post: belongsTo("post"), parent: belongsTo("comment") },
    };
    const schema = defineSchema([{ name: "post", columns: { id, tenantId } }, comment].map(defineTable));
    const driver = await target.open();
    await ensureTables(schema, driver);
    const db = createMapper(schema, driver);
    await db.insertMany("post", [
      { id: 1, tenantId: 7 },
      { id: 2, tenantId: 8 },
    ]);
    const mine = db.with({ scope: SCOPE });
    await mine.insert("comment", { id: 1, postId: 1 });
    const writes = [
      (postId) => mine.insert("comment", { id: 2, postId }),
      (postId) => mine.insertMany("comment", [{ id: 2, postId }], { returning: false }),
      (postId) => mine.upsert("comment", { id: 1, postId }),
      (postId) => mine.update("comment", { id: 1, postId }),
      (postId) => mine.with({ scope: { comment: sql`1 = 1` } }).updateWhere("comment", everyRow, { postId }),
    ];
    for (const write of writes) {
      const outside = await refused(write(2), "CHECK_VIOLATION");
      const missing = await refused(write(3), "CHECK_VIOLATION");
      assert.deepEqual([missing.message, missing.columns], [outside.message, outside.columns]);
    }
    await refused(mine.insert("comment", { id: 2, postId: 1, parentId: 9 }), "FOREIGN_KEY_VIOLATION");
    await refused(mine.delete("post", 1), "FOREIGN_KEY_VIOLATION");
  });

  test("the check holds under concurrent writers", async () => {
    const { db } = await tenants();
    const solvent = db.with({ scope: { post: { n: ge(0) } } });
    const update = { n: increment(-1) };
    const ways = [
      () => solvent.updateWhere("post", { id: 1 }, update),
      () => solvent.updateWhere("post", { id: 1 }, update, { returning: true }),
      () => solvent.upsert("post", { id: 1, n: 0 }, { update }),
    ];
    const outcomes = await Promise.allSettled(range(32).map((n) => ways[n % 3]()));
    assert.deepEqual(
      outcomes.flatMap(({ reason }) => reason?.code ?? []),
      Array(27).fill("CHECK_VIOLATION"),
    );
    assert.equal((await db.find("post", 1)).n, 0);
  });

  test("a scope adds no statement where the values or the statement can show that it holds", async () => {
    const { db, mine, log } = await tenants();
    const calls = [
      (mapper) => mapper.insert("post", { tenantId: 7 }),
      (mapper) => mapper.insert("comment", { postId: 1 }),
      (mapper) => mapper.insertMany("post", [{ tenantId: 7 }], { returning: false }),
      (mapper) => mapper.upsert("post", { id: 1, tenantId: 7 }),
      (mapper) => mapper.update("comment", { id: 1, postId: 2 }),
      (mapper) => mapper.updateWhere("post", { id: 1 }, { tenantId: increment(0) }),
      (mapper) => mapper.deleteWhere("comment", { id: 2 }),
    ];
    for (const call of calls) {
      const counts = [];
      for (const mapper of [db, mine]) {
        log.length = 0;
        await call(mapper);
        counts.push(log.length);
      }
      assert.equal(counts[1], counts[0], `${call}`);
    }
  });

  test("syncIds makes no link to a row outside the scope, and removes none", async () => {
    const { db, mine, allRefused } = await tenants();
    await db.syncIds("post", 1, "tagIds", [1, 2, 3]);
    await db.delete("tag", 2);
    await allRefused(
      "FOREIGN_KEY_VIOLATION",
      [2, 3, 404].flatMap((tag) => [1, 2].map((post) => () => mine.syncIds("post", post, "tagIds", [1, tag]))),
    );
    await mine.syncIds("post", 1, "tagIds", []);
    await mine.syncIds("post", 2, "tagIds", [1]);
    const links = await db.all("postTag", { orderBy: ["postId", "tagId"] });
    assert.deepEqual(
      links.map(({ postId, tagId }) => `${postId}-${tagId}`),
      ["1-2", "1-3", "2-1"],
    );
    const narrow = db.with({ scope: { postTag: { tagId: lt(3) } } });
    await allRefused("CHECK_VIOLATION", [() => narrow.syncIds("post", 2, "tagIds", [3])]);
  });

  test("syncIds gives new links the tenant of the scope, and keeps another tenant's links to the same rows", async () => {
    const { db } = await fixture(target, [
      { name: "a", columns: { id }, relations: { bIds: { kind: "belongsToManyIds", table: "b", through: "link" } } },
      { name: "b", columns: { id } },
      { name: "link", columns: { tenantId: id, aId: id, bId: id } },
    ]);
    await db.insert("a", { id: 1 });
    const sync = (tenantId, wanted) => db.with({ scope: { "*": { tenantId } } }).syncIds("a", 1, "bIds", wanted);
    await sync(7, [1, 2]);
    await sync(8, [2]);
    await sync(7, [3]);
    assert.deepEqual(await db.all("link", { orderBy: "tenantId" }), [
      { tenantId: 7, aId: 1, bId: 3 },
      { tenantId: 8, aId: 1, bId: 2 },
    ]);
  });

  test("a stored value is not mistaken for a failed scope check", async () => {
    const { db } = await fixture(target, [{ name: "word", columns: { id: { type: "text", primaryKey: true } } }]);
    const row = await db.insert("word", { id: "plainmeta_CHECK_VIOLATION" });
    await refused(db.insert("word", row), "UNIQUE_VIOLATION");
  });

  test("soft delete marks a row, which then does not exist until it is restored", async () => {
    const { db, all, tags, allRefused } = await tenants();
    await refused(db.delete("tag", { ...tags[0], version: 4 }), "STALE_VERSION");
    await db.delete("tag", tags[0]);
    const marked = await all.find("tag", 1);
    assert.ok(marked.deletedAt > tags[0].seenAt);
    assert.deepEqual(marked, { ...tags[0], version: 1, deletedAt: marked.seenAt, seenAt: marked.seenAt });
    await allRefused("NOT_FOUND", [() => db.delete("tag", 1), () => db.update("tag", { ...marked, deletedAt: null })]);
    await allRefused("UNIQUE_VIOLATION", [() => db.insert("tag", tags[0]), () => db.upsert("tag", tags[0])]);
    await allRefused("CHECK_VIOLATION", [
      () => db.insert("tag", { ...marked, id: 9 }),
      () => db.update("tag", { ...tags[1], deletedAt: new Date(0) }),
    ]);

    const [gone, ...others] = await db.deleteWhere("tag", { tenantId: 7 }, { returning: true });
    assert.deepEqual([gone, others], [await all.find("tag", 2), []]);
    assert.equal(await db.deleteWhere("tag", everyRow), 1);
    assert.deepEqual([await db.count("tag"), await all.count("tag"), await all.find("tag", 1)], [0, 3, marked]);

    await all.update("tag", { ...marked, deletedAt: null });
    await all.delete("tag", 2);
    assert.deepEqual([ids(await db.all("tag")), await all.count("tag")], [[1], 2]);
  });

  test("syncIds soft-deletes links if the link table has soft delete", async () => {
    const { db } = await fixture(target, [
      {
        name: "a",
        columns: { id },
        relations: { bIds: { kind: "belongsToManyIds", table: "b", through: { sqlName: "link" } } },
      },
      { name: "b", columns: { id } },
      { name: "link", columns: { id: serial, aId: "integer", bId: "integer", deletedAt } },
    ]);
    await db.insert("a", { id: 1 });
    for (const wanted of [[1, 2], [2], [1, 2]]) await db.syncIds("a", 1, "bIds", wanted);
    const links = await db.with({ deleted: true }).all("link", { orderBy: "id" });
    assert.deepEqual(
      links.map((link) => [link.bId, link.deletedAt !== null]),
      [
        [1, true],
        [2, false],
        [1, false],
      ],
    );
  });

  test("the builder checks a write within its single statement, or refuses it", async () => {
    const { db, driver, schema, posts, allRefused } = await tenants();
    const builder = createBuilder(schema, driver.dialect, { scope: SCOPE });
    await db.syncIds("post", 3, "tagIds", [1]);
    await db.syncIds("post", 1, "tagIds", [1, 3]);
    const inserts = [() => builder.insert("post", {}), () => builder.insert("comment", { postId: 3 })];
    const canGuardInserts = target.engine !== "mysql";
    await allRefused("CHECK_VIOLATION", [() => builder.insert("post", { tenantId: 8 })]);
    await allRefused("INVALID_QUERY", [
      () => builder.insertRelationIgnore("post", 1, "tagIds", [3]),
      ...(canGuardInserts ? [] : inserts),
    ]);
    for (const built of [
      ...(canGuardInserts ? inserts.map((build) => build()) : []),
      builder.updateById("post", { ...posts[0], tenantId: increment(1) }),
      builder.updateWhere("comment", everyRow, { postId: 3 }),
    ])
      await assert.rejects(runBuilt(driver, built), /plainmeta_CHECK_VIOLATION/);
    await assert.rejects(
      runBuilt(driver, builder.upsert("post", { id: 3, tenantId: 7 })),
      /plainmeta_UNIQUE_VIOLATION/,
    );
    assert.deepEqual([await db.all("post", { orderBy: "id" }), await db.count("comment", { postId: 3 })], [posts, 1]);

    for (const built of [
      builder.insert("post", { id: 4, tenantId: 7 }),
      builder.updateWhere("post", everyRow, { n: 1 }),
      builder.deleteById("post", 3),
      builder.deleteWhere("tag", { id: ge(2) }),
      builder.deleteRelationNotIn("post", 3, "tagIds", []),
      builder.deleteRelationNotIn("post", 1, "tagIds", []),
    ])
      await runBuilt(driver, built);
    assert.deepEqual(
      (await db.all("post", { orderBy: "id" })).map(({ n }) => n),
      [1, 1, 5, 1],
    );
    assert.deepEqual(ids(await db.all("tag", { orderBy: "id" })), [1, 3]);
    assert.deepEqual(await db.all("postTag", { orderBy: "postId" }), [
      { postId: 1, tagId: 3 },
      { postId: 3, tagId: 1 },
    ]);
  });
}
