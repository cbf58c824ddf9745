// What MySQL 8 does differently from MariaDB, beyond the contract.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { checkSchema } from "../../lib/catalog/index.ts";
import { ensureTables, planTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable, not, oneOf } from "../../lib/index.ts";
import { described } from "../catalog/helpers.ts";
import { fixture, id, ids, range, refused } from "../support/fixture.ts";
import { mysql8 } from "../support/instances.ts";
import { mysql2Target } from "../support/targets.ts";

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
    assert.deepEqual([note.default, old.values, bytes.default], ["5 €", undefined, undefined]);
  });

  test("a table with such values and defaults lacks nothing once it is made", async () => {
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
});
