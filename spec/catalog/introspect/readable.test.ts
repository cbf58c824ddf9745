// Every row that introspect describes can be read and saved again, or else there is a warning.
import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { introspect } from "../../../lib/catalog/index.ts";
import { connect } from "../../../lib/connect.ts";
import { sql } from "../../../lib/index.ts";
import { nullable } from "../../support/fixture.ts";
import { ownMariadb, ownPostgres, postgres18 } from "../../support/instances.ts";
import { mysql2, pg, sqlJs } from "../../support/targets.ts";
import { assertLines, described } from "../helpers.ts";

const FULL = { full: true };
const problemsOf = ({ warnings }) => warnings.map(({ problem }) => problem);

describe("SQLite", () => {
  test("an empty timestamp column takes the format that the file's other timestamps share, with a warning", async () => {
    const beside = (...values) =>
      described(sqlJs, [
        "CREATE TABLE empty (a DATETIME, b DATETIME DEFAULT CURRENT_TIMESTAMP, own DATETIME DEFAULT (unixepoch()))",
        ...values.flatMap((value, i) => [`CREATE TABLE t${i} (at DATETIME)`, `INSERT INTO t${i} VALUES (${value})`]),
      ]);
    const cases = [
      [[1706702400000, 0], "unixMs", ["empty.a", "empty.b", "t1.at"]],
      [["'2024-01-31T12:00:00Z'"], "iso", ["empty.a", "empty.b"]],
      [["'2024-01-31 12:00:00'"], undefined, []],
      [[1706702400000, 1706702400], undefined, []],
      [[], undefined, []],
    ];
    for (const [values, format, expected] of cases) {
      const { tables, warned } = await beside(...values);
      const { a, own } = tables.empty.columns;
      assert.deepEqual([a.format, own.format, warned], [format, "unix", expected]);
    }
    assertLines(problemsOf(await beside(1706702400000)), [
      /"a" holds no times yet.*"unixMs"/,
      /"b" .* add touch: "insert"/,
    ]);
  });

  test("only a column that would convert text to a number gets a warning", async () => {
    const found = await described(sqlJs, [
      `CREATE TABLE t (zip STRING, loose ANY, code STRING CHECK (code IN ('01', 'x')), word STRING CHECK (word IN ('a')), bare, s TEXT)`,
      "CREATE TABLE u (kept ANY) STRICT",
      "INSERT INTO t VALUES ('a', 'a', 'x', 'a', 'a', 'a')",
      "INSERT INTO u VALUES ('a')",
    ]);
    assert.deepEqual(found.warned, ["t.zip", "t.loose", "t.code"]);
    for (const problem of problemsOf(found)) assert.match(problem, /"00420" as 420.* Declare it TEXT/);
  });

  test("a default that the declared type would not read counts as a stored value, and local time is reported", async () => {
    const { db, warned } = await described(sqlJs, [
      `CREATE TABLE t (flag BOOLEAN DEFAULT 'f', n INT DEFAULT '', zero DATETIME DEFAULT '0000-00-00 00:00:00',
        epoch DATETIME DEFAULT 0, quoted INT DEFAULT '7', here DATETIME DEFAULT (datetime('now', 'localtime')))`,
    ]);
    assert.deepEqual(warned, ["t.flag", "t.n", "t.zero", "t.here"]);
    const { here, ...row } = await db.insert("t", {});
    assert.deepEqual(row, { flag: "f", n: "", zero: "0000-00-00 00:00:00", epoch: new Date(0), quoted: 7 });
  });

  test("a default from a time function can be read, whatever the column's declared type", async () => {
    const clocks = [
      "CURRENT_TIMESTAMP",
      "CURRENT_DATE",
      "CURRENT_TIME",
      "(julianday('now'))",
      "(strftime('%s', 'now'))",
    ];
    const types = ["DATETIME", "DATE", "INTEGER", "REAL", "TEXT"];
    const columns = clocks.flatMap((clock, i) => types.map((type) => `${type}${i} ${type} DEFAULT ${clock}`));
    const { db, tables } = await described(sqlJs, [`CREATE TABLE t (${columns})`]);
    assert.equal(Object.keys(await db.insert("t", {})).length, 25);
    const { date0, date1, datetime3, integer4 } = tables.t.columns;
    assert.deepEqual([date0.type, date1.type, datetime3.type, integer4.type], ["timestamp", "date", "real", "integer"]);
  });

  test("full finds JSON under a looser check, and leaves out a size that stored values exceed", async () => {
    const statements = [
      `CREATE TABLE t (doc TEXT CHECK (json_valid(doc) OR doc IS NULL), other TEXT CHECK (json_valid(other) OR doc IS NULL),
        short VARCHAR(3), long VARCHAR(1500), fits VARCHAR(1500), price NUMERIC(3,1), cash MONEY)`,
      `INSERT INTO t VALUES ('[1]', '1', 'four', '${"x".repeat(1501)}', '${"😀".repeat(1500)}', 123.4, 1)`,
    ];
    assert.deepEqual((await described(sqlJs, statements, FULL)).tables.t.columns, {
      doc: nullable("json"),
      other: nullable("text"),
      short: nullable("text"),
      long: nullable("text"),
      fits: nullable("text", { maxLength: 1500 }),
      price: nullable("decimal", { scale: 1 }),
      cash: nullable("decimal"),
    });
    assert.deepEqual((await described(sqlJs, statements)).tables.t.columns.doc, nullable("text"));
  });

  test("only a default of exactly the current time is described as now", async () => {
    const defaults = {
      CURRENT_TIMESTAMP: "now",
      "(datetime('now'))": "now",
      "(strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))": "now",
      "(CAST(unixepoch('subsec') * 1000 AS INTEGER))": "now",
      "(datetime('now', '+1 day'))": undefined,
      "(unixepoch() + 60)": undefined,
      "(strftime('%Y-%m-%d'))": undefined,
    };
    for (const [text, value] of Object.entries(defaults)) {
      const { tables } = await described(sqlJs, [`CREATE TABLE t (at DATETIME DEFAULT ${text})`], FULL);
      assert.equal(tables.t.columns.at.default, value, text);
    }
  });

  test("every column of a wide table is sampled", async () => {
    const columns = Array.from({ length: 230 }, (_, i) => `c${i} INT`);
    const { warned } = await described(sqlJs, [
      `CREATE TABLE t (${columns})`,
      "INSERT INTO t (c100, c229) VALUES ('', '')",
    ]);
    assert.deepEqual(warned, ["t.c100", "t.c229"]);
  });
});

