import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { checkSchema, introspect } from "../../../lib/catalog/index.ts";
import { defineSchema, defineTable, sqlite } from "../../../lib/index.ts";
import { refused } from "../../support/fixture.ts";
import { sqlJs } from "../../support/targets.ts";
import { assertLines, database, described } from "../helpers.ts";

const oneColumn = (type, values) => [
  `CREATE TABLE t (c ${type})`,
  ...values.map((value) => `INSERT INTO t VALUES (${value})`),
];
const counted = (rows) => `WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s WHERE n < ${rows})`;

test("the declared type and the stored values determine the type together", async () => {
  const cases = [
    ["UNSIGNED BIG INT", ["1"], { type: "bigint" }, 1n],
    ["INTEGER", ["9007199254740993"], { type: "bigint" }, 9007199254740993n],
    ["INTEGER", ["1.5"], { type: "real", sqlType: "INTEGER" }, 1.5],
    ["INTEGER", ["1", "''"], { type: "text", sqlType: "INTEGER" }, "1"],
    ["NATIVE CHARACTER(70)", ["7"], { type: "text" }, "7"],
    ["TEXT", ["x'ff'"], { type: "blob", sqlType: "TEXT" }, new Uint8Array([255])],
    ["TEXT", ["'a'", "x'62'"], { type: "text", sqlType: "ANY" }, "a"],
    ["TEXT CHECK (json_valid(c))", ["'[1]'"], { type: "json" }, [1]],
    ["TEXT COLLATE NOCASE CHECK ([C] IN ('a'))", ["'A'"], { type: "text" }, "A"],
    ["TEXT /* CHECK (c IN ('a')) */", ["'a'"], { type: "text" }, "a"],
    ["TEXT CHECK (c IN ('a') OR c > 'x')", ["'a'"], { type: "text" }, "a"],
    ["JSON", [`'"${"x".repeat(2000)}"'`], { type: "json" }, "x".repeat(2000)],
    ["BOOLEAN", ["'t'"], { type: "text", sqlType: "BOOLEAN" }, "t"],
    ["POINT", ["'1 2'"], { type: "text", sqlType: "POINT" }, "1 2"],
    ["STRING", ["12"], { type: "text", sqlType: "STRING" }, "12"],
    ["", ["'007'"], { type: "text" }, "007"],
    ["", ["1", "2.5"], { type: "real" }, 1],
    ["", ["1", "'2'"], { type: "text", sqlType: "ANY" }, "1"],
    ["DATE", ["20240131"], { type: "integer", sqlType: "DATE" }, 20240131],
    ["DATETIME", ["20240131120000"], { type: "integer", sqlType: "DATETIME" }, 20240131120000],
    ["DATETIME", ["2460341.25"], { type: "real", sqlType: "DATETIME" }, 2460341.25],
    ["DATETIME", ["1706702400", "1706702400000"], { type: "integer", sqlType: "DATETIME" }, 1706702400],
    ["DATETIME", ["'31/01/2024'"], { type: "text", sqlType: "DATETIME" }, "31/01/2024"],
  ];
  for (const [type, values, shape, first] of cases) {
    const { tables, db, warned } = await described(sqlJs, oneColumn(type, values));
    const found = [tables.t.columns.c, (await db.all("t"))[0].c, warned];
    assert.deepEqual(found, [{ ...shape, nullable: true }, first, shape.sqlType ? ["t.c"] : []], `${type} ${values}`);
  }
});

test("each way of storing a time gets the format under which a filter finds it", async () => {
  const cases = [
    ["'2024-01-31 12:00:00'", undefined],
    ["'2024-01-31 12:00:00.000000'", "iso"],
    ["'2024-01-31 12:00:00.000 +00:00'", "iso"],
    ["'2024-01-31T12:00:00Z'", "iso"],
    ["'2024-01-31T13:00+01:00'", "iso"],
    ["1706702400", "unix"],
    ["1706702400000", "unixMs"],
  ];
  for (const [value, format] of cases) {
    const { tables, db, check } = await described(sqlJs, oneColumn("DATETIME NOT NULL", [value]));
    const c = new Date("2024-01-31T12:00:00Z");
    assert.deepEqual([tables.t.columns.c.format, await db.all("t", { where: { c } })], [format, [{ c }]], value);
    for (const other of [undefined, "unix", "unixMs"].filter((one) => one !== format)) {
      const advice = new RegExp(`They fit timestamp with ${format ? `format "${format}"` : "no format"}`);
      assertLines(await check([{ name: "t", columns: { c: { type: "timestamp", format: other } } }]), [advice]);
    }
  }
});

