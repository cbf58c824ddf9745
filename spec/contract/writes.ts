import assert from "node:assert/strict";
import { test } from "node:test";
import { and, createMapper, defineSchema, defineTable, everyRow, gt, not, oneOf, or, sql } from "../../lib/index.ts";
import { fixture, id, ids, nullable, pick, range, refused, serial } from "../support/fixture.ts";
import { stockedLibrary } from "../support/library.ts";

/** A table with a version and `touch` columns, and a clock that advances one second each time it is read. */
export async function notes(target, columns = {}, ddl = {}) {
  let seconds = 0;
  const stamps = {
    version: { type: "integer", version: true },
    createdAt: { type: "timestamp", touch: "insert" },
    updatedAt: { type: "timestamp", touch: "write" },
  };
  const note = { name: "note", columns: { id: serial, body: "text", ...stamps, ...columns } };
  return fixture(target, [note], { ...ddl, mapper: { now: () => new Date(++seconds * 1000) } });
}

export function writes(target) {
  test("insert returns the stored row, and does not change its argument", async () => {
    const columns = {
      token: { type: "uuid", generate: "uuid" },
      code: { type: "text", generate: () => "made" },
      rank: { type: "integer", hasDefault: true },
      size: { type: "integer", readOnly: true },
    };
    const { db } = await notes(target, columns, {
      extras: { "note.rank": "DEFAULT 7", "note.size": "GENERATED ALWAYS AS (length(body)) STORED" },
    });
    const { token, ...row } = await db.insert("note", Object.freeze({ body: "abc", size: 99 }));
    assert.deepEqual(row, {
      id: 1,
      body: "abc",
      version: 0,
      createdAt: new Date(1000),
      updatedAt: new Date(1000),
      code: "made",
      rank: 7,
      size: 3,
    });
    assert.match(token, /^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
    await refused(db.insert("note", {}), "INVALID_VALUE", /"body"/);
    await refused(db.insert("note", { body: null }), "INVALID_VALUE", /"body"/);
  });

  test("a row that has only default values can be inserted", async () => {
    const { db } = await fixture(target, [{ name: "ticket", columns: { id: serial } }]);
    const rows = [await db.insert("ticket", {}), ...(await db.insertMany("ticket", [{}, {}]))];
    assert.deepEqual(await db.all("ticket", { orderBy: "id" }), rows);
    assert.deepEqual(await db.update("ticket", rows[1]), rows[1]);
  });

  test("a bulk insert that mixes given and generated ids returns the right row for each input", async () => {
    const { db } = await notes(target);
    const given = range(1200).map((n) => (n % 3 === 0 ? { id: -n, body: `${n}` } : { body: `${n}` }));
    const stored = await db.insertMany("note", given);
    assert.deepEqual(
      stored.map(({ id, body }) => (id < 0 ? { id, body } : { body })),
      given,
    );
    const byId = new Map((await db.all("note")).map((row) => [row.id, row]));
    assert.deepEqual(
      stored.map((row) => byId.get(row.id)),
      stored,
    );
    assert.deepEqual([await db.insertMany("note", []), await db.insertMany("note", [], { returning: false })], [[], 0]);
  });

  test("concurrent bulk writes on a small table do not deadlock", async () => {
    const { db } = await notes(target);
    const rows = (from) => range(50, from).map((n) => ({ id: from && n, body: "" }));
    await Promise.all(range(4).map(() => db.insertMany("note", rows(undefined))));
    await Promise.all(range(4).map((n) => db.upsertMany("note", rows(n * 1000))));
    assert.equal(await db.count("note"), 400);
  });

  test("a row may be a class instance with getters, but not a promise or a Map", async () => {
    const { db } = await notes(target);
    const { id } = await db.insert("note", { body: "old" });
    const instance = Object.create(
      Object.defineProperties({}, { id: { get: () => id }, version: { get: () => 0 }, body: { get: () => "new" } }),
    );
    assert.equal((await db.update("note", instance)).body, "new");
    await refused(db.delete("note", instance), "STALE_VERSION");
    for (const row of [Promise.resolve({}), new Map()])
      await refused(db.insert("note", row), "INVALID_VALUE", /must be an object/);
  });

  test("a row that cannot be read back says whether it was written", async () => {
    const { db } = await fixture(target, [
      { name: "item", columns: { id, v: { type: "text", codec: { encode: String, decode: JSON.parse } } } },
    ]);
    const { message } = await refused(db.insert("item", { id: 1, v: "{" }), "INVALID_VALUE");
    assert.equal(await db.count("item"), /was written/.test(message) ? 1 : 0);
  });

  test("in one bulk insert, an omitted column gets its default and a null stays NULL", async () => {
    const { db } = await notes(
      target,
      { rank: nullable("integer", { hasDefault: true }) },
      { extras: { "note.rank": "DEFAULT 7" } },
    );
    const given = [{ body: "" }, { body: "", rank: null }, { body: "", rank: 1 }, { body: "", rank: undefined }];
    await db.insertMany("note", given);
    assert.equal(await db.insertMany("note", given, { returning: false }), 4);
    assert.deepEqual(
      (await db.all("note", { orderBy: "id" })).map((row) => row.rank),
      [7, null, 1, 7, 7, null, 1, 7],
    );
  });

  test("insertMany with returning: false stores rows that have other columns than the first, or fragments", async () => {
    let made = 0;
    const columns = { id: { ...id, generate: () => ++made }, n: nullable("integer"), tag: nullable("text") };
    const { db } = await fixture(target, [{ name: "item", columns }]);
    const expected = [];
    for (const [odd, stored] of [[{ tag: "t" }], [{ n: 1, tag: "t" }], [{}], [{ n: sql`1 + 1` }, { n: 2 }]]) {
      const rows = range(520).map((n) => (n === 510 ? odd : { n }));
      assert.equal(await db.insertMany("item", rows, { returning: false }), 520);
      for (const row of rows.with(509, stored ?? odd))
        expected.push({ id: expected.length + 1, n: null, tag: null, ...row });
    }
    assert.deepEqual(await db.all("item", { orderBy: "id" }), expected);
  });

  test("of 70,000 rows whose last breaks a constraint, none is stored", { skip: target.skipLarge }, async () => {
    const { db } = await fixture(target, [{ name: "item", columns: { id } }]);
    const rows = [...range(69_999), 1].map((n) => ({ id: n }));
    await refused(db.insertMany("item", rows), "UNIQUE_VIOLATION");
    assert.equal(await db.count("item"), 0);
  });

  test("a bulk insert that fails inside a transaction leaves nothing, and the transaction goes on", async () => {
    const { db } = await fixture(target, [{ name: "item", columns: { id } }]);
    await db.transaction(async (tx) => {
      for (const count of [2, 1200]) {
        const rows = [...range(count), 1].map((n) => ({ id: n }));
        await refused(tx.insertMany("item", rows, { returning: false }), "UNIQUE_VIOLATION");
      }
    });
    assert.equal(await db.count("item"), 0);
  });

  test("update writes only what it is given, raises the version and sets the time", async () => {
    const { db } = await notes(target, {
      owner: { type: "text", insertOnly: true },
      tag: nullable("text", { omitEmpty: true }),
      n: "integer",
    });
    const row = await db.insert("note", { body: "a", owner: "me", tag: "t", n: 1 });
    const changed = await db.update(
      "note",
      Object.freeze({ ...row, body: "b", owner: "you", tag: "", n: undefined, createdAt: new Date(5) }),
    );
    assert.deepEqual(changed, { ...row, body: "b", version: 1, updatedAt: new Date(2000) });
    assert.equal((await db.update("note", { id: row.id, version: 1, n: sql`${sql.column("n")} + ${41}` })).n, 42);
    await refused(db.update("note", { id: row.id, body: "c" }), "INVALID_VALUE", /"version"/);
    await refused(db.updateWhere("note", everyRow, { tag: "" }), "INVALID_QUERY", /nothing to change/);
    await refused(db.updateWhere("note", everyRow, { owner: "you" }), "INVALID_QUERY", /"owner"/);
  });

  test("a fragment in an update reads the row as it was", async () => {
    const { db } = await stockedLibrary(target);
    const moved = await db.update("book", { id: 11, authorId: 7, year: sql.column("authorId") });
    assert.deepEqual([moved.authorId, moved.year], [7, 1]);
    const swap = db.update("book", { id: 11, authorId: sql.column("year"), year: sql.column("authorId") });
    if (target.engine === "mysql") await refused(swap, "INVALID_QUERY", /"authorId"/);
    else assert.deepEqual(await swap, { ...moved, authorId: 1, year: 7 });
  });

  test("update ignores loaded relations, and insert refuses them", async () => {
    const { db } = await stockedLibrary(target);
    const book = await db.find("book", 11, { include: { categoryIds: true } });
    assert.equal((await db.update("book", { ...book, title: "new", categoryIds: [] })).title, "new");
    assert.equal(await db.count("bookCategory", { bookId: 11 }), 2);
    await refused(db.insert("book", { ...book, id: 1 }), "INVALID_QUERY", /syncIds/);
  });

  test("an update to the values already there succeeds", async () => {
    const { db } = await stockedLibrary(target);
    const book = await db.find("book", 11);
    assert.deepEqual(await db.update("book", book), book);
    assert.equal(await db.updateWhere("book", { authorId: 1 }, { authorId: 1 }), 3);
  });

  test("of two writers that hold one version, one wins", async () => {
    const { db, log } = await notes(target);
    const row = await db.insert("note", { body: "" });
    const outcomes = await Promise.allSettled(["a", "b"].map((body) => db.update("note", { ...row, body })));
    assert.deepEqual(outcomes.map(({ value, reason }) => value?.version ?? reason.code).sort(), [1, "STALE_VERSION"]);
    assert.match(
      log.find((text) => text.startsWith("UPDATE")),
      /WHERE .*version/,
    );
    await db.updateWhere("note", { id: row.id }, { body: "c" });
    assert.equal((await db.find("note", row.id)).version, 2);
    await refused(db.update("note", { ...row, id: 404 }), "NOT_FOUND", /"note"/);
  });

  test("delete checks the version when it is given a row", async () => {
    const { db } = await notes(target);
    const [a, b] = await db.insertMany("note", [{ body: "a" }, { body: "b" }]);
    const newer = await db.update("note", a);
    await refused(db.delete("note", a), "STALE_VERSION");
    await refused(db.delete("note", { id: a.id, body: "a" }), "INVALID_VALUE", /"version"/);
    assert.equal(await db.delete("note", newer), undefined);
    await db.delete("note", b.id);
    await refused(db.delete("note", b.id), "NOT_FOUND");
    await refused(db.delete("note", b), "NOT_FOUND");
  });

  test("a write to every row must say so", async () => {
    const { db } = await stockedLibrary(target);
    for (const where of [{}, undefined, and(), and({}, {}), or({}, { id: 11 }), not(not({})), { id: and() }]) {
      await refused(db.deleteWhere("book", where), "INVALID_QUERY", /everyRow/);
      await refused(db.updateWhere("book", where, { title: "" }), "INVALID_QUERY", /everyRow/);
    }
    await refused(db.updateWhere("book", everyRow, { title: undefined }), "INVALID_QUERY", /nothing to change/);
    assert.equal(await db.deleteWhere("book", { id: oneOf([]) }), 0);
    assert.equal(await db.deleteWhere("book", and({}, { id: gt(30) })), 4);
    assert.equal(await db.deleteWhere("book", everyRow), 6);
  });

  test("counts leave out rows that a cascade removed", async () => {
    const { db } = await fixture(
      target,
      [
        { name: "a", columns: { id } },
        { name: "b", columns: { id, aId: "integer" } },
      ],
      { extras: { b: "FOREIGN KEY (a_id) REFERENCES a (id) ON DELETE CASCADE" } },
    );
    await db.insertMany("a", [{ id: 1 }, { id: 2 }]);
    await db.insertMany(
      "b",
      range(4).map((n) => ({ id: n, aId: 1 + (n % 2) })),
    );
    assert.equal(await db.deleteWhere("a", { id: 1 }), 1);
    assert.deepEqual(await db.exec(sql`DELETE FROM a`), { rowCount: 1 });
    assert.equal(await db.count("b"), 0);
  });

  test("each kind of constraint has its code, and no value reaches the message", async () => {
    const columns = {
      id,
      email: nullable("text"),
      parentId: nullable("integer"),
      age: nullable("integer"),
      name: nullable("text"),
    };
    const { db } = await fixture(target, [{ name: "person", columns }], {
      extras: {
        "person.name": "NOT NULL",
        person: "UNIQUE (email), CHECK (age >= 0), FOREIGN KEY (parent_id) REFERENCES person (id) ON DELETE RESTRICT",
      },
    });
    await db.insert("person", { id: 1, email: "secret", name: "a" });
    await db.insert("person", { id: 2, parentId: 1, name: "b" });
    const cases = [
      [{ id: 1 }, "UNIQUE_VIOLATION"],
      [{ email: "secret" }, "UNIQUE_VIOLATION"],
      [{ parentId: 4040404 }, "FOREIGN_KEY_VIOLATION"],
      [{ name: null }, "NOT_NULL_VIOLATION"],
      [{ name: undefined }, "NOT_NULL_VIOLATION"],
      [{ age: -4040404 }, "CHECK_VIOLATION"],
    ];
    for (const [change, code] of cases) {
      const error = await refused(db.insert("person", { id: 3, name: "secret", ...change }), code, /"person"/);
      assert.doesNotMatch(error.message, /secret|4040404/);
      assert.ok(error.cause);
    }
    await refused(db.delete("person", 1), "FOREIGN_KEY_VIOLATION");
  });

  test("a value that is too long is refused, not truncated", async () => {
    const { db } = await fixture(target, [{ name: "item", columns: { id, v: "text" } }], {
      types: { "item.v": ["TEXT CHECK (length(v) <= 3)", "varchar(3)", "VARCHAR(3)"] },
    });
    const error = await refused(
      db.insert("item", { id: 1, v: "secret" }),
      pick(target, ["CHECK_VIOLATION", "INVALID_VALUE", "INVALID_VALUE"]),
    );
    assert.doesNotMatch(error.message, /secret/);
  });

  test("a call that needs a primary key says so when there is none", async () => {
    const { db } = await fixture(target, [{ name: "event", columns: { what: "text", why: nullable("text") } }]);
    assert.deepEqual(await db.insert("event", { what: "a" }), { what: "a", why: null });
    for (const call of [
      () => db.find("event", 1),
      () => db.update("event", { what: "b" }),
      () => db.delete("event", 1),
      () => db.upsert("event", { what: "b" }),
      () => db.page("event", { limit: 1 }),
    ]) {
      await refused(call, "INVALID_QUERY", /no primary key on table "event"/);
    }
  });

  test("a table in another SQL schema", async () => {
    const { db, driver } = await fixture(target, [], {
      before: [["ATTACH ':memory:' AS other", "CREATE SCHEMA other", null]],
    });
    const sqlSchema = target.engine === "mysql" ? (await db.query(sql`SELECT DATABASE() AS name`))[0].name : "other";
    await db.exec(sql`CREATE TABLE ${sql.id(sqlSchema, "node")} (id integer PRIMARY KEY, node_id integer)`);
    const node = defineTable({
      name: "node",
      sqlSchema,
      columns: { id, nodeId: "integer" },
      relations: { nodes: { kind: "hasMany", table: "node" } },
    });
    const other = createMapper(defineSchema([node]), driver);
    await other.insert("node", { id: 1, nodeId: 2 });
    await other.upsert("node", { id: 1, nodeId: 3 });
    await other.update("node", { id: 1, nodeId: 1 });
    assert.deepEqual(ids((await other.findBy("node", {}, { include: { nodes: true }, strategy: "join" })).nodes), [1]);
    await other.delete("node", 1);
  });
}