describe("PostgreSQL", { skip: pg.skip }, () => {
  after(() => pg.end());

  test("a default that the server's time zone shifts is reported, with a fix", async () => {
    const found = await described(pg, [
      `CREATE TABLE t (a timestamp DEFAULT now(), b timestamp(3) DEFAULT CURRENT_TIMESTAMP, c timestamptz DEFAULT timezone('utc', now()),
        d timestamp DEFAULT (now() AT TIME ZONE 'Asia/Tokyo'), zoned timestamptz DEFAULT now(),
        fixed timestamp DEFAULT (now() AT TIME ZONE 'UTC'), plain timestamp)`,
    ]);
    const local = /time zone Asia\/Kathmandu.* Make it timestamptz/;
    assertLines(problemsOf(found), [local, local, /Make the default now\(\)/, /Asia\/Tokyo/]);
    const { fixed, zoned } = await found.db.insert("t", {});
    assert.deepEqual(fixed, zoned);
  });

  test("a column with values that its descriptor type cannot represent is read as text", async () => {
    const { db, warned } = await described(pg, [
      "CREATE TABLE t (r float8, d numeric, doc jsonb, next numeric DEFAULT 'NaN', fine float8, day date, until timestamptz DEFAULT 'infinity')",
      `INSERT INTO t VALUES ('Infinity', 'NaN', '{"id": 12345678901234567891}', 1, 1.5, 'infinity')`,
    ]);
    assert.deepEqual(warned, ["t.r", "t.d", "t.doc", "t.next"]);
    assert.deepEqual(await db.all("t"), [
      {
        r: "Infinity",
        d: "NaN",
        doc: '{"id": 12345678901234567891}',
        next: "1",
        fine: 1.5,
        day: "infinity",
        until: new Date(8.64e15),
      },
    ]);
  });

  test("a NOT NULL domain is nullable in a view, and an unpopulated materialized view is reported", async () => {
    const { driver, run, tables } = await described(pg, [
      "CREATE DOMAIN code AS text NOT NULL",
      "CREATE TABLE t (c code)",
      "CREATE VIEW v AS SELECT c FROM (SELECT 1) one LEFT JOIN t ON true",
    ]);
    assert.deepEqual([tables.t.columns.c, tables.v.columns.c], ["text", nullable("text")]);
    await run(["CREATE MATERIALIZED VIEW m AS SELECT 1.5 AS n WITH NO DATA"]);
    const warnings = [];
    await introspect(driver, { onWarning: (warning) => warnings.push(warning) });
    assertLines(problemsOf({ warnings }), [/"m" cannot be read until REFRESH/]);
  });

  test("an update does not write an identity column that is not the key", async () => {
    const { db } = await described(pg, [
      "CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, ticket int GENERATED ALWAYS AS IDENTITY, n int)",
      "CREATE TABLE u (id text PRIMARY KEY, ticket int GENERATED ALWAYS AS IDENTITY, n int)",
    ]);
    for (const [table, given] of Object.entries({ t: {}, u: { id: "a" } })) {
      const row = await db.insert(table, given);
      assert.deepEqual(await db.update(table, { ...row, n: 1 }), { ...row, n: 1 });
      assert.deepEqual(await db.upsert(table, { ...row, n: 2 }), { ...row, n: 2 });
    }
  });

  test("full describes enums as ordered, and arrays unless one has NULLs, several dimensions or custom bounds", async () => {
    const { tables, db, warned, check } = await described(
      pg,
      [
        "CREATE TYPE size AS ENUM ('s', 'm', 'l')",
        "CREATE DOMAIN cents AS numeric(6, 2)",
        "CREATE DOMAIN words AS varchar(5)[]",
        `CREATE TABLE t (size size DEFAULT 'm', sizes size[] DEFAULT ARRAY[]::size[], tags words DEFAULT '{a,"b,c"}', prices cents[],
          big bigint[] DEFAULT ARRAY[1, 2], times timestamptz[], flags bool[] DEFAULT '{t}', padded char(3) CHECK (padded IN ('a')),
          holes text[], grid int[], shifted int[], declared int[][], spans interval[])`,
        `INSERT INTO t (sizes, prices, times, holes, grid, shifted) VALUES
          ('{l}', '{1.5}', '{2024-01-31 12:00Z}', '{a,NULL}', '{{1},{2}}', '[0:0]={1}')`,
      ],
      FULL,
    );
    const { size, sizes, tags, prices, big, flags, padded, holes } = tables.t.columns;
    const list = (type, options) => nullable(type, { array: true, ...options });
    assert.deepEqual(
      [size, sizes, tags, prices, big, flags, padded, holes],
      [
        nullable("text", { values: ["s", "m", "l"], ordered: true, default: "m" }),
        list("text", { values: ["s", "m", "l"], default: [] }),
        list("text", { maxLength: 5, default: ["a", "b,c"] }),
        list("decimal", { scale: 2, precision: 6 }),
        list("bigint", { default: ["1", "2"] }),
        list("boolean", { default: [true] }),
        nullable("text", { maxLength: 3 }),
        nullable("text", { sqlType: "text[]" }),
      ],
    );
    assert.deepEqual(warned, ["t.holes", "t.grid", "t.shifted", "t.declared", "t.spans"]);
    assert.deepEqual(await db.all("t", { select: ["sizes", "tags", "prices", "big", "times"] }), [
      { sizes: ["l"], tags: ["a", "b,c"], prices: ["1.50"], big: [1n, 2n], times: [new Date("2024-01-31T12:00Z")] },
    ]);
    assertLines(await check([{ name: "t", columns: { prices: list("uuid") } }]), [
      /is an array, whose item type is cents/,
    ]);
  });
});

