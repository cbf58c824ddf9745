import assert from "node:assert/strict";
import { test } from "node:test";
import { sql } from "../../lib/index.ts";
import { fixture, id, nullable, range, refused } from "../support/fixture.ts";
import { notes } from "./writes.ts";

export function upserts(target) {
  const bySlug = () =>
    notes(
      target,
      {
        slug: nullable("text"),
        tag: nullable("text"),
        token: { type: "uuid", generate: "uuid" },
        owner: nullable("text", { insertOnly: true }),
      },
      { extras: { note: "UNIQUE (slug)" } },
    );

  test("a conflict overwrites what was given, raises the version and keeps the rest", async () => {
    const { db } = await bySlug();
    const row = await db.upsert("note", { slug: "a", body: "old", tag: "t", owner: "me" }, { on: "slug" });
    const again = await db.upsert("note", { id: 77, slug: "a", body: "new", owner: "you" }, { on: ["slug"] });
    assert.deepEqual(again, { ...row, body: "new", version: 1, updatedAt: new Date(2000) });
    assert.deepEqual(await db.upsert("note", again), { ...again, version: 2, updatedAt: new Date(3000) });
    await refused(db.upsert("note", { ...again, body: sql.column("slug") }), "INVALID_QUERY", /stored row/);
  });

  test("a conflict on another unique key is an error, and changes no row", async () => {
    const { db } = await bySlug();
    const rows = await db.insertMany("note", [
      { slug: "a", body: "a" },
      { slug: "b", body: "b" },
    ]);
    await refused(db.upsert("note", { id: 500, slug: "a", body: "x" }), "UNIQUE_VIOLATION");
    await refused(db.upsert("note", { slug: "a", body: "x" }), "UNIQUE_VIOLATION");
    await refused(
      db.upsertMany("note", [{ id: rows[0].id, slug: "c", body: "x" }], { on: "slug", returning: false }),
      "UNIQUE_VIOLATION",
    );
    assert.deepEqual(await db.all("note", { orderBy: "id" }), rows);
  });

  test("an upsert on columns with no unique index fails, and adds no second row", async () => {
    const { db } = await bySlug();
    const rows = await db.insertMany("note", [{ tag: "t", body: "old" }]);
    const on = "tag";
    const fails = (attempt) => refused(attempt, "DATABASE_ERROR", /unique/i);
    await fails(db.upsert("note", { tag: "t", body: "new" }, { on }));
    for (const returning of [true, false]) {
      for (const tags of ["ut", "uu"]) {
        const given = [...tags].map((tag) => ({ tag, body: "new" }));
        await fails(db.upsertMany("note", given, { on, returning }));
      }
    }
    assert.deepEqual(await db.all("note"), rows);
  });

  test("an insert never returns an older row that has the same key", async () => {
    const { db } = await fixture(target, [{ name: "entry", columns: { id, body: "text" } }], {
      after: ["DROP TABLE entry", "CREATE TABLE entry (id integer, body text)"],
    });
    await db.insert("entry", { id: 1, body: "old" });
    const row = { id: 1, body: "new" };
    if (target.hidesReturning) {
      await refused(db.insert("entry", row), "DATABASE_ERROR", /"entry" would share "id"/);
      assert.equal(await db.count("entry"), 1);
    } else assert.deepEqual(await db.insert("entry", row), row);
  });

  test("upsertMany acts as its rows would one after another", async () => {
    const { db } = await bySlug();
    await db.insert("note", { slug: "a", body: "0", tag: "kept" });
    const given = [
      { slug: "b", body: "1", tag: "b" },
      { slug: "a", body: "2" },
      { slug: "a", body: "3" },
      { slug: null, body: "4" },
      { slug: "c", body: "5" },
    ];
    const stored = await db.upsertMany("note", given, { on: "slug" });
    assert.deepEqual(
      stored.map((row) => [row.slug, row.body, row.tag, row.version]),
      [
        ["b", "1", "b", 0],
        ["a", "2", "kept", 1],
        ["a", "3", "kept", 2],
        [null, "4", null, 0],
        ["c", "5", null, 0],
      ],
    );
    assert.equal(
      await db.upsertMany(
        "note",
        range(1100).map((n) => ({ slug: `${n % 700}`, body: "" })),
        { on: "slug", returning: false },
      ),
      1100,
    );
    assert.equal(await db.count("note"), 704);
  });

  test("an upsert with nothing to overwrite still returns the row", async () => {
    const { db } = await fixture(target, [{ name: "pair", columns: { a: id, b: id } }]);
    for (const _ of range(2)) assert.deepEqual(await db.upsert("pair", { a: 1, b: 2 }), { a: 1, b: 2 });
    assert.equal(await db.count("pair"), 1);
  });
}
