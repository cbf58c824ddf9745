// What `introspect` describes with `full` can be created again on the same engine, and then behaves the same.
import assert from "node:assert/strict";
import { test } from "node:test";
import { introspect } from "../../lib/catalog/index.ts";
import { ensureTables, planTables, tableStatements } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable, mysql, postgres, sqlite } from "../../lib/index.ts";
import { assertLines, described } from "../catalog/helpers.ts";
import { id, nullable, pick, refused } from "../support/fixture.ts";

const FULL = { full: true };
const schemaOf = (descriptors) => defineSchema(descriptors.map(defineTable));
const problemsOf = (warnings) => warnings.map(({ problem }) => problem);

// A view is not created, so it is missing from the copy.
const differences = ({ statements, problems, notes }) =>
  [statements, problems, notes].map((list) => list.filter(({ table }) => table !== "v"));

export function recreate(target) {
  const { engine } = target;

  /** Describes the database, and creates the result in an empty one. `row` holds the defaults of table t. */
  async function roundTrip(statements) {
    const original = await described(target, statements, FULL);
    const schema = schemaOf(original.descriptors);
    assert.deepEqual(await planTables(schema, original.driver).then(differences), [[], [], []]);
    const insert = { id: original.tables.t.columns.id.type === "bigint" ? 1n : 1 };
    const row = await original.db.insert("t", insert);

    const driver = await target.open();
    await ensureTables(schema, driver);
    assert.deepEqual(await planTables(schema, driver).then(differences), [[], [], []]);
    const db = createMapper(schema, driver);
    assert.deepEqual(await db.insert("t", insert), row);
    return { ...original, db, row, again: await introspect(driver, FULL) };
  }

  test("expression defaults, checks and descending indexes survive a round trip", async () => {
    const backslash = pick(target, ["\\", "\\", "\\\\"]);
    const { tables, descriptors, again, db, row } = await roundTrip([
      `CREATE TABLE t (id BIGINT PRIMARY KEY, code VARCHAR(9) NOT NULL DEFAULT (lower('A''é?${backslash}')),
        low BIGINT NOT NULL DEFAULT (1 + 2), high BIGINT CHECK (high <> 13),
        state VARCHAR(9) CHECK (state IN ('a', 'b')), note VARCHAR(20),
        CONSTRAINT in_order CHECK (low <= high), CONSTRAINT partly CHECK (note IN ('x', 'é''', 'z') AND note <> 'z'))`,
      "CREATE INDEX t_range ON t (low, high DESC)",
      "CREATE INDEX t_range_up ON t (low, high)",
      "CREATE UNIQUE INDEX t_last ON t (high DESC)",
    ]);
    assert.deepEqual([row.code, row.low], ["a'é?\\", 3n]);
    assert.deepEqual(Object.keys(tables.t.columns.code.defaultSql), [engine]);
    const unnamed = pick(target, ["t_check", "t_high_check", target.isMysql ? "t_chk_1" : "high"]);
    assert.deepEqual(Object.keys(tables.t.checks).sort(), ["in_order", "partly", unnamed].sort());
    assert.deepEqual(tables.t.indexes, [
      { columns: ["high"], desc: ["high"], unique: true, sqlName: "t_last" },
      { columns: ["low", "high"], desc: ["high"], sqlName: "t_range" },
      { columns: ["low", "high"], sqlName: "t_range_up" },
    ]);
    for (const wrong of [{ high: 2n }, { high: 13n }, { note: "z" }]) {
      await refused(db.insert("t", { id: 2n, ...wrong }), "CHECK_VIOLATION");
    }
    await db.insert("t", { id: 2n, high: 3n, note: "é'" });
    // PostgreSQL lists a condition on a varchar in another form once it has been created from its own listing.
    const comparable = ([{ checks, ...rest }]) => ({
      ...rest,
      checks: { ...checks, partly: Object.keys(checks.partly) },
    });
    assert.deepEqual(comparable(again), comparable(descriptors));
  });

  test("SQL that was read from one engine is left out on the others", async () => {
    const { descriptors } = await described(
      target,
      ["CREATE TABLE t (id INT PRIMARY KEY, n INT DEFAULT (abs(7)), CHECK (abs(n) < 9))"],
      FULL,
    );
    for (const dialect of [sqlite, postgres, mysql]) {
      const uses = tableStatements(schemaOf(descriptors), dialect).join().match(/abs\(/g) ?? [];
      assert.equal(uses.length, dialect.name === engine ? 2 : 0);
    }
  });

  test("a view is marked and not created, and the ledger of migrations is ignored", async () => {
    const { tables, again } = await roundTrip([
      "CREATE TABLE t (id INT PRIMARY KEY, n INT NOT NULL DEFAULT (1 + 1))",
      "CREATE VIEW v AS SELECT id, n FROM t",
      "CREATE TABLE _plainmeta_migrations (name VARCHAR(9))",
    ]);
    assert.deepEqual(Object.keys(tables), ["t", "v"]);
    assert.deepEqual([tables.t.view, tables.v.view], [undefined, true]);
    assert.deepEqual(
      again.map(({ name }) => name),
      ["t"],
    );
  });

  test("without full, none of these is described", async () => {
    const { descriptors, warnings } = await described(target, [
      "CREATE TABLE t (id INT PRIMARY KEY, n INT NOT NULL DEFAULT (1 + 1) CHECK (n > 0))",
      "CREATE VIEW v AS SELECT id FROM t",
      "CREATE TABLE _plainmeta_migrations (name VARCHAR(9))",
    ]);
    assert.deepEqual(descriptors[0], { name: "t", columns: { id, n: { type: "integer", hasDefault: true } } });
    assert.deepEqual([descriptors.length, Object.keys(descriptors[1]), warnings], [2, ["name", "columns"], []]);
  });

  test("full warns of each thing that a descriptor cannot express", async () => {
    const deferred = pick(target, ["DEFERRABLE INITIALLY DEFERRED", "DEFERRABLE", ""]);
    const caseless = pick(target, ["COLLATE NOCASE", "", "COLLATE utf8mb4_general_ci"]);
    const exact = pick(target, ["", "", "COLLATE utf8mb4_bin"]);
    const { warnings } = await described(
      target,
      [
        `CREATE TABLE p (id INT PRIMARY KEY, email VARCHAR(9) ${caseless} UNIQUE, name VARCHAR(9) ${caseless},
          token VARCHAR(9) ${exact} UNIQUE ${pick(target, ["", "DEFERRABLE", ""])},
          next INT GENERATED ALWAYS AS (id + 1) STORED)`,
        `CREATE TABLE t (a_id INT, b_id INT, c_id INT, FOREIGN KEY (a_id) REFERENCES p (id) ${deferred},
          FOREIGN KEY (b_id) REFERENCES p (id) ON UPDATE CASCADE,
          FOREIGN KEY (c_id) REFERENCES p (id) ${pick(target, ["NOT DEFERRABLE INITIALLY DEFERRED", "NOT DEFERRABLE", ""])})`,
        ["", "", "CREATE TABLE u (at TIMESTAMP NULL ON UPDATE CURRENT_TIMESTAMP) ENGINE = MyISAM"],
      ],
      FULL,
    );
    const lines = warnings.map(({ table, column = "", problem }) => `${table}.${column} ${problem}`).sort();
    const [email, next] = [/^p.email The case-insensitive collation/, /^p.next The expression that computes/];
    const [deferrable, onUpdate] = [/^t.aId DEFERRABLE of the foreign key to "p"/, /^t.bId ON UPDATE CASCADE of/];
    const expected = pick(target, [
      [email, next, deferrable, onUpdate],
      [/^p. DEFERRABLE of constraint "p_token_key"/, next, deferrable, onUpdate],
      [email, next, onUpdate, /^u. The storage engine MyISAM/, /^u.at ON UPDATE CURRENT_TIMESTAMP/],
    ]);
    assertLines(lines, expected);
  });

  if (engine === "sqlite") {
    test("a default that is written as a name is a string, and comments and repeated names do no harm", async () => {
      const { tables, again, descriptors, row } = await roundTrip([
        `CREATE TABLE t (id INT PRIMARY KEY, a TEXT NOT NULL DEFAULT "", b TEXT NOT NULL DEFAULT "it's ""so""",
          c TEXT NOT NULL DEFAULT draft, d TEXT NOT NULL DEFAULT [id], n INT NOT NULL DEFAULT 0x10,
          m INT NOT NULL DEFAULT (1 + 1 -- two
          ), CONSTRAINT twin CHECK ("n" > 0 -- positive)
          ), CONSTRAINT Twin CHECK (m > 0))`,
      ]);
      assert.deepEqual(row, { id: 1, a: "", b: `it's "so"`, c: "draft", d: "id", n: 16, m: 2 });
      assert.deepEqual(tables.t.columns.a, { type: "text", default: "" });
      assert.deepEqual(tables.t.checks, { twin: { sqlite: '"n" > 0' }, t_check: { sqlite: "m > 0" } });
      assert.deepEqual(again, descriptors);
    });
  }

  if (engine === "postgres") {
    test("a default or a check that needs its column's exact type keeps that type", async () => {
      const { again, descriptors, db } = await roundTrip([
        `CREATE TABLE t (id bigint PRIMARY KEY, doc json CHECK (json_typeof(doc) = 'object'),
          at timestamp NOT NULL DEFAULT (to_timestamp(0) AT TIME ZONE 'UTC'), far date NOT NULL DEFAULT 'infinity',
          tags text[] NOT NULL DEFAULT string_to_array('a,b', ','), n bigint, price money DEFAULT 0,
          days int CHECK (far - days > '2000-01-01'), codes int[] CHECK (codes <@ ARRAY[1, 2]),
          today timestamp DEFAULT '2020-01-02'::text::date + 1)`,
        "INSERT INTO t (id, n) VALUES (9, -1)",
        "ALTER TABLE t ADD CONSTRAINT later CHECK (n > 0) NOT VALID",
      ]);
      await refused(db.insert("t", { id: 2n, doc: [] }), "CHECK_VIOLATION");
      await refused(db.insert("t", { id: 2n, n: 0n }), "CHECK_VIOLATION");
      assert.deepEqual(again, descriptors);
    });

    test("numbers that are described as text because they hold NaN survive a round trip", async () => {
      const { again, descriptors, row } = await roundTrip([
        "CREATE TABLE t (id bigint PRIMARY KEY, a numeric(8,2) DEFAULT 'NaN', b real DEFAULT 'Infinity', c float8 DEFAULT 'NaN')",
      ]);
      assert.deepEqual(row, { id: 1n, a: "NaN", b: "Infinity", c: "NaN" });
      assert.deepEqual(again, descriptors);
    });

    test("full warns of a default or a check that uses an object which no descriptor creates", async () => {
      const { tables, warnings } = await described(
        target,
        [
          "CREATE SEQUENCE tickets",
          "CREATE TYPE mood AS ENUM ('up', 'down')",
          "CREATE FUNCTION one() RETURNS int LANGUAGE sql AS 'SELECT 1'",
          `CREATE TABLE t (id serial PRIMARY KEY, a text DEFAULT 'T' || nextval('tickets'), b int DEFAULT one(),
            mood mood DEFAULT 'up', CONSTRAINT happy CHECK (mood <> 'down' OR b > 1))`,
        ],
        FULL,
      );
      assert.deepEqual(tables.t.columns.b, nullable("integer", { defaultSql: { postgres: "one()" } }));
      assert.equal(tables.t.checks, undefined);
      assertLines(problemsOf(warnings), [
        /"a" uses sequence tickets/,
        /"b" uses function one\(\)/,
        /"happy" uses type mood.*left out/,
      ]);
    });
  }

  if (engine === "mysql") {
    test("defaults that the catalog does not show exactly survive a round trip", async () => {
      const { tables, again, row, warnings } = await roundTrip([
        String.raw`CREATE TABLE t (id INT PRIMARY KEY, empty_ VARBINARY(9) NOT NULL DEFAULT '',
          padded BINARY(3) NOT NULL DEFAULT 'a', raw VARBINARY(9) NOT NULL DEFAULT x'ff0041',
          quoted VARBINARY(9) NOT NULL DEFAULT 'é''\\', digit VARBINARY(9) NOT NULL DEFAULT 0,
          big BLOB NOT NULL DEFAULT ('é?'), emoji VARCHAR(9) NOT NULL DEFAULT 'a😀?', path VARCHAR(9) NOT NULL DEFAULT 'c:\\',
          asked TEXT NOT NULL DEFAULT ('why?'), word VARCHAR(9) DEFAULT 'NULL', ratio FLOAT NOT NULL DEFAULT 1.0078125
        ) CHARSET utf8mb4`,
      ]);
      const defaults = ({ columns }) => Object.values(columns).map((column) => column.default);
      const bytes = ["", "610000", "ff0041", "c3a9275c", "30", "c3a93f"];
      assert.deepEqual(defaults(tables.t), [undefined, ...bytes, "a😀?", "c:\\", "why?", "NULL", 1.0078125]);
      assert.deepEqual(defaults(again[0]), defaults(tables.t));
      assert.deepEqual([row.raw, warnings], [new Uint8Array([255, 0, 65]), []]);
    });

    test("zero dates, binary enums, sets and bits survive a round trip", async () => {
      const { tables, again, row, db } = await roundTrip([
        `CREATE TABLE t (id INT PRIMARY KEY, at DATETIME NOT NULL DEFAULT '0000-00-00 00:00:00',
          day DATE NOT NULL DEFAULT '0000-00-00', seen TIMESTAMP NOT NULL DEFAULT '0000-00-00 00:00:00',
          kind ENUM('page', 'é') CHARACTER SET binary NOT NULL DEFAULT 'é', flags SET('x', 'y') NOT NULL DEFAULT 'x,y',
          bits BIT(4) NOT NULL DEFAULT 5)`,
      ]);
      const zero = "0000-00-00 00:00:00";
      assert.deepEqual(row, { id: 1, at: zero, day: "0000-00-00", seen: zero, kind: "é", flags: "x,y", bits: "101" });
      assert.deepEqual(tables.t.columns.kind, { type: "text", sqlType: "enum", values: ["page", "é"], default: "é" });
      for (const key of ["at", "day", "seen"]) assert.deepEqual(again[0].columns[key], tables.t.columns[key]);
      assert.deepEqual(again[0].columns.kind.values, ["page", "é"]);
      assert.equal((await db.insert("t", { id: 2, kind: "page" })).kind, "page");
    });

    test("a JSON column's own check survives a round trip", async () => {
      const { db } = await roundTrip([
        "CREATE TABLE t (id INT PRIMARY KEY, doc JSON CHECK (json_valid(doc) AND json_length(doc) < 2))",
      ]);
      await refused(db.insert("t", { id: 2, doc: [1, 2] }), "CHECK_VIOLATION");
    });

    test("SQL with an emoji is described exactly, or left out with a warning", async () => {
      const { tables, warnings } = await described(
        target,
        ["CREATE TABLE t (a VARCHAR(9) DEFAULT (concat('😀', 1)), CONSTRAINT c CHECK (a <> '😀')) CHARSET utf8mb4"],
        FULL,
      );
      const { columns, checks } = tables.t;
      if (target.isMysql) return assertLines([columns.a.defaultSql.mysql, checks.c.mysql], [/'😀'/, /'😀'/]);
      assert.deepEqual([columns.a, checks], [nullable("text", { maxLength: 9, hasDefault: true }), undefined]);
      assertLines(problemsOf(warnings), [/default of column "a" cannot be read/, /Check "c" .* left out/]);
    });
  }
}