test("PostgreSQL 18: a PERIOD foreign key produces no relation, and NOT NULL NOT VALID is nullable", {
  skip: postgres18.skip,
}, async (t) => {
  const { url } = await postgres18.start(t);
  const driver = await connect(url);
  try {
    const { tables, db, warnings, check } = await described({ engine: "postgres", open: () => driver }, [
      "CREATE TABLE price (id int4range, during daterange, PRIMARY KEY (id, during WITHOUT OVERLAPS))",
      `CREATE TABLE sale (price_id int4range, during daterange, note text, later text, sure text NOT NULL,
        FOREIGN KEY (price_id, PERIOD during) REFERENCES price (id, PERIOD during))`,
      "INSERT INTO sale (later, sure) VALUES ('a', 'a')",
      "ALTER TABLE sale ADD NOT NULL note NOT VALID, ADD NOT NULL later NOT VALID",
    ]);
    assert.deepEqual([tables.price.relations, tables.sale.relations], [undefined, undefined]);
    assert.match(warnings.at(-1).problem, /"price" by a PERIOD. No relation is described/);
    const { note, later, sure } = tables.sale.columns;
    assert.deepEqual([note, later, sure], [nullable("text"), nullable("text"), "text"]);
    assert.equal((await db.all("sale"))[0].note, null);
    const columns = { note: "text", later: "text", sure: "text" };
    assertLines(await check([{ name: "sale", columns }]), [/^sale.note: .* is nullable in the database/]);
  } finally {
    await driver.close();
  }
});

