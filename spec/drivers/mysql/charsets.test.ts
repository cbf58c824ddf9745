import assert from "node:assert/strict";
import { test } from "node:test";
import { defineSchema, defineTable, not, oneOf } from "../../../lib/index.ts";
import { ids, range } from "../../support/fixture.ts";
import { liveDatabase, mysql2Client } from "../../support/live.ts";

const schema = defineSchema([
  defineTable({
    name: "word",
    columns: { id: { type: "text", primaryKey: true } },
    relations: { same: { kind: "belongsTo", table: "word", foreignKey: "id" } },
  }),
]);

for (const charset of ["ascii", "latin1", "utf8mb3", "utf8mb4"]) {
  test(`on MariaDB, a key that ${charset} cannot represent matches no other key`, {
    skip: mysql2Client.skip,
  }, async (t) => {
    const ddl = `CREATE TABLE word (id varchar(9) CHARACTER SET ${charset} PRIMARY KEY)`;
    const { url, mapper } = await liveDatabase(t, mysql2Client, ddl);
    const db = mapper(mysql2Client.driver(mysql2Client.pool(url)), {}, schema);
    const accented = charset === "ascii" ? [] : ["é?"];
    const rows = (keys) => keys.map((id) => ({ id }));
    await db.insertMany("word", rows(["a", "b?", "c?", ...accented]));

    const keys = ["A", "b😀", "c?", "é?"];
    const long = oneOf([...keys, ...range(1100).map(String)]);
    assert.deepEqual(ids(await db.all("word", { where: { id: long }, orderBy: "id" })), ["a", "c?", ...accented]);
    assert.deepEqual(ids(await db.all("word", { where: { id: not(long) } })), ["b?"]);
    const loaded = await db.load("word", rows(keys), ["same"]);
    assert.deepEqual(
      loaded.map(({ same }) => same?.id),
      ["a", undefined, "c?", accented[0]],
    );
  });
}
