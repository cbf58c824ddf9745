// An application with several tenants: scopes, soft delete, and the builder under both.
import assert from "node:assert/strict";
import * as p from "plainmeta";
import { ensureTables } from "plainmeta/ddl";
import { sqlJsDriver } from "plainmeta/drivers";
import initSqlJs, { type SqlValue } from "sql.js";
import { fails, NOW } from "./shop.js";

const id = { type: "integer", primaryKey: true, autoIncrement: true } as const;
const schema = p.defineSchema([
  p.defineTable({
    name: "post",
    columns: {
      id,
      tenantId: "integer",
      slug: "text",
      draft: { type: "boolean", default: false },
      deletedAt: { type: "timestamp", nullable: true, softDelete: true },
    },
    relations: {
      comments: { kind: "hasMany", table: "comment" },
      flags: { kind: "hasMany", table: "flag" },
      tags: { kind: "belongsToMany", table: "tag", through: { sqlName: "post_tag" } },
    },
    indexes: [{ columns: ["tenantId", "slug"], unique: true, where: { deletedAt: null } }],
  }),
  p.defineTable({
    name: "comment",
    columns: { id, postId: "integer", text: "text" },
    relations: { post: { kind: "belongsTo", table: "post" } },
  }),
  p.defineTable({ name: "flag", columns: { id, postId: "integer", reason: "text" } }),
  p.defineTable({ name: "tag", columns: { id, tenantId: "integer" } }),
]);
type Blog = p.Mapper<typeof schema>;

const database = new (await initSqlJs()).Database();
const driver = sqlJsDriver(database);
await ensureTables(schema, driver);
const db = p.createMapper(schema, driver, { now: () => NOW });
await db.insertMany("post", [
  { tenantId: 7, slug: "open" },
  { tenantId: 7, slug: "flagged" },
  { tenantId: 7, slug: "draft", draft: true },
  { tenantId: 8, slug: "theirs" },
]);
await db.insertMany(
  "comment",
  [1, 2, 3, 4].map((postId) => ({ postId, text: "hello" })),
);
await db.insert("flag", { postId: 2, reason: "spam" });
await db.insertMany("tag", [{ tenantId: 7 }, { tenantId: 8 }]);

async function sees(mapper: Blog, table: "post" | "comment", ids: number[]): Promise<void> {
  const rows = await mapper.all(table, { select: ["id"], orderBy: "id" });
  assert.deepEqual(
    rows.map((row) => row.id),
    ids,
  );
}

const mine: Blog = db.with({ scope: { "*": { tenantId: 7 }, comment: { post: p.some() } } });
await sees(mine, "post", [1, 2, 3]);
await sees(mine, "comment", [1, 2, 3]);
assert.equal(await mine.find("post", 4), null);
assert.equal(await mine.transaction((tx) => tx.count("comment")), 3);
assert.deepEqual(await mine.aggregate("comment", { groupBy: "post.tenantId", count: true }), [
  { "post.tenantId": 7, count: 3 },
]);

// A filter that names the tenant itself, and one that relies on an earlier call.
await sees(db.with({ scope: { comment: { post: p.some({ tenantId: 8 }) } } }), "comment", [4]);
const tenant = db.with({ scope: { "*": { tenantId: 7 } } });
await sees(tenant.with({ scope: { comment: { post: p.some() } } }), "comment", [1, 2, 3]);

// Further calls narrow, and never widen.
const published = mine.with({ scope: { post: { draft: false } } });
await sees(published, "post", [1, 2]);
await sees(published.with({ scope: { post: { tenantId: p.oneOf([7, 8]) } } }), "post", [1, 2]);
await sees(mine.with({ scope: { "*": { tenantId: 8 } } }), "post", []);
await sees(mine.with({ scope: { post: p.or({ draft: true }, { slug: p.ne("open") }) } }), "post", [2, 3]);
await sees(mine.with({ scope: { post: p.sql`length(${p.sql.column("slug")}) = ${4}` } }), "post", [1]);

const unflagged = tenant.with({ scope: { post: { flags: p.none() } } });
await sees(unflagged, "post", [1, 3]);
await sees(unflagged.with({ scope: { comment: { post: p.some({ draft: false }) } } }), "comment", [1]);
await sees(tenant.with({ scope: { post: { flags: p.every({ reason: "typo" }) } } }), "post", [1, 3]);
await sees(tenant.with({ scope: { post: p.not({ flags: p.some() }) } }), "post", [1, 3]);
// Hiding the flags afterwards does not bring the flagged post back.
await sees(unflagged.with({ scope: { flag: { reason: "typo" } } }), "post", [1, 3]);
await fails(unflagged.update("post", { id: 2, slug: "fixed" }), "NOT_FOUND");
assert.equal(await unflagged.updateWhere("post", { draft: false }, { slug: "first" }), 1);

await fails(mine.delete("post", 4), "NOT_FOUND");
await fails(mine.update("post", { id: 1, tenantId: 8 }), "CHECK_VIOLATION");
await fails(mine.update("comment", { id: 1, postId: 4 }), "CHECK_VIOLATION");
await fails(mine.insert("comment", { postId: 4, text: "hello" }), "CHECK_VIOLATION");
await fails(mine.upsert("post", { id: 4, tenantId: 7, slug: "taken" }), "UNIQUE_VIOLATION");
await fails(mine.syncIds("post", 1, "tags", [2]), "FOREIGN_KEY_VIOLATION");
await mine.syncIds("post", 1, "tags", [1]);
assert.deepEqual((await mine.find("post", 1, { include: { tags: true } }))?.tags, [{ id: 1, tenantId: 7 }]);
assert.equal(await mine.updateWhere("comment", p.everyRow, { text: "edited" }), 3);
assert.equal((await mine.insert("comment", { postId: 1, text: "again" })).id, 5);

await mine.delete("post", 1);
await sees(mine, "post", [2, 3]);
await sees(mine, "comment", [2, 3]);
const withBin = mine.with({ deleted: true });
await sees(withBin, "post", [1, 2, 3]);
assert.deepEqual((await withBin.findBy("post", { deletedAt: p.isNull(false) }))?.deletedAt, NOW);
const conflict = { on: ["tenantId", "slug"], indexWhere: { deletedAt: null } } as const;
const again = await mine.upsert("post", { tenantId: 7, slug: "first" }, conflict);
assert.notEqual(again.id, 1);
assert.equal((await mine.upsert("post", { tenantId: 7, slug: "first", draft: true }, conflict)).id, again.id);
await withBin.delete("post", again.id);
await withBin.update("post", { id: 1, deletedAt: null });
await sees(db.with({ deleted: true }), "post", [1, 2, 3, 4]);
await sees(mine, "comment", [1, 2, 3, 5]);

const builder = p.createBuilder(schema, p.sqlite, { scope: { "*": { tenantId: 8 } }, deleted: false });
const run = ({ sql, params }: p.Built) => database.exec(sql, params as SqlValue[])[0]?.values;
assert.deepEqual(run(builder.count("post")), [[1]]);
assert.throws(() => builder.insert("post", { tenantId: 7, slug: "other" }), { code: "CHECK_VIOLATION" });
run(builder.deleteWhere("post", p.everyRow));
await sees(db, "post", [1, 2, 3]);
