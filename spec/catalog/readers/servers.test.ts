import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { introspect } from "../../../lib/catalog/index.ts";
import { nullable } from "../../support/fixture.ts";
import { mysql2, pg } from "../../support/targets.ts";
import { assertLines, described } from "../helpers.ts";

describe("PostgreSQL", { skip: pg.skip }, () => {
  after(() => pg.end());

  test("domains read as their base types, and arrays, ranges and the like as text", async () => {
    const { tables, db, warned, check } = await described(pg, [
      "CREATE DOMAIN amount AS numeric(8, 2) NOT NULL DEFAULT 1",
      "CREATE DOMAIN fee AS amount",
      "CREATE TYPE context AS (a int)",
      `CREATE TABLE t (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, ticket serial, fee fee, old int,
        tags text[], ns int[], span interval, during int4range, c context)`,
      "ALTER TABLE t DROP old",
      "INSERT INTO t (tags, ns, span, during, c) VALUES ('{a,b}', '{1}', '1 day', '[1,3)', ROW(1))",
    ]);
    assert.deepEqual(tables.t.columns.fee, { type: "decimal", scale: 2, hasDefault: true });
    assert.deepEqual(tables.t.columns.ticket, { type: "integer", hasDefault: true });
    assert.deepEqual(warned, ["t.tags", "t.ns", "t.span", "t.during", "t.c"]);
    assert.deepEqual(await db.all("t"), [
      { id: 1n, ticket: 1, fee: "1.00", tags: "{a,b}", ns: "{1}", span: "1 day", during: "[1,3)", c: "(1)" },
    ]);
    const columns = { ns: nullable("text", { sqlType: "int4[]" }), span: nullable("text") };
    assertLines(await check([{ name: "t", columns }]), [/^t.span: .* set "sqlType" to "interval"/]);
  });

  test("partitions are left out, and only a non-partial unique index on columns makes a relation one to one", async () => {
    const { tables } = await described(pg, [
      "CREATE TABLE p (id int PRIMARY KEY) PARTITION BY RANGE (id)",
      "CREATE TABLE p1 PARTITION OF p DEFAULT",
      "CREATE TABLE partial (p_id int REFERENCES p, x int)",
      "CREATE UNIQUE INDEX ON partial (p_id) WHERE x > 0",
      "CREATE UNIQUE INDEX ON partial (p_id, abs(x))",
      "CREATE TABLE covering (p_id int REFERENCES p, x int, UNIQUE (p_id) INCLUDE (x))",
      "CREATE MATERIALIZED VIEW m AS SELECT id FROM p",
      "CREATE TABLE nothing ()",
    ]);
    assert.deepEqual(Object.keys(tables), ["covering", "m", "p", "partial"]);
    assert.deepEqual(tables.p.relations, {
      covering: { kind: "hasOne", table: "covering" },
      partials: { kind: "hasMany", table: "partial" },
    });
  });

  test("another schema is read on request, and a foreign key into one that was not read is reported", async () => {
    const statements = [
      "CREATE SCHEMA other",
      "CREATE TABLE other.account (id int PRIMARY KEY)",
      'CREATE TABLE account (id int PRIMARY KEY, owner_id int REFERENCES other.account, "ID" int)',
    ];
    const alone = await described(pg, statements);
    assert.deepEqual([alone.tables.account.relations, alone.warned], [undefined, ["account", "account.ownerId"]]);
    const { tables, driver, descriptors } = await described(pg, statements, { sqlSchemas: ["other"] });
    assert.deepEqual(tables.account.relations, { owner: { kind: "belongsTo", table: "otherAccount" } });
    assert.deepEqual(await introspect(driver, { sqlSchemas: ["public", "other"] }), descriptors);
  });
});

describe("MariaDB", { skip: mysql2.skip }, () => {
  after(() => mysql2.end());

  test("MariaDB's own types map to the values that they hold", async () => {
    const { db, warned, tables } = await described(mysql2, [
      `CREATE TABLE t (flag BIT(1), bits BIT(4), level TINYINT(1), y YEAR, big BIGINT UNSIGNED, s SET('text', 'b'),
        place POINT, long_text LONGTEXT, zero DATETIME, mood ENUM('😀', 'a') CHARSET utf8mb4, word VARCHAR(4) NOT NULL DEFAULT 'NULL')`,
      "SET STATEMENT sql_mode = '' FOR INSERT INTO t VALUES (1, 5, 2, 2024, 18446744073709551615, 'text,b', POINT(1, 2), '[1]', 0, '😀', '')",
    ]);
    assert.deepEqual(warned, ["t.bits", "t.s", "t.place", "t.zero", "t.mood"]);
    assert.deepEqual(tables.t.columns.word, { type: "text", hasDefault: true });
    assert.deepEqual(await db.all("t"), [
      {
        flag: true,
        bits: "101",
        level: 2,
        y: 2024,
        big: 18446744073709551615n,
        s: "text,b",
        place: "POINT(1 2)",
        longText: "[1]",
        zero: "0000-00-00 00:00:00",
        mood: "😀",
        word: "",
      },
    ]);
  });

  test("a JSON check belongs to its own table, and sequences, history and broken views are left out", async () => {
    const { tables, warned } = await described(mysql2, [
      "CREATE TABLE a (id INT PRIMARY KEY, doc JSON NOT NULL) WITH SYSTEM VERSIONING",
      "CREATE TABLE b (doc LONGTEXT NOT NULL)",
      "CREATE SEQUENCE numbers",
      "CREATE TABLE lost (id INT)",
      "CREATE VIEW stale AS SELECT id FROM lost",
      "DROP TABLE lost",
    ]);
    assert.deepEqual(tables, {
      a: { name: "a", columns: { id: { type: "integer", primaryKey: true }, doc: "json" } },
      b: { name: "b", columns: { doc: "text" } },
    });
    assert.deepEqual(warned, ["stale"]);
  });
});