test("with no rows, a column's default determines its format, and check uses the declared type", async () => {
  const { tables, check } = await described(sqlJs, [
    `CREATE TABLE t (a DATETIME DEFAULT (unixepoch()), b DATETIME DEFAULT (strftime('%s') * 1000),
      c DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')), d DATETIME DEFAULT CURRENT_TIMESTAMP)`,
    "CREATE TABLE u (n INTEGER NOT NULL, s TEXT NOT NULL)",
  ]);
  assert.deepEqual(
    Object.values(tables.t.columns).map(({ format }) => format),
    ["unix", "unixMs", "iso", undefined],
  );
  const columns = { n: "timestamp", s: { type: "timestamp", format: "unix" } };
  assertLines(await check([{ name: "u", columns }]), [/^u.n: .* needs the format/, /^u.s: .* does not fit format/]);
});

test("a large table is sampled at both ends, and searched for a timestamp that is rarely set", async () => {
  for (const kind of ["", "WITHOUT ROWID"]) {
    const { tables } = await described(sqlJs, [
      `CREATE TABLE t (id INT PRIMARY KEY, late INT NOT NULL, seldom DATETIME) ${kind}`,
      `${counted(3000)} INSERT INTO t SELECT n, iif(n = 3000, 0.5, n), iif(n = 1500, 1706702400, NULL) FROM s`,
    ]);
    assert.deepEqual([tables.t.columns.late.type, tables.t.columns.seldom.format], ["real", "unix"]);
  }
});

test("only a rowid is autoIncrement, and a primary key that holds NULL is not described", async () => {
  const { tables, warned } = await described(sqlJs, [
    "CREATE TABLE a (id INTEGER PRIMARY KEY AUTOINCREMENT)",
    "CREATE TABLE b (id INTEGER PRIMARY KEY) WITHOUT ROWID",
    "CREATE TABLE c (id TEXT PRIMARY KEY)",
    "INSERT INTO c VALUES (NULL)",
  ]);
  assert.deepEqual(
    Object.values(tables).map(({ columns }) => columns.id),
    [
      { type: "integer", primaryKey: true, autoIncrement: true },
      { type: "integer", primaryKey: true },
      { type: "text", nullable: true },
    ],
  );
  assert.deepEqual(warned, ["c"]);
});

test("broken views and foreign keys are reported, and SQLite's own tables are left out", async () => {
  const { tables, warned } = await described(sqlJs, [
    "CREATE TABLE Parent (Id INTEGER PRIMARY KEY)",
    "CREATE TABLE child (a INT REFERENCES PARENT (ID), b INT REFERENCES lost, FOREIGN KEY (a) REFERENCES parent)",
    "CREATE VIEW stale AS SELECT * FROM lost",
    "CREATE VIRTUAL TABLE notes USING fts4(body)",
    "CREATE TEMP TABLE scratch (a INT)",
    "ANALYZE",
  ]);
  assert.deepEqual(Object.keys(tables), ["child", "notes", "parent"]);
  assert.deepEqual(Object.keys(tables.child.relations), ["aParent"]);
  assert.deepEqual(warned, ["notes.body", "stale", "child.b"]);
});

test("a virtual table whose module is missing is reported, and its storage is left out", async () => {
  const { tables, warned } = await described(sqlJs, [
    "CREATE TABLE search_data (id INTEGER PRIMARY KEY)",
    "CREATE TABLE user_data (id INTEGER PRIMARY KEY)",
    "PRAGMA writable_schema = ON",
    "INSERT INTO sqlite_master VALUES ('table', 'search', 'search', 0, 'CREATE VIRTUAL TABLE search USING absent(a)')",
    "PRAGMA writable_schema = RESET",
  ]);
  assert.deepEqual([Object.keys(tables), warned], [["userData"], ["search"]]);
});

