// The text of each statement. spec/contract/ runs the same statements on real databases.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  binaryOp,
  createBuilder,
  defineSchema,
  defineTable,
  gt,
  mysql,
  oneOf,
  postgres,
  sql,
  sqlite,
} from "../../lib/index.ts";
import { id, refused } from "../support/fixture.ts";

const link = { kind: "belongsToManyIds", table: "tag", through: { sqlName: "l" } };
const schema = defineSchema([
  defineTable({
    name: "t",
    columns: {
      id: { type: "text", primaryKey: true, generate: "uuid" },
      n: "integer",
      v: { type: "integer", version: true },
    },
    relations: { tagIds: link },
  }),
  defineTable({ name: "tag", columns: { id, at: { type: "timestamp", touch: "write" } } }),
]);
const options = { newId: () => "new", now: () => new Date(0) };
const builders = [sqlite, postgres, mysql].map((dialect) => createBuilder(schema, dialect, options));
const [lite] = builders;

/** `expected` has an entry for SQLite, PostgreSQL and MySQL. Identifiers are unquoted, to keep it readable. */
function builds(name, build, expected) {
  test(name, () => {
    const shown = builders.map(build).map((built) => `${built.sql.replace(/["`]/g, "")} -- ${built.params.join(" ")}`);
    assert.deepEqual(shown, expected);
  });
}

builds(
  "select",
  (b) =>
    b.select("t", {
      select: ["n"],
      where: { n: gt(1), id: oneOf(["a", "b"]) },
      orderBy: { field: "n", desc: true },
      offset: 5,
    }),
  [
    "SELECT t.n FROM t WHERE t.n > ? AND t.id IN (?, ?) ORDER BY t.n DESC LIMIT -1 OFFSET ? -- 1 a b 5",
    'SELECT t.n FROM t WHERE t.n > $1::int8 AND t.id = ANY($2) ORDER BY t.n DESC LIMIT ALL OFFSET $3 -- 1 {"a","b"} 5',
    "SELECT t.n FROM t WHERE t.n > ? AND t.id IN (?, ?) ORDER BY t.n DESC LIMIT 18446744073709551615 OFFSET 5 -- 1 a b",
  ],
);

builds("selectById, with a lock", (b) => b.selectById("t", "a", { lock: "update", skipLocked: true }), [
  "SELECT t.id, t.n, t.v FROM t WHERE t.id = ? -- a",
  "SELECT t.id, t.n, t.v FROM t WHERE t.id = $1 FOR UPDATE SKIP LOCKED -- a",
  "SELECT t.id, t.n, t.v FROM t WHERE t.id = ? FOR UPDATE SKIP LOCKED -- a",
]);

builds(
  "count, with a fragment",
  (b) => b.count("t", sql`${sql.column("n")} IN (${sql.join([1, 2])}) OR '?' = ${"x"}`),
  [
    "SELECT COUNT(*) FROM t WHERE (t.n IN (?, ?) OR '?' = ?) -- 1 2 x",
    "SELECT COUNT(*) FROM t WHERE (t.n IN ($1, $2) OR '?' = $3) -- 1 2 x",
    "SELECT COUNT(*) FROM t WHERE (t.n IN (?, ?) OR '?' = ?) -- 1 2 x",
  ],
);

builds("insert", (b) => b.insert("t", { n: 1 }), [
  "INSERT INTO t (id, n, v) VALUES (?, ?, ?) RETURNING t.id, t.n, t.v -- new 1 0",
  "INSERT INTO t (id, n, v) VALUES ($1, $2, $3) RETURNING t.id, t.n, t.v -- new 1 0",
  "INSERT INTO t (id, n, v) VALUES (?, ?, ?) -- new 1 0",
]);

builds("upsert", (b) => b.upsert("t", { id: "a", n: 1 }), [
  "INSERT INTO t (id, n, v) VALUES (?, ?, ?) ON CONFLICT (id) DO UPDATE SET n = excluded.n, v = t.v + 1 RETURNING t.id, t.n, t.v -- a 1 0",
  "INSERT INTO t (id, n, v) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET n = excluded.n, v = t.v + 1 RETURNING t.id, t.n, t.v -- a 1 0",
  "INSERT INTO t (id, n, v) VALUES (?, ?, ?) ON DUPLICATE KEY UPDATE id = IF(~0 + ((id = VALUES(id)) IS NOT TRUE), id, id), n = VALUES(n), v = t.v + 1 -- a 1 0",
]);

builds("updateById", (b) => b.updateById("t", { id: "a", n: 1, v: 7 }), [
  "UPDATE t SET n = ?, v = t.v + 1 WHERE t.id = ? AND t.v = ? RETURNING t.id, t.n, t.v -- 1 a 7",
  "UPDATE t SET n = $1, v = t.v + 1 WHERE t.id = $2 AND t.v = $3::int8 RETURNING t.id, t.n, t.v -- 1 a 7",
  "UPDATE t SET n = ?, v = t.v + 1 WHERE t.id = ? AND t.v = ? -- 1 a 7",
]);

builds("updateWhere", (b) => b.updateWhere("tag", { at: null }, { id: 2 }), [
  "UPDATE tag SET id = ?, at = ? WHERE tag.at IS NULL -- 2 1970-01-01 00:00:00",
  "UPDATE tag SET id = $1, at = $2 WHERE tag.at IS NULL -- 2 1970-01-01T00:00:00.000Z",
  "UPDATE tag SET id = ?, at = ? WHERE tag.at IS NULL -- 2 1970-01-01 00:00:00",
]);

builds("deleteById", (b) => b.deleteById("t", { id: "a", v: 7 }), [
  "DELETE FROM t WHERE t.id = ? AND t.v = ? -- a 7",
  "DELETE FROM t WHERE t.id = $1 AND t.v = $2::int8 -- a 7",
  "DELETE FROM t WHERE t.id = ? AND t.v = ? -- a 7",
]);

builds("deleteWhere", (b) => b.deleteWhere("t", { id: binaryOp("not like", "a%") }), [
  "DELETE FROM t WHERE (t.id not like ?) -- a%",
  "DELETE FROM t WHERE (t.id not like $1) -- a%",
  "DELETE FROM t WHERE (t.id not like ?) -- a%",
]);

builds("deleteRelationNotIn", (b) => b.deleteRelationNotIn("t", "a", "tagIds", [1, 2, 1]), [
  "DELETE FROM l WHERE l.t_id = ? AND NOT (l.tag_id IN (?, ?)) -- a 1 2",
  "DELETE FROM l WHERE l.t_id = $1 AND NOT (l.tag_id = ANY($2::int8[])) -- a {1,2}",
  "DELETE FROM l WHERE l.t_id = ? AND NOT (l.tag_id IN (?, ?)) -- a 1 2",
]);

test("an empty list of ids deletes every link, and inserts none", () => {
  assert.equal(lite.deleteRelationNotIn("t", "a", "tagIds", []).sql, 'DELETE FROM "l" WHERE "l"."t_id" = ?');
  assert.equal(lite.insertRelationIgnore("t", "a", "tagIds", []), null);
});

test("a write carries the values that it generated", () => {
  assert.deepEqual(lite.insert("t", { n: 1 }).generated, { id: "new", v: 0 });
  assert.deepEqual(lite.updateById("t", { id: "a", v: 7 }).generated, { v: 8 });
  assert.deepEqual(lite.updateById("tag", { id: 1 }).generated, { at: new Date(0) });
});

test("a dialect is a plain object that a spread can change", () => {
  const builder = createBuilder(schema, { ...postgres, placeholder: (n) => `:p${n}`, quote: (name) => `[${name}]` });
  assert.equal(builder.count("t", { id: "a" }).sql, "SELECT COUNT(*) FROM [t] WHERE [t].[id] = :p1");
});

test("text is never taken for SQL", async () => {
  for (const op of ["= 1; DROP TABLE t", "--", "=/*", "= '' OR", ""])
    await refused(() => lite.count("t", { id: binaryOp(op, "") }), "INVALID_QUERY");
  await refused(() => sql("SELECT 1"), "INVALID_QUERY", /template tag/);
  await refused(() => sql.join([1, 2], ", "), "INVALID_QUERY");
  await refused(() => lite.select("t", { orderBy: "n DESC" }), "INVALID_QUERY");
  await refused(() => lite.select("t", { include: { tagIds: true }, strategy: "batch" }), "INVALID_QUERY", /mapper/);
});
