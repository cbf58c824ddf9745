import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { checkSchema, introspect } from "../../lib/catalog/index.ts";
import { connect } from "../../lib/connect.ts";
import { ensureTables, planTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable } from "../../lib/index.ts";
import { chinooks } from "../support/chinook.ts";
import { mysql2, pg, sqlJs } from "../support/targets.ts";

const PARENTS_FIRST = "artist album genre mediaType track playlist playlistTrack employee customer invoice invoiceLine";

/** Every row of every table, and the results of a nested include and of a sum. */
async function contents(schema, db) {
  const rows = {};
  for (const name of PARENTS_FIRST.split(" "))
    rows[name] = await db.all(name, { orderBy: schema.table(name).primaryKey });
  const playlist = await db.find("playlist", 16, { include: { tracks: { include: { album: true } } } });
  return { rows, playlist, total: await db.aggregate("invoice", { sum: "total" }) };
}

for (const chinook of chinooks) {
  describe(`Chinook, introspected on ${chinook.name}`, { skip: chinook.skip }, () => {
    let [copy, source, schema, original] = [];
    before(async () => {
      copy = await chinook.load();
      source = await connect(copy.url);
      const descriptors = JSON.parse(JSON.stringify(await introspect(source, { full: true })));
      schema = defineSchema(descriptors.map(defineTable));
      original = await contents(schema, createMapper(schema, source));
    });
    after(async () => {
      await source.close();
      await copy.drop();
    });

    test("has nothing to add to the database that it came from", async () => {
      assert.deepEqual(await planTables(schema, source), { statements: [], problems: [], notes: [] });
    });

    for (const target of [sqlJs, pg, mysql2].filter(({ engine }) => engine !== chinook.engine)) {
      test(`is created and filled on ${target.name}, and reads the same`, { skip: target.skip }, async () => {
        const driver = await target.open();
        await ensureTables(schema, driver);
        const db = createMapper(schema, driver);
        for (const [name, rows] of Object.entries(original.rows)) await db.insertMany(name, rows, { returning: false });
        assert.deepEqual(await contents(schema, db), original);
        assert.deepEqual(await checkSchema(schema, driver), []);
        assert.deepEqual(await ensureTables(schema, driver), []);
      });
    }
  });
}

after(() => Promise.all([pg.end(), mysql2.end()]));
