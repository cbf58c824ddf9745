// Calls that are made together must get what the same calls get one by one.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createMapper, defineSchema, defineTable, gt, oneOf, sql } from "../../lib/index.ts";
import { fixture, id, nullable, pick, range, refused } from "../support/fixture.ts";
import { barrier, clients, liveDatabase } from "../support/live.ts";
import { postgresJsClients } from "../support/postgres-js.ts";
import { sqlJs } from "../support/targets.ts";

const key = (type) => ({ type, primaryKey: true });
const schema = defineSchema(
  [
    {
      name: "author",
      columns: { id, tenantId: "integer", name: "text", photo: nullable("blob"), info: nullable("json") },
      relations: { books: { kind: "hasMany", table: "book" } },
    },
    {
      name: "book",
      columns: { id, authorId: nullable("integer"), title: "text", code: nullable("text") },
      relations: {
        author: { kind: "belongsTo", table: "author" },
        label: { kind: "belongsTo", table: "label", foreignKey: "code" },
      },
    },
    { name: "label", columns: { id: key("text"), n: "integer" } },
    { name: "padded", columns: { id: key("text") } },
    { name: "token", columns: { id: key("uuid") } },
    // The descriptor allows any text, so on PostgreSQL it is the server that refuses a bad id.
    { name: "textToken", sqlName: "token", columns: { id: key("text") } },
    { name: "price", columns: { id: key("decimal") } },
    { name: "pair", columns: { a: id, b: key("text") } },
    { name: "missing", columns: { id } },
  ].map(defineTable),
);
const UUID = "0a000000-0000-4000-8000-00000000000b";

/** Author 4 and book 9 have a NULL that their descriptors do not allow, so they cannot be read. */
function tables(server) {
  const of = (postgres, mysql) => pick(server, ["", postgres, mysql]);
  const ignoresCase = of("text COLLATE any_case", "varchar(20) CHARACTER SET latin1");
  return `${of("CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level1', deterministic = false);", "")}
    CREATE TABLE author (id integer PRIMARY KEY, tenant_id integer, name text, photo ${of("bytea", "blob")}, info json);
    CREATE TABLE book (id integer PRIMARY KEY, author_id integer, title text, code ${ignoresCase});
    CREATE TABLE label (id ${ignoresCase} PRIMARY KEY, n integer);
    CREATE TABLE padded (id char(4) PRIMARY KEY);
    CREATE TABLE token (id ${of("uuid", "char(36)")} PRIMARY KEY);
    CREATE TABLE price (id decimal(6, 2) PRIMARY KEY);
    CREATE TABLE pair (a integer, b ${ignoresCase}, PRIMARY KEY (a, b));
    INSERT INTO author VALUES (1, 7, 'Ann', 'abc', '{"a": [1]}'), (2, 7, 'Bo', NULL, NULL), (3, 8, 'Cy', NULL, NULL),
      (4, 8, NULL, NULL, NULL), (5, 8, 'Di', NULL, NULL);
    INSERT INTO book VALUES (1, 1, 'A', 'AB'), (2, 1, 'B', 'ab'), (3, 2, 'C', 'x'), (4, 3, 'D', NULL), (9, 5, NULL, NULL);
    INSERT INTO label VALUES ('ab', 1), ('é', 2), ('?', 3);
    INSERT INTO padded VALUES ('ab'), ('abcd');
    INSERT INTO token VALUES ('${UUID}');
    INSERT INTO price VALUES (1.5);
    INSERT INTO pair VALUES (1, 'ab'), (2, 'ab')`;
}

const outcome = (promise) =>
  promise.then(
    (value) => ({ value }),
    ({ name, code, message }) => ({ name, code, message }),
  );
const finds = (table, list, options) => list.map((one) => (db) => db.find(table, one, options));

/** Every object that can be reached from a value. */
const objectsIn = (value) =>
  typeof value === "object" && value !== null ? [value, ...Object.values(value).flatMap(objectsIn)] : [];