test("a PostgreSQL table that the user may not read is reported, and not sampled", {
  skip: ownPostgres.skip,
}, async (t) => {
  const server = await ownPostgres.start(t);
  await server.admin(`CREATE ROLE guest; CREATE TABLE shut (r real); CREATE TABLE open (r real, at timestamp DEFAULT now());
    GRANT SELECT ON open TO guest`);
  const driver = await connect(`${server.url}?options=${encodeURIComponent("-c role=guest -c TimeZone=UTC")}`);
  const warnings = [];
  await introspect(driver, { onWarning: (warning) => warnings.push(warning) }).finally(() => driver.close());
  assertLines(problemsOf({ warnings }), [/^Table "shut" .* may not read/]);
});

test("a DATETIME that a MariaDB outside UTC fills in is reported", { skip: ownMariadb.skip }, async (t) => {
  const server = await ownMariadb.start(t, ["--default-time-zone=+09:00"]);
  const driver = await connect(server.url);
  try {
    const found = await described({ engine: "mysql", open: () => driver }, [
      "CREATE TABLE t (a DATETIME DEFAULT NOW(), b TIMESTAMP DEFAULT NOW(), c DATETIME DEFAULT (UTC_TIMESTAMP()))",
    ]);
    assertLines(problemsOf(found), [/^Column "a" .* local time.* Make it a TIMESTAMP/]);
  } finally {
    await driver.close();
  }
});

