// What MySQL 8 does differently from MariaDB, beyond the contract.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { checkSchema } from "../../../lib/catalog/index.ts";
import { ensureTables, planTables } from "../../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable, not, oneOf, sql } from "../../../lib/index.ts";
import { described } from "../../catalog/helpers.ts";
import { allPages } from "../../contract/paging.ts";
import { both } from "../../contract/relations.ts";
import { fixture, id, ids, nullable, range, refused } from "../../support/fixture.ts";
import { mysql8 } from "../../support/instances.ts";
import { mysql2Target } from "../../support/targets.ts";

describe("mysql2 on MySQL 8", { skip: mysql8.skip }, () => {
  const cleanUps = [];
  let target = null;
  before(async () => {
    const server = await mysql8.start({ after: (cleanUp) => cleanUps.push(cleanUp) });
    target = mysql2Target("mysql2", { server });
  });
  after(async () => {
    await target?.end();
    for (const cleanUp of cleanUps) await cleanUp();
  });

  test("checks and defaults that are not ASCII are described as they were written", async () => {
    const create = `CREATE TABLE t (id INT PRIMARY KEY, é VARCHAR(9) CHECK (é IN ('été', '日本', '😀', 'Ã©')),
      note TEXT DEFAULT ('5 €'), old VARCHAR(9) CHECK (old IN (_latin1 X'e9')), bytes VARBINARY(4) DEFAULT X'610062')`;
    const { tables } = await described(target, [create], { full: true });
    const { é, note, old, bytes } = tables.t.columns;
    assert.deepEqual(é.values, ["été", "日本", "😀", "Ã©"]);
    assert.deepEqual([note.default, old.values, bytes.default], ["5 €", undefined, "610062"]);
  });

  test("a table with such values and defaults matches its descriptor once it is created", async () => {
    const schemaWith = (values) =>
      defineSchema([
        defineTable({
          name: "item",
          columns: { id, season: { type: "text", values }, note: { type: "text", default: "5 €" } },
        }),
      ]);
    const schema = schemaWith(["été", "冬"]);
    const driver = await target.open();
    await ensureTables(schema, driver);
    assert.deepEqual([await ensureTables(schema, driver), await checkSchema(schema, driver)], [[], []]);
    const stored = await createMapper(schema, driver).insert("item", { id: 1, season: "冬" });
    assert.deepEqual(stored, { id: 1, season: "冬", note: "5 €" });
    assert.equal((await planTables(schemaWith(["été", "夏"]), driver)).problems[0].column, "season");
  });

  test("an enum of binary labels is read as text", async () => {
    const { db } = await described(target, [
      "CREATE TABLE t (e ENUM('a', 'b') CHARSET binary)",
      "INSERT INTO t VALUES ('b')",
    ]);
    assert.deepEqual(await db.all("t"), [{ e: "b" }]);
  });

  test("a document in a LONGTEXT column keeps the digits that a JSON column changes", async () => {
    const item = { name: "item", columns: { id, parsed: "json", text: "json" } };
    const { db } = await fixture(target, [item], { types: { "item.text": "LONGTEXT" } });
    const document = [0.9703342733820455];
    const { parsed, text } = await db.insert("item", { id: 1, parsed: document, text: document });
    assert.deepEqual(text, document);
    assert.ok(Math.abs(parsed[0] - document[0]) < 1e-15);
  });

  async function words(charset) {
    const word = {
      name: "word",
      columns: { id: { type: "text", primaryKey: true } },
      relations: { same: { kind: "belongsTo", table: "word", foreignKey: "id" } },
    };
    const { db } = await fixture(target, [word], { types: { "word.id": `VARCHAR(9) CHARACTER SET ${charset}` } });
    for (const key of ["a", "b?", "é?"]) await db.insert("word", { id: key });
    const rows = (keys) => keys.map((key) => ({ id: key }));
    return { db, load: async (keys) => (await db.load("word", rows(keys), ["same"])).map(({ same }) => same?.id) };
  }

  test("a key that utf8mb3 cannot hold matches no other key", async () => {
    const { db, load } = await words("utf8mb3");
    const keys = ["A", "b😀", "é?"];
    assert.deepEqual(await load(keys), ["a", undefined, "é?"]);
    for (const length of [1100, 5000]) {
      const long = oneOf([...keys, ...range(length).map(String)]);
      assert.deepEqual(ids(await db.all("word", { where: { id: long }, orderBy: "id" })), ["a", "é?"]);
      assert.deepEqual(ids(await db.all("word", { where: { id: not(long) } })), ["b?"]);
    }
  });

  test("several keys of a latin1 column are looked up if they are ASCII, and otherwise refused with the reason", async () => {
    const { load } = await words("latin1");
    assert.deepEqual([await load(["A", "b?"]), await load(["é?"])], [["a", "b?"], ["é?"]]);
    for (const key of ["é?", "b😀"]) await refused(load(["a", key]), "INVALID_VALUE", /Convert the column to utf8mb4/);
  });

  for (const collation of ["utf8mb4_bin", "utf8mb4_unicode_ci", "utf8mb4_0900_ai_ci", "latin1_swedish_ci"]) {
    test(`text in ${collation} is sorted by as many characters as paging allows`, async () => {
      const text = nullable("text");
      const item = {
        name: "item",
        columns: { id, itemId: "integer", a: text, b: text, c: text },
        relations: { items: { kind: "hasMany", table: "item" } },
      };
      const types = Object.fromEntries([..."abc"].map((key) => [`item.${key}`, `TEXT COLLATE ${collation}`]));
      const { db } = await fixture(target, [item], { types });
      const rowsOf = (length) =>
        range(40).map((n) => ({ id: n, itemId: 1, a: "", b: "", c: `${99 - n}`.padStart(length, "é") }));
      const expected = range(40).reverse();
      // Three long sort keys overflow the server's default sort buffer.
      const orderBy = ["a", "b", "c"];
      for (const length of [1102, 4096]) {
        await db.upsertMany("item", rowsOf(length));
        assert.deepEqual(ids(await db.all("item", { orderBy })), expected);
        assert.deepEqual(ids(await allPages(db, "item", { orderBy, limit: 15 })), expected);
        const [{ items }] = await both(db, "item", { where: { id: 1 }, include: { items: { orderBy, limit: 3 } } });
        assert.deepEqual(ids(items), [40, 39, 38]);
      }
      await db.upsertMany("item", rowsOf(4097));
      await refused(db.page("item", { orderBy, limit: 15 }), "LIMIT_EXCEEDED");
    });
  }

  async function sortedItems() {
    const item = { name: "item", columns: { id, v: "text" } };
    const { db } = await fixture(target, [item], { types: { "item.v": "TEXT COLLATE utf8mb4_bin" } });
    const store = (length) =>
      db.upsertMany(
        "item",
        range(3).map((n) => ({ id: n, v: `${9 - n}`.padStart(length, "x") })),
      );
    return { db, store };
  }

  test("a sorted read runs twice only the first time that it returns long text, and never with a fragment", async () => {
    const { db, store } = await sortedItems();
    for (const [length, where, runs] of [
      [200, {}, 1],
      [1100, {}, 2],
      [1100, {}, 1],
      [1100, sql`id > 0`, 1],
    ]) {
      await store(length);
      await db.transaction(async (tx) => {
        const selects = async () => Number((await tx.query(sql`SHOW SESSION STATUS LIKE 'Com_select'`))[0].Value);
        await tx.count("item");
        const before = await selects();
        assert.deepEqual(ids(await tx.all("item", { where, orderBy: "v" })), [3, 2, 1]);
        assert.equal((await selects()) - before, runs);
      });
    }
  });

  test("a session's own sort settings are kept if they are larger", async () => {
    const { db, store } = await sortedItems();
    await store(1);
    const compute = {
      length: { type: "integer", sql: sql`@@max_sort_length` },
      size: { type: "integer", sql: sql`@@sort_buffer_size` },
    };
    await db.transaction(async (tx) => {
      const settings = () => tx.findBy("item", { id: 1 }, { select: [], compute, orderBy: "v" });
      await tx.exec(sql`SET sort_buffer_size = 8388608`);
      assert.deepEqual(await settings(), { length: 16392, size: 8388608 });
      await tx.exec(sql`SET max_sort_length = 20000`);
      assert.deepEqual(await settings(), { length: 20000, size: 8388608 });
    });
  });
});
