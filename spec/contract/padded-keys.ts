// PostgreSQL pads a CHAR(n) with spaces, and the types on both sides of a join decide whether they count.
import assert from "node:assert/strict";
import { test } from "node:test";
import { createBuilder, sql } from "../../lib/index.ts";
import { fixture, id, ids, refused } from "../support/fixture.ts";
import { both, runBuilt } from "./relations.ts";

const TEXT = ["TEXT", "text", "VARCHAR(200)"];
const PAIRS = {
  "CHAR to VARCHAR": ["CHAR(5)", "VARCHAR(5)"],
  "CHAR to TEXT": ["CHAR(5)", TEXT],
  "VARCHAR to CHAR": ["VARCHAR(5)", "CHAR(5)"],
  "TEXT to CHAR": [TEXT, "CHAR(5)"],
  "VARCHAR to VARCHAR": ["VARCHAR(5)", "VARCHAR(5)"],
};

export function paddedKeys(target) {
  for (const [name, [referred, referring]] of Object.entries(PAIRS)) {
    async function insertParents(db, rows) {
      if (!target.isMysql || referred !== "CHAR(5)") return db.insertMany("parent", rows);
      // MySQL trims a CHAR, and its default collation counts spaces, so the key as given cannot read the row back.
      await refused(db.insertMany("parent", rows), "DATABASE_ERROR", /Give the key as it is stored/);
      await db.insertMany("parent", rows, { returning: false });
      return db.all("parent", { orderBy: "id" });
    }

    async function family() {
      const tagIds = { kind: "belongsToManyIds", table: "child", through: "link" };
      const made = await fixture(
        target,
        [
          {
            name: "parent",
            columns: { id: { type: "text", primaryKey: true } },
            relations: { children: { kind: "hasMany", table: "child" }, tagIds },
          },
          {
            name: "child",
            columns: { id, parentId: "text" },
            relations: { parent: { kind: "belongsTo", table: "parent" } },
          },
          { name: "link", columns: { parentId: { type: "text", primaryKey: true }, childId: id } },
        ],
        { types: { "parent.id": referred, "child.parentId": referring, "link.parentId": referring } },
      );
      const parents = await insertParents(made.db, [{ id: "ab" }, { id: "cd " }, { id: "whole" }]);
      const children = await made.db.insertMany(
        "child",
        ["ab", "ab ", "cd", "cd ", "whole"].map((parentId, i) => ({ id: i + 1, parentId })),
      );
      return { ...made, parents, children, builder: createBuilder(made.schema, made.driver.dialect) };
    }

    test(`keys from ${name} match the same rows as a join does`, async () => {
      const { db, driver, builder, parents, children } = await family();
      const pairs = await db.query(sql`SELECT p.id AS p, c.id AS c FROM parent p JOIN child c ON c.parent_id = p.id`);
      const childrenOf = (parent) =>
        children.filter((child) => pairs.some(({ p, c }) => p === parent.id && c === child.id));
      const parentOf = (child) => parents.find((parent) => childrenOf(parent).includes(child)) ?? null;
      assert.deepEqual(parentOf(children[0]), parents[0]);

      const trees = parents.map((parent) => ({ ...parent, children: childrenOf(parent) }));
      assert.deepEqual(await both(db, "parent", { include: { children: true } }), trees);
      assert.deepEqual(
        await both(db, "child", { include: { parent: true } }),
        children.map((child) => ({ ...child, parent: parentOf(child) })),
      );
      for (const [i, parent] of parents.entries()) {
        assert.deepEqual(await db.load("parent", parent, ["children"]), trees[i]);
        const built = builder.selectRelation("parent", parent, "children", { orderBy: "id" });
        assert.deepEqual(ids(await runBuilt(driver, built)), ids(trees[i].children));
      }
      for (const child of children)
        assert.deepEqual((await db.load("child", child, ["parent"])).parent, parentOf(child));
    });

    test(`links from ${name} are kept, removed and added`, async () => {
      const { db, driver, builder, parents } = await family();
      const [parent] = parents;
      const check = async (wanted) => {
        assert.deepEqual((await both(db, "parent", { include: { tagIds: true } }))[0].tagIds, wanted);
        assert.deepEqual(await runBuilt(driver, builder.selectRelation("parent", parent, "tagIds")), wanted);
        assert.equal(await db.count("link"), wanted.length);
      };
      await db.insertMany(
        "link",
        [1, 2].map((childId) => ({ parentId: "ab", childId })),
      );
      await db.syncIds("parent", parent.id, "tagIds", [2, 3]);
      await check([2, 3]);
      await db.syncIds("parent", parent.id, "tagIds", [3]);
      await check([3]);
      await runBuilt(driver, builder.insertRelationIgnore("parent", parent.id, "tagIds", [3, 4, 5]));
      await runBuilt(driver, builder.deleteRelationNotIn("parent", parent.id, "tagIds", [4, 5]));
      await check([4, 5]);
    });

    // Only a VARCHAR keeps the space on every engine.
    if (referred !== referring) continue;
    test(`links from ${name} sync for a key that ends in a space`, async () => {
      const { db } = await family();
      await db.syncIds("parent", "cd ", "tagIds", [1, 2]);
      await db.syncIds("parent", "cd ", "tagIds", [2, 3]);
      assert.deepEqual(
        await db.all("link", { orderBy: "childId" }),
        [2, 3].map((childId) => ({ parentId: "cd ", childId })),
      );
    });
  }
}
