import assert from "node:assert/strict";
import { test } from "node:test";
import { createBuilder, increment, oneOf, sql } from "../../lib/index.ts";
import { fixture, nullable, range, refused, serial } from "../support/fixture.ts";
import { execAll } from "../support/targets.ts";
import { runBuilt } from "./relations.ts";
import { notes } from "./writes.ts";

export function upsertOptions(target) {
  const bySlug = () =>
    notes(target, { slug: nullable("text"), hits: nullable("integer") }, { extras: { note: "UNIQUE (slug)" } });
  const keep = { on: "slug", update: false };

  test("update: false leaves the conflicting row unchanged, and returns it", async () => {
    const { db, driver, schema } = await bySlug();
    const row = await db.upsert("note", { slug: "a", body: "old" }, keep);
    assert.deepEqual(await db.upsert("note", { slug: "a", body: "new" }, keep), row);
    for (const slugs of [
      ["b", "a", "b"],
      ["a", null, "c"],
    ]) {
      const stored = await db.upsertMany(
        "note",
        slugs.map((slug, i) => ({ slug, body: `${i}` })),
        keep,
      );
      assert.deepEqual(
        stored.map(({ slug }) => slug),
        slugs,
      );
      assert.deepEqual(stored[slugs.indexOf("a")], row);
    }
    assert.equal(
      await db.upsertMany(
        "note",
        [
          { slug: "a", body: "" },
          { slug: "d", body: "d" },
        ],
        { ...keep, returning: false },
      ),
      2,
    );
    await runBuilt(driver, createBuilder(schema, driver.dialect).upsert("note", { slug: "a", body: "new" }, keep));
    const all = await db.all("note", { where: { version: 0 }, orderBy: "id" });
    assert.deepEqual(
      all.map(({ body }) => body),
      ["old", "0", "1", "2", "d"],
    );
    await refused(db.upsert("note", { id: row.id, slug: "z", body: "" }, keep), "UNIQUE_VIOLATION");
  });

  if (target.engine !== "mysql") {
    test("update: false fires no update trigger", async () => {
      const { db } = await bySlug();
      await execAll(
        db,
        target.engine === "sqlite"
          ? ["CREATE TRIGGER stop BEFORE UPDATE ON note BEGIN SELECT RAISE(ABORT, 'updated'); END"]
          : [
              "CREATE FUNCTION stop() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE division_by_zero; END'",
              "CREATE TRIGGER stop BEFORE UPDATE ON note FOR EACH ROW EXECUTE FUNCTION stop()",
            ],
      );
      const row = await db.insert("note", { slug: "a", body: "old" });
      for (const mapper of [db, db.with({ scope: { note: { body: "old" } } })]) {
        assert.deepEqual(await mapper.upsert("note", row, keep), row);
        assert.deepEqual(await mapper.upsertMany("note", [row, row], keep), [row, row]);
      }
    });
  }

  test("32 workers that upsert one key with update: false all get the same row", async () => {
    const { db } = await bySlug();
    const rows = await Promise.all(range(32).map((n) => db.upsert("note", { slug: "a", body: `${n}` }, keep)));
    const [only, ...others] = await db.all("note");
    assert.deepEqual([only.version, others], [0, []]);
    for (const row of rows) assert.deepEqual(row, only);
  });

  test("a conflict writes only the given changes, and raises the version", async () => {
    const { db } = await bySlug();
    const options = { on: "slug", update: { hits: increment(2), body: sql.column("slug") } };
    const row = await db.upsert("note", { slug: "a", body: "first", hits: 1 }, options);
    assert.deepEqual([row.body, row.hits, row.version], ["first", 1, 0]);
    const again = await db.upsert("note", { slug: "a", body: "second", hits: 100 }, options);
    assert.deepEqual(again, { ...row, body: "a", hits: 3, version: 1, updatedAt: new Date(2000) });
    const given = [..."abab"].map((slug) => ({ slug, body: "", hits: 0 }));
    const stored = await db.upsertMany("note", given, { on: "slug", update: { hits: increment(1), body: "met" } });
    assert.deepEqual(
      stored.map(({ hits, body }) => [hits, body]),
      [
        [4, "met"],
        [0, ""],
        [5, "met"],
        [1, "met"],
      ],
    );
    for (const update of [{}, { version: 3 }, { bdoy: "" }, null, "body"])
      await refused(db.upsert("note", given[0], { on: "slug", update }), "INVALID_QUERY");
  });

  const users = (index) =>
    fixture(
      target,
      [
        {
          name: "person",
          columns: {
            id: serial,
            handle: "text",
            state: nullable("text"),
            rank: nullable("integer"),
            deletedAt: nullable("timestamp"),
          },
        },
      ],
      { after: [[index, index, null]] },
    );

  if (target.engine === "mysql") {
    test("MySQL says that it has no partial index", async () => {
      const { db } = await users();
      for (const options of [{ on: "handle", indexWhere: { deletedAt: null } }, { on: sql`lower(handle)` }])
        await refused(db.upsert("person", { handle: "a" }, options), "INVALID_QUERY", /no partial index/);
    });
    return;
  }

  test("an upsert conflicts on a partial unique index, even as a prepared statement", async () => {
    const { db } = await users("CREATE UNIQUE INDEX live ON person (handle) WHERE deleted_at IS NULL");
    const options = { on: "handle", indexWhere: { deletedAt: null } };
    const gone = await db.insert("person", { handle: "a", deletedAt: new Date(0) });
    const live = await db.upsert("person", { handle: "a" }, options);
    for (const rank of range(12))
      assert.deepEqual(await db.upsert("person", { handle: "a", rank }, options), { ...live, rank });
    assert.equal((await db.upsert("person", { handle: "a" }, { ...options, update: false })).id, live.id);
    const given = [{ handle: "a" }, { handle: "a", deletedAt: new Date(1) }];
    const [kept, added] = await db.upsertMany("person", given, { ...options, update: false });
    assert.deepEqual([kept.id, added.deletedAt], [live.id, new Date(1)]);
    assert.deepEqual([await db.find("person", gone.id), await db.count("person")], [gone, 3]);
  });

  test("the values of an index's condition are written as literals, and cannot inject SQL", async () => {
    const { db } = await users(
      "CREATE UNIQUE INDEX live ON person (handle) WHERE state IN ('it''s ?', '$1') AND rank = -1",
    );
    const options = { on: "handle", indexWhere: { state: oneOf(["it's ?", "$1"]), rank: -1 } };
    for (const _ of range(12)) await db.upsert("person", { handle: "a", state: "it's ?", rank: -1 }, options);
    assert.equal(await db.count("person"), 1);
    // The database reads the whole text as one value, and finds no index with that condition.
    const unmatched = { on: "handle", indexWhere: { state: "\\' OR 1 = 1 --" } };
    await refused(db.upsert("person", { handle: "a" }, unmatched), "DATABASE_ERROR", /ON CONFLICT/);
  });

  test("an upsert conflicts on an index on an expression", async () => {
    const { db } = await users("CREATE UNIQUE INDEX folded ON person (lower(handle), coalesce(state, ''))");
    const on = [sql`lower(${sql.column("handle")})`, sql`coalesce(${sql.column("state")}, ${""})`];
    const stored = await db.upsertMany("person", [{ handle: "Ann" }, { handle: "ANN" }, { handle: "Bo" }], { on });
    assert.deepEqual(stored[1], { ...stored[0], handle: "ANN" });
    assert.deepEqual(await db.upsert("person", { handle: "ann" }, { on, update: false }), stored[1]);
    assert.equal(await db.count("person"), 2);
  });
}
