// The SQL that tableStatements returns and the schemas that it rejects. These tests need no database.
import assert from "node:assert/strict";
import { test } from "node:test";
import { tableStatements } from "../../lib/ddl/index.ts";
import { defineSchema, defineTable, mysql, postgres, sqlite } from "../../lib/index.ts";
import { id, nullable, refused, serial } from "../support/fixture.ts";

const statements = (dialect, ...descriptors) => tableStatements(defineSchema(descriptors.map(defineTable)), dialect);
const withColumn = (column) => ({ name: "t", columns: { c: column } });
const typeOn = (dialect, column) => /\n {2}.c. ?(.*?) NOT NULL/.exec(statements(dialect, withColumn(column))[0])[1];

test("a custom dialect that extends a built-in one is used", () => {
  const own = { ...postgres, name: "own", quote: (name) => `[${name}]` };
  assert.deepEqual(statements(own, withColumn("date")), ["CREATE TABLE [t] (\n  [c] date NOT NULL\n)"]);
});

test("anything but a schema and a dialect is refused", async () => {
  await refused(() => tableStatements([], sqlite), "INVALID_QUERY", /defineSchema/);
  await refused(() => tableStatements(defineSchema([]), "sqlite"), "INVALID_QUERY", /needs a dialect/);
});

test("a sqlType is used where the engine has it, and ignored where it would lose values", () => {
  const cases = [
    [{ type: "integer", sqlType: "smallint" }, ["INTEGER", "smallint", "smallint"]],
    [{ type: "integer", sqlType: "BOOLEAN" }, ["INTEGER", "bigint", "BIGINT"]],
    [{ type: "integer", sqlType: "int(10) unsigned" }, ["INTEGER", "bigint", "int(10) unsigned"]],
    [{ type: "text", sqlType: "NVARCHAR(9)" }, ["NVARCHAR(9)", "text", "LONGTEXT"]],
    [{ type: "text", sqlType: "citext" }, ["citext", "citext", "LONGTEXT"]],
    [{ type: "text", sqlType: "ANY" }, ["", "text", "LONGTEXT"]],
    [{ type: "text", sqlType: "time" }, ["", "time", "time"]],
    [{ type: "decimal", sqlType: "NUMERIC" }, ["NUMERIC", "numeric", "DECIMAL(65, 30)"]],
    [{ type: "decimal", scale: 2, sqlType: "NUMERIC(10,2)" }, ["NUMERIC(10,2)", "numeric(10, 2)", "DECIMAL(10, 2)"]],
    [{ type: "timestamp", sqlType: "DATETIME" }, ["DATETIME", "timestamptz(6)", "DATETIME(6)"]],
    [{ type: "text", sqlType: "text); DROP TABLE t; --" }, ["TEXT", "text", "LONGTEXT"]],
  ];
  for (const [column, types] of cases) {
    assert.deepEqual(
      [sqlite, postgres, mysql].map((dialect) => typeOn(dialect, column)),
      types,
      column.sqlType,
    );
  }
});

test("what an engine cannot create is rejected, and the error names it", async () => {
  const cases = [
    [mysql, withColumn({ type: "text", sqlType: "tsvector" }), /"tsvector", which MySQL lacks/],
    [postgres, withColumn({ type: "text", sqlType: "set" }), /"set", which PostgreSQL lacks/],
    [postgres, withColumn({ type: "text", sqlType: "int, d int" }), /which PostgreSQL lacks/],
    [postgres, withColumn({ type: "text", sqlName: "é".repeat(32) }), /over 63 bytes/],
    [mysql, { ...withColumn("text"), sqlName: "t".repeat(65) }, /over 64 characters/],
    [mysql, withColumn({ type: "text", sqlName: "c " }), /trailing space/],
    [mysql, withColumn({ type: "decimal", scale: 31 }), /"scale" of over 30/],
    [mysql, withColumn({ type: "text", primaryKey: true, maxLength: 769 }), /too long for MySQL/],
    [sqlite, withColumn({ type: "text", hasDefault: true }), /"hasDefault", but does not say what fills it/],
    [sqlite, withColumn({ type: "text", readOnly: true }), /"readOnly", but does not say what fills it/],
    [
      sqlite,
      { ...withColumn("text"), indexes: [{ columns: ["c"], sqlName: "T" }] },
      /Index "T" has the name of a table/,
    ],
  ];
  for (const [dialect, table, message] of cases)
    await refused(() => statements(dialect, table), "INVALID_SCHEMA", message);
});

test("both sides of a relation make one foreign key, and may not disagree on onDelete", async () => {
  const parent = (onDelete) => ({
    name: "a",
    columns: { id },
    relations: { bs: { kind: "hasMany", table: "b", onDelete } },
  });
  const child = (onDelete) => ({
    name: "b",
    columns: { aId: nullable("integer") },
    relations: { a: { kind: "belongsTo", table: "a", onDelete } },
  });
  assert.deepEqual(statements(postgres, parent("cascade"), child()).slice(2), [
    'CREATE INDEX "b_a_id_idx" ON "b" ("a_id")',
    'ALTER TABLE "b" ADD CONSTRAINT "b_a_id_fkey" FOREIGN KEY ("a_id") REFERENCES "a" ("id") ON DELETE CASCADE',
  ]);
  await refused(
    () => statements(postgres, parent("cascade"), child("set null")),
    "INVALID_SCHEMA",
    /both "cascade" and "set null"/,
  );
});

test("names that would be the same, or too long, end in a hash that never changes", () => {
  const unique = { type: "text", unique: true };
  const tables = [
    { name: "a_b", columns: { c: unique } },
    { name: "a", columns: { b_c: unique, ["é".repeat(30)]: unique } },
    { name: "p", columns: { id: serial, n: "integer" }, indexes: [{ columns: ["n"], unique: true, where: { n: 1 } }] },
  ];
  const names = statements(postgres, ...tables).flatMap((sql) => /INDEX "(.*?)"/.exec(sql)?.[1] ?? []);
  assert.deepEqual(names, ["a_b_c_key", "a_b_c_key_8a1d5c0c", `a_${"é".repeat(26)}_77dcb5ff`, "p_n_key_b0cd0012"]);
  assert.match(
    statements(mysql, tables[2])[1],
    /ADD COLUMN `_plainmeta_98c858f7` TINYINT AS \(IF\(`n` = 1, 1, NULL\)\)/,
  );
});
