import assert from "node:assert/strict";
import { test } from "node:test";
import { and, createBuilder, eq, gt, ne, not, oneOf, or } from "../../lib/index.ts";
import { fixture, id, refused } from "../support/fixture.ts";
import { runBuilt } from "./relations.ts";

const tenantId = { type: "integer", fromScope: true };
const linked = { kind: "belongsToManyIds", table: "tag" };
const TABLES = [
  { name: "tag", columns: { id } },
  {
    name: "post",
    columns: { id, tenantId, n: "integer" },
    relations: {
      tagIds: { ...linked, through: "postTag" },
      bySqlName: { ...linked, through: { sqlName: "post_tag" } },
    },
  },
  { name: "postTag", columns: { postId: id, tagId: id, tenantId } },
];

/** Each is the filters of one or more `with` calls. */
const EQUALITIES = {
  "a value": [{ tenantId: 7 }],
  eq: [{ tenantId: eq(7) }],
  "a list of one": [{ tenantId: oneOf([7]) }],
  and: [and({ tenantId: and(eq([7])) }, { tenantId: 7 })],
};
const OTHER_FORMS = {
  "a value and a range": [{ tenantId: and(gt(0), 7) }],
  "an or whose branches agree": [or({ tenantId: 7 }, and({ tenantId: eq(7) }, { tenantId: gt(1) }))],
  "two lists that share one value": [{ tenantId: oneOf([6, 7]) }, { tenantId: or(7, 8) }],
};
const under = (db, filters) => filters.reduce((mapper, filter) => mapper.with({ scope: { "*": filter } }), db);

export function fromScope(target) {
  for (const [name, filters] of Object.entries({ ...EQUALITIES, ...OTHER_FORMS })) {
    test(`every insert takes a fromScope column from ${name}`, async () => {
      const { db, driver, schema } = await fixture(target, TABLES);
      const mine = under(db, filters);
      const row = (n) => ({ id: n, n });
      assert.deepEqual(await mine.insert("post", row(1)), { id: 1, tenantId: 7, n: 1 });
      await mine.insertMany("post", [row(2), { ...row(3), tenantId: undefined }]);
      await mine.insertMany("post", [row(4), row(5)], { returning: false });
      assert.deepEqual(await mine.upsert("post", { id: 1, n: 9 }), { id: 1, tenantId: 7, n: 9 });
      await mine.upsertMany("post", [row(5), row(6)], { returning: false });
      assert.equal(await db.count("post", { tenantId: 7 }), 6);
      await refused(mine.insert("post", { ...row(9), tenantId: 5 }), "CHECK_VIOLATION");

      await db.insertMany("tag", [{ id: 1 }, { id: 2 }]);
      await mine.syncIds("post", 1, "tagIds", [1, 2]);
      await mine.syncIds("post", 2, "bySqlName", [1]);
      assert.equal(await db.count("postTag", { tenantId: 7 }), 3);

      if (!(name in EQUALITIES)) return;
      const builder = createBuilder(schema, driver.dialect, { scope: { "*": filters[0] } });
      assert.deepEqual(builder.insert("post", row(7)).generated, { tenantId: 7 });
      await runBuilt(driver, builder.insert("post", row(7)));
      await runBuilt(driver, builder.upsert("post", row(8)));
      assert.equal(await db.count("post", { tenantId: 7 }), 8);
    });
  }

  test("a fromScope column must be given unless the scope has exactly one value for it", async () => {
    const { db } = await fixture(target, TABLES);
    const vague = [oneOf([7, 8]), gt(6), ne(8), not(8), or(7, gt(8))].map((tenantId) => [{ tenantId }]);
    for (const filters of [[], [or({ tenantId: 7 }, { n: 1 })], [{ tenantId: 7 }, { tenantId: 8 }], ...vague])
      await refused(under(db, filters).insert("post", { id: 1, n: 1 }), "INVALID_VALUE", /"tenantId".*exactly one/);
    assert.equal(await db.count("post"), 0);
    assert.equal((await db.insert("post", { id: 1, n: 1, tenantId: 3 })).tenantId, 3);
  });
}