describe("MariaDB", { skip: mysql2.skip }, () => {
  after(() => mysql2.end());
  const lax = (statement) =>
    `SET STATEMENT sql_mode = 'ALLOW_INVALID_DATES', check_constraint_checks = 0 FOR ${statement}`;

  test("a default that only non-strict mode allows counts as a stored value", async () => {
    const { db, warned } = await described(mysql2, [
      lax(`CREATE TABLE t (id INT PRIMARY KEY, a DATETIME NOT NULL DEFAULT '0000-00-00 00:00:00', b TIMESTAMP NOT NULL DEFAULT 0,
        c DATE DEFAULT '2024-00-15', level TINYINT(1) DEFAULT 2, fine DATE DEFAULT '2024-01-31')`),
    ]);
    assert.deepEqual(warned, ["t.a", "t.b", "t.c"]);
    const zero = "0000-00-00 00:00:00";
    assert.deepEqual(await db.insert("t", { id: 1 }), {
      id: 1,
      a: zero,
      b: zero,
      c: "2024-00-15",
      level: 2,
      fine: "2024-01-31",
    });
  });

  test("every value that non-strict mode allows in a typed column can be read", async () => {
    const { db, warned } = await described(mysql2, [
      "CREATE TABLE t (e ENUM('a') NOT NULL, day DATE, at DATETIME, doc JSON, y YEAR)",
      lax("INSERT INTO t VALUES ('other', '2024-02-31', '2024-01-00 10:00', 'nothing', 0)"),
    ]);
    assert.deepEqual(warned, ["t.e", "t.day", "t.at", "t.doc"]);
    assert.deepEqual(await db.all("t"), [
      { e: "", day: "2024-02-31", at: "2024-01-00 10:00:00", doc: "nothing", y: 0 },
    ]);
  });

  test("text, enums and sets are read in every character set", async () => {
    const { db: admin } = await described(mysql2, []);
    const charsets = await admin.query(sql`SELECT CHARACTER_SET_NAME AS name FROM information_schema.CHARACTER_SETS`);
    const columns = charsets.flatMap(({ name }) => [
      `e_${name} ENUM('a', 'b') CHARSET ${name} DEFAULT 'b'`,
      `s_${name} SET('a', 'b') CHARSET ${name} DEFAULT 'b'`,
      ...(name === "binary" ? [] : [`t_${name} VARCHAR(2) CHARSET ${name} COLLATE ${name}_bin DEFAULT 'b'`]),
    ]);
    const { db } = await described(mysql2, [`CREATE TABLE t (${columns})`], FULL);
    await db.exec(sql`INSERT INTO t VALUES ()`);
    assert.deepEqual(new Set(Object.values((await db.all("t"))[0])), new Set(["b"]));
  });

  test("a timestamp with ON UPDATE advances when a row is saved as it was read", async () => {
    const { db } = await described(mysql2, [
      `CREATE TABLE t (id INT PRIMARY KEY, n INT, a TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
        b DATETIME(6) ON UPDATE CURRENT_TIMESTAMP(6), c DATETIME NOT NULL DEFAULT 0 ON UPDATE CURRENT_TIMESTAMP)`,
      "INSERT INTO t VALUES (1, 0, '2020-01-02', '2020-01-02', '2020-01-02'), (2, 0, '2020-01-02', '2020-01-02', '2020-01-02')",
    ]);
    const [first, second] = await db.all("t", { orderBy: "id" });
    for (const { a, b, c } of [await db.update("t", { ...first, n: 1 }), await db.upsert("t", { ...second, n: 1 })]) {
      for (const time of [a, b, c]) assert.ok(new Date(time).getFullYear() > 2020);
    }
    assert.equal((await db.insert("t", { id: 3 })).b, null);
  });

  test("full finds JSON under a looser check, orders an ENUM, and does not use text that the catalog garbles", async () => {
    const { tables } = await described(
      mysql2,
      [
        `CREATE TABLE t (doc TEXT CHECK (json_valid(doc) OR doc IS NULL), size ENUM('s', 'm'),
          mood VARCHAR(2) DEFAULT '😀' CHECK (mood IN ('😀')), cased VARCHAR(2) CHECK (cased IN ('a', 'b'))) CHARSET utf8mb4`,
        "INSERT INTO t (doc, cased) VALUES ('[]', 'A')",
      ],
      FULL,
    );
    assert.deepEqual(tables.t.columns, {
      doc: nullable("json"),
      size: nullable("text", { values: ["s", "m"], ordered: true }),
      mood: nullable("text", { maxLength: 2, default: "😀" }),
      cased: nullable("text", { maxLength: 2 }),
    });
  });
});