for (const client of [...clients, postgresJsClients[0]]) {
  describe(`merged reads on ${client.name}`, { skip: client.skip }, () => {
    async function open(t, size = 4, options = {}) {
      const database = await liveDatabase(t, client, tables(client.server));
      const driver = client.driver(await client.pool(database.url, size));
      const log = [];
      const logger = { debug: (entry) => log.push(entry), error: (entry) => log.push(entry) };
      const db = database.mapper(driver, { logger, logValues: true, ...options }, schema);
      const unmerged = createMapper(schema, driver, { mergeReads: false });
      /** Compares the calls made together with the calls made one by one, and checks how many statements they ran. */
      async function same(calls, statements) {
        const expected = [];
        for (const call of calls) expected.push(await outcome(call(unmerged)));
        log.length = 0;
        const outcomes = await Promise.all(calls.map((call) => outcome(call(db))));
        assert.deepEqual(outcomes, expected);
        if (statements !== undefined) assert.equal(log.length, statements);
        return outcomes.map(({ value, code }) => code ?? value);
      }
      return { ...database, db, driver, log, logger, same };
    }

    test("finds, gets and loads with the same options share statements", async (t) => {
      const { same, db, driver, log, logger } = await open(t);
      const got = await same([...finds("author", [2, 1, 99, { id: 3 }]), (db) => db.get("author", 98)], 1);
      assert.deepEqual([got[0].name, got[1].name, got[2], got[4]], ["Bo", "Ann", null, "NOT_FOUND"]);
      assert.equal(log[0].table, "author");
      await same(finds("author", [1, 2, 3], { select: ["name"], where: { tenantId: 7 } }), 1);
      await same(finds("book", [1, 3, 4], { compute: { by: "author.name" }, having: { by: gt("Ann") } }), 1);
      await same(finds("author", [1, 2, 3], { compute: { n: { count: "books", where: { id: gt(1) } } } }), 1);
      await same(finds("author", [1, 2, 3], { include: { books: { include: { label: true } } } }), 3);
      for (const books of [true, { select: ["title"] }, { orderBy: { field: "id", desc: true }, limit: 1 }]) {
        const rows = [{ id: 1 }, { id: 2 }, { id: 99 }].map((row) => (db) => db.load("author", row, { books }));
        await same(rows, 1);
        const lists = [range(3), [2, 2, 1], []].map((list) => list.map((id) => ({ id })));
        await same(
          lists.map((list) => (db) => db.load("author", list, { books })),
          1,
        );
      }
      const afterAwaits = (n) => async (db) => {
        for (let i = 0; i < n * 3; i++) await null;
        return db.find("author", n);
      };
      await same(range(3).map(afterAwaits), 1);
      await same(
        [1, 2].flatMap((n) => [(db) => db.find("author", n), (db) => db.count("book")]),
        3,
      );

      log.length = 0;
      const off = createMapper(schema, driver, { logger, mergeReads: false });
      await Promise.all([off.find("author", 1), off.find("author", 2), db.find("author", 1)]);
      assert.equal(new Set(log.map((entry) => entry.sql)).size, 1);
      assert.equal(log.length, 3);
    });

    test("calls that differ in scope or options, or hold a fragment, do not", async (t) => {
      const { same } = await open(t);
      const as = (tenantId, call) => (db) => call(db.with({ scope: { author: { tenantId } } }));
      const everyone = (calls) => calls.flatMap((call) => [as(7, call), as(8, call), call]);
      const got = await same(everyone(finds("author", [1, 3])), 3);
      assert.deepEqual(
        got.map((row) => row?.id),
        [1, undefined, 1, undefined, 3, 3],
      );
      await same(everyone([1, 3].map((id) => (db) => db.load("author", { id }, ["books"]))), 3);
      await same(everyone([1, 3].map((authorId) => (db) => db.load("book", { authorId }, ["author"]))), 3);
      const options = [{ where: { name: "Ann" } }, { where: { name: "Bo" } }, { omit: ["name"] }, undefined];
      await same(
        options.flatMap((one) => finds("author", [1, 2], one)),
        4,
      );
      await same(finds("author", [1, 2], { where: sql`1 = 1` }), 2);
      await same(finds("author", [1, 1], { compute: { n: { type: "integer", sql: sql`1 + 1` } } }), 2);
      await same(finds("author", [1, 2], { include: ["books"], strategy: "join" }), 2);
    });

    test("a bad id or an unreadable row fails only its own call", async (t) => {
      const { same, db } = await open(t);
      const got = await same(finds("author", [1, "x", null, 4, 2 ** 40, 1.5, 2]), 1);
      assert.deepEqual([got[0].id, got[1], got[3], got[6].id], [1, "INVALID_VALUE", "INVALID_VALUE", 2]);
      const trees = await same(finds("author", [1, 5, 2], { include: ["books"] }), 2);
      assert.deepEqual([trees[0].books.length, trees[1]], [2, "INVALID_VALUE"]);
      await same(
        [{ id: 1 }, { id: 5 }, { id: "x" }, {}, null].map((row) => (db) => db.load("author", row, ["books"])),
        1,
      );
      assert.deepEqual((await same(finds("textToken", [UUID, "nonsense"])))[0], { id: UUID });
      await same(finds("label", ["ab", "a\0b", "\ud800"]));
      await same(finds("author", [1, 2], { where: { nmae: 1 } }), 0);
      for (const table of ["missing", "author"]) {
        const [a, b] = await Promise.allSettled([db.find(table, 4), db.find(table, 4)]);
        assert.notEqual(a.reason, b.reason);
      }
    });

    test("each caller gets objects of its own", async (t) => {
      const { same } = await open(t);
      const include = { books: { include: { author: true } } };
      const found = await same(finds("author", [1, 1, 1], { include }), 3);
      const loaded = await same(
        range(2).map(() => (db) => db.load("book", { authorId: 1 }, ["author"])),
        1,
      );
      const objects = [...found, ...loaded].flatMap((row) => [...new Set(objectsIn(row))]);
      assert.equal(new Set(objects).size, objects.length);
      found[0].photo.fill(0);
      assert.deepEqual([...found[1].photo], [97, 98, 99]);
    });

    test("the database decides which keys are equal", async (t) => {
      const { same } = await open(t);
      const labels = await same(finds("label", ["AB", "ab", "ab ", "É", "e", "x", "?", ""]), 1);
      assert.deepEqual([labels[0].n, labels[1].n, labels[3].n], [1, 1, 2]);
      await same(finds("label", ["ab", "😀", "ж"]));
      await same(finds("padded", ["ab", "ab ", "ab    ", "abcd", "abcde"]), 1);
      await same(finds("token", [UUID, UUID.toUpperCase(), UUID.replace("b", "c")]), 1);
      await same(finds("price", ["1.5", "1.50", "1.501"]));
      await same(
        finds("pair", [
          { a: 1, b: "AB" },
          { a: 2, b: "ab" },
          { a: 3, b: "ab" },
        ]),
        1,
      );
      await same(
        ["AB", "ab", "x", null].map((code) => (db) => db.load("book", { code }, ["label"])),
        1,
      );
    });

    test("a merged statement has at most 1,000 keys, and no long one", async (t) => {
      const { db, log, same } = await open(t);
      const rows = await Promise.all(range(2500).map((n) => db.find("author", n, { select: ["id"] })));
      assert.deepEqual(
        rows,
        range(2500).map((id) => (id <= 5 ? { id } : null)),
      );
      const keysIn = ({ params }) => `${params}`.split(",").length;
      assert.deepEqual(log.map(keysIn).sort(), [1000, 1000, 500]);
      await same(finds("label", ["ab", "x".repeat(256), "y".repeat(256), "x"]), 3);
    });

    test("a change to the arguments after the call has no effect", async (t) => {
      const { same } = await open(t);
      const changing = (make, change) => (db) => {
        const argument = make();
        const result = db.find("author", 1, argument);
        change(argument);
        return result;
      };
      const named = () => ({ select: ["id"], where: { name: oneOf(["Ann"]), tenantId: 7 } });
      const changes = [
        ({ where }) => Object.assign(where, { tenantId: 8 }),
        ({ where }) => Object.assign(where, { unknown: 1 }),
        ({ select }) => select.push("name"),
        () => {},
      ];
      const got = await same(
        changes.map((change) => changing(named, change)),
        3,
      );
      assert.deepEqual(
        got,
        changes.map(() => ({ id: 1 })),
      );

      // One object serves every call of a loop.
      const [row, where] = [{}, {}];
      const reusing = (n) => (db) => {
        row.id = n;
        where.id = n + 1;
        return Promise.all([db.load("author", row, { books: { where } }), db.find("author", row)]);
      };
      assert.deepEqual(
        (await same([1, 2].map(reusing))).map(([{ books }]) => books[0].id),
        [2, 3],
      );
    });

    test("an abort fails only the calls that have that signal", async (t) => {
      const { db } = await open(t);
      // The abort comes before the statement is sent, or after that but before any reply can be read.
      for (const microtasks of [0, 100]) {
        const controller = new AbortController();
        const mappers = [db.with({ signal: controller.signal }), db, db.with({ signal: new AbortController().signal })];
        const calls = Promise.allSettled(mappers.flatMap((one) => [one.get("author", 1), one.get("author", 2)]));
        for (let i = 0; i < microtasks; i++) await null;
        controller.abort("stop");
        const got = (await calls).map(({ value, reason }) => reason ?? value.id);
        assert.deepEqual(got, ["stop", "stop", 1, 2, 1, 2]);
      }
    });

    test("a read and a write on one connection run in the order of their calls", async (t) => {
      const { db, driver } = await open(t, 1, { mergeReads: true });
      const other = createMapper(schema, driver);
      const writes = [
        (n) => db.updateWhere("label", { id: "ab" }, { n }),
        (n) => other.updateWhere("label", { id: "ab" }, { n }),
        (n) => db.exec(sql`UPDATE label SET n = ${n}`),
        (n) => db.transaction((tx) => tx.update("label", { id: "ab", n })),
      ];
      const read = async () => (await db.get("label", "ab")).n;
      await read();
      for (const [i, write] of writes.entries()) {
        const [a, b, , c, d] = await Promise.all([read(), read(), write(i + 2), read(), read()]);
        assert.deepEqual([a, b, c, d], [i + 1, i + 1, i + 2, i + 2]);
      }
      assert.deepEqual(await Promise.all([read(), read(), db.close()]), [5, 5, undefined]);
      await refused(read(), "CONNECTION_FAILED", /closed/);
    });

    test("calls that are repeated one by one finish although the mapper is closing", async (t) => {
      const { db, log } = await open(t);
      // PostgreSQL fails the first shared statement. The second has a key that is always looked up again.
      const calls = [
        db.find("textToken", UUID),
        db.find("textToken", "x"),
        db.find("label", "ab"),
        db.find("label", "ñ"),
      ];
      const outcomes = Promise.all(calls.map(outcome));
      for (let i = 0; i < 100; i++) await null;
      await db.close();
      const [token, , label, absent] = await outcomes;
      assert.deepEqual([token, label.value.n, absent], [{ value: { id: UUID } }, 1, { value: null }]);
      assert.ok(log.filter(({ sql }) => sql.includes("_keys")).length === 2 && log.length > 2);
    });

    test("a read does not join a statement that has begun", async (t) => {
      const { driver, admin } = await open(t);
      const [answered, released] = [barrier(2), barrier(2)];
      let held = false;
      async function acquire() {
        const connection = await driver.acquire();
        async function run(statement) {
          const result = await connection.run(statement, false);
          if (held) return result;
          held = true;
          await answered();
          await released();
          return result;
        }
        return { run, release: (broken) => connection.release(broken) };
      }
      const db = createMapper(schema, { ...driver, acquire }, { mergeReads: true });
      const read = async () => (await Promise.all([db.get("label", "ab"), db.get("label", "ab")])).map(({ n }) => n);
      const early = read();
      await answered();
      await admin("UPDATE label SET n = 9");
      assert.deepEqual(await read(), [9, 9]);
      await released();
      assert.deepEqual(await early, [1, 1]);
    });

    test("reads of a replica, of the primary and of a transaction stay apart", async (t) => {
      const replica = await open(t);
      await replica.admin("UPDATE author SET name = 'replica'");
      const { db, log } = await open(t, 4, { replicas: [replica.driver] });
      const names = (mapper, options) => [1, 2].map(async (n) => (await mapper.get("author", n, options)).name);
      const primary = db.with({ primary: true });
      assert.deepEqual(await Promise.all([...names(db), ...names(primary)]), ["replica", "replica", "Ann", "Bo"]);
      assert.equal(log.length, 2);
      await db.transaction(async (tx) => {
        await tx.update("author", { id: 1, name: "new" });
        const got = await Promise.all([...names(primary), ...names(tx), ...names(tx, { lock: "update" })]);
        assert.deepEqual(got, ["Ann", "Bo", "new", "Bo", "new", "Bo"]);
        const skipping = { lock: "update", skipLocked: true, select: ["id"] };
        const free = await db.transaction((other) => Promise.all([2, 3].map((n) => other.find("author", n, skipping))));
        assert.deepEqual(free, [null, { id: 3 }]);
      });
      await Promise.all(names(db, { lock: "update" }).map((call) => refused(call, "INVALID_QUERY", /transaction/)));
    });

    test("when no connection becomes free, each call fails once, with an error of its own", async (t) => {
      const { driver } = await open(t, 1);
      let asked = 0;
      const counting = { ...driver, acquire: () => ++asked && driver.acquire() };
      const impatient = createMapper(schema, counting, { waitTimeoutMs: 20, mergeReads: true });
      await createMapper(schema, driver).transaction(async () => {
        const [a, b] = await Promise.all([1, 2].map((n) => refused(impatient.find("author", n), "BUSY")));
        assert.notEqual(a, b);
        assert.equal(asked, 1);
      });
    });
  });
}

test("a driver that waits on no network runs each find at once", async () => {
  const { db, log } = await fixture(sqlJs, [{ name: "item", columns: { id } }]);
  const calls = [db.find("item", 1), db.find("item", 2)];
  assert.equal(log.length, 2);
  assert.deepEqual(await Promise.all(calls), [null, null]);
});
