// Common mistakes get a message that names the cause, and the way out.
import assert from "node:assert/strict";
import { test } from "node:test";
import { defineTable, gt, not, some, sql } from "../../lib/index.ts";
import { fixture, id, nullable, range, refused } from "../support/fixture.ts";

const deletedAt = nullable("timestamp", { softDelete: true });
const TABLES = [
  { name: "tag", columns: { id, deletedAt } },
  {
    name: "post",
    columns: { id, n: "integer" },
    relations: { tags: { kind: "belongsToMany", table: "tag", through: "postTag" } },
  },
  { name: "postTag", columns: { postId: id, tagId: id, deletedAt } },
];

export function messages(target) {
  test("a mistaken filter points to what was meant", async () => {
    const { db } = await fixture(target, TABLES);
    const read = (where) => db.all("post", { where, compute: { tagCount: { count: "tags" } } });
    await refused(read({ n: undefined }), "INVALID_VALUE", /omitUndefined/);
    await refused(read({ n: gt(undefined) }), "INVALID_VALUE", /omitUndefined/);
    await refused(read({ tags: undefined }), "INVALID_QUERY", /omitUndefined/);
    await refused(read({ n: some() }), "INVALID_QUERY", /some cannot be used on column/);
    await refused(read({ n: { gt: 1 } }), "INVALID_VALUE", /gt\(1\)/);
    await refused(read(not({ tagCount: 1 })), "INVALID_QUERY", /goes in "having"/);
    await refused(db.aggregate("post", { count: true, where: { count: 1 } }), "INVALID_QUERY", /goes in "having"/);
    await refused(read({ "tags.id": 1 }), "INVALID_QUERY", /tags: some\(\{ id/);
    const error = await refused(read(sql`n IN (${sql.join(range(70_000))})`), "LIMIT_EXCEEDED", /fragments/);
    assert.doesNotMatch(error.message, /oneOf/);
  });

  test("an error that soft delete causes says so, and blames no scope", async () => {
    const { db } = await fixture(target, TABLES);
    await db.insert("post", { id: 1, n: 1 });
    await db.insertMany("tag", [{ id: 1 }, { id: 2 }]);
    await db.syncIds("post", 1, "tags", [2]);
    await db.syncIds("post", 1, "tags", []);
    await db.delete("tag", 1);
    const now = new Date();
    for (const [call, code] of [
      [() => db.insert("tag", { id: 1 }), "UNIQUE_VIOLATION"],
      [() => db.upsert("tag", { id: 1 }), "UNIQUE_VIOLATION"],
      [() => db.syncIds("post", 1, "tags", [2]), "UNIQUE_VIOLATION"],
      [() => db.syncIds("post", 1, "tags", [1]), "FOREIGN_KEY_VIOLATION"],
      [() => db.insert("tag", { id: 3, deletedAt: now }), "CHECK_VIOLATION"],
      [() => db.update("tag", { id: 2, deletedAt: now }), "CHECK_VIOLATION"],
      [() => db.updateWhere("tag", { id: 2 }, { deletedAt: now }), "CHECK_VIOLATION"],
    ]) {
      const error = await refused(call, code, /soft-delete.*with\(\{ deleted: true \}\)/);
      assert.doesNotMatch(error.message, /scope/);
    }
    const scoped = db.with({ scope: { tag: { id: gt(0) } } });
    await refused(scoped.upsert("tag", { id: 1 }), "UNIQUE_VIOLATION", /outside the scope.*, or a soft-deleted row/);
  });

  test("a write to a generated column, and a default of CURRENT_TIMESTAMP, name the cause", async () => {
    const table = { name: "item", columns: { id, twice: nullable("integer") } };
    const { db } = await fixture(target, [table], { extras: { "item.twice": "GENERATED ALWAYS AS (id * 2) STORED" } });
    await assert.rejects(db.insert("item", { id: 1, twice: 5 }), /generated column|non-DEFAULT value/);
    const columns = { at: { type: "timestamp", default: "CURRENT_TIMESTAMP" } };
    await refused(() => defineTable({ name: "item", columns }), "INVALID_SCHEMA", /use "now"/);
  });
}