test("a foreign key loads as SQLite matches it, however loosely its column is declared", async () => {
  for (const type of ["", "TEXT", "NUMERIC", "REAL", "BIGINT", "STRING"]) {
    const { db } = await described(sqlJs, [
      "CREATE TABLE p (id INTEGER PRIMARY KEY)",
      `CREATE TABLE c (p_id ${type} REFERENCES p)`,
      "INSERT INTO p VALUES (7)",
      "INSERT INTO c VALUES (7)",
    ]);
    for (const strategy of ["batch", "join"]) {
      const [row] = await db.all("c", { include: { p: { include: { cs: true } } }, strategy });
      assert.deepEqual([row.p?.id, row.p?.cs.length], [7, 1], `${type} ${strategy}`);
    }
  }
});

test("an attached database is read on request", async () => {
  const statements = ["ATTACH ':memory:' AS old", "CREATE TABLE t (a INT)", "CREATE TABLE old.t (b INT)"];
  const { tables, driver } = await described(sqlJs, statements, { sqlSchemas: ["old"] });
  assert.deepEqual([tables.oldT.sqlSchema, tables.oldT.sqlName, tables.t.sqlSchema], ["old", "t", undefined]);
  await refused(introspect(driver, { sqlSchemas: ["odl"] }), "INVALID_QUERY", /"odl"/);
});

test("for any declared type and stored values, the descriptor reads every row and passes check", async () => {
  const types =
    "INT,BIGINT,TEXT,BLOB,REAL,NUMERIC(5),MONEY,BOOL,DATE,DATETIME,JSON,UUID,TIME,ANY,,CHARINT,TIMESTAMP TEXT";
  const values = ["NULL", "0", "1", "-7", "1.5", "9e999", "9223372036854775807", "1706702400", "1706702400000", "''"];
  values.push("'7'", "'x'", "'{}'", "x''", "x'01'", "'2024-01-31'", "'2024-02-31'", "'2024-01-31T12:00:00+01'");
  const column = fc.tuple(fc.constantFrom(...types.split(",")), fc.array(fc.constantFrom(...values), { maxLength: 2 }));
  const property = fc.asyncProperty(column, async ([type, stored]) => {
    const { db } = await described(sqlJs, oneColumn(type, stored));
    assert.equal((await db.all("t", { orderBy: type === "JSON" ? [] : "c" })).length, stored.length);
    await db.close();
  });
  await fc.assert(property, { seed: 5, numRuns: 500 });
});

test("the catalog takes no more statements for many tables than for one", async () => {
  const statementsFor = async (count) => {
    const tables = Array.from({ length: count }, (_, i) => `CREATE TABLE t${i} (id INT PRIMARY KEY REFERENCES t0)`);
    const { driver } = await database(sqlJs, tables);
    let statements = 0;
    const acquire = () => {
      statements++;
      return driver.acquire();
    };
    const t0 = defineTable({ name: "t0", columns: { id: "integer" } });
    assert.deepEqual(await checkSchema(defineSchema([t0]), { ...driver, acquire }), []);
    return statements;
  };
  assert.equal(await statementsFor(30), await statementsFor(1));
});

test("wrong arguments and unknown dialects are refused", async () => {
  const { driver } = await database(sqlJs, []);
  await refused(introspect("sqlite:a.db"), "INVALID_QUERY", /needs a driver/);
  await refused(introspect(driver, { sqlSchema: "a" }), "INVALID_QUERY", /Did you mean "sqlSchemas"/);
  await refused(checkSchema(driver, defineSchema([])), "INVALID_QUERY", /must be a schema/);
  const dialect = { name: "oracle", placeholder: sqlite.placeholder };
  await refused(introspect({ ...driver, dialect }), "INVALID_QUERY", /dialect "oracle"/);
});
