// Stores values of each of the database's own column types through raw SQL, and saves every row as it was read.
import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { introspect } from "../../lib/catalog/index.ts";
import { createMapper, defineSchema, defineTable, oneOf, sql } from "../../lib/index.ts";
import { database } from "../catalog/helpers.ts";
import { ANY_VALUE } from "../support/arbitraries.ts";
import { pick } from "../support/fixture.ts";

// Each arbitrary generates an SQL literal.
const quote = (text) => `'${text.replaceAll("'", "''")}'`;
const texts = (...choices) => fc.constantFrom(...choices).map(quote);
const whole = (min, max) => fc.bigInt({ min: BigInt(min), max: BigInt(max) }).map(String);
const signed = (bits) => whole(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n);
const digits = (count) => fc.stringMatching(new RegExp(`^[0-9]{${count}}$`));
const decimal = (before, after) => fc.tuple(digits(before), digits(after)).map(([a, b]) => `-${a}.${b}`);
const double = ANY_VALUE.real.map((real) => real.toExponential());
const single = fc
  .float({ noNaN: true, noDefaultInfinity: true, min: Math.fround(1e-30) })
  .map((real) => real.toExponential());
const words = texts("", "a ", "NULL", "it's", "é😀", "00420", "{a,b}", '"');
const hex = fc.uint8Array({ maxLength: 4 }).map((bytes) => Buffer.from(bytes).toString("hex"));
const bytes = hex.map((text) => `x'${text}'`);
const day = ANY_VALUE.date.map(quote);
const uuid = ANY_VALUE.uuid.map(quote);

const second = fc.integer({ min: 1e5, max: 2e9 }).map((n) => new Date(n * 1000).toISOString().slice(0, 19));
const time = (separator, places, ...ends) =>
  fc
    .tuple(second, digits(places), fc.constantFrom("", ...ends))
    .map(([start, fraction, end]) => quote(`${start.replace("T", separator)}${places ? "." : ""}${fraction}${end}`));

const documents = texts(
  '{"r": 0.12345678901234567890, "f": 1.0}',
  '[1E2, -0.0,  {"2": 1, "1": [1.10]}]',
  '{"a": 1, "a": 2}',
  '"text"',
  "[]",
  "true",
);

const SQLITE = [
  ["INTEGER", fc.maxSafeInteger().map(String)],
  ["BIGINT", signed(64n)],
  ["REAL", double],
  ["DECIMAL(12, 2)", decimal(10, 2)],
  ["NUMERIC", fc.oneof(decimal(5, 9), signed(64n))],
  ["BOOLEAN", whole(0, 1)],
  ["TEXT", words],
  ["VARCHAR(9) COLLATE NOCASE", words],
  ["BLOB", bytes],
  ["DATE", day],
  ["DATETIME", time(" ", 0)],
  ["DATETIME", time(" ", 6)],
  ["DATETIME", fc.oneof(time("T", 9, "Z", "+05:45"), time("T", 0, "Z", "-01:00"), time(" ", 3), day)],
  ["TIMESTAMP", fc.integer({ min: 1e9, max: 2e9 }).map(String)],
  ["TIMESTAMP", fc.tuple(fc.integer({ min: 1e9, max: 2e9 }), digits(6)).map((parts) => parts.join("."))],
  ["TIMESTAMP", whole(1e12, 2e12)],
  ["TIME", texts("10:00:00.123456")],
  ["UUID", uuid],
  ["JSON", documents],
];

const POSTGRES = [
  ["smallint", signed(16n)],
  ["integer", signed(32n)],
  ["bigint", signed(64n)],
  ["oid", whole(0, 2 ** 32 - 1)],
  ["real", single],
  ["double precision", fc.oneof(double, texts("-0"))],
  ["numeric", fc.oneof(decimal(30, 30), texts("1.50", "0"))],
  ["numeric(12, 2)", decimal(10, 2)],
  ["money", decimal(10, 2)],
  ["boolean", texts("t", "f")],
  ...["text", "varchar(9)", "char(9)", "name"].map((type) => [type, words]),
  ['"char"', texts("a")],
  ["bytea", hex.map((text) => `'\\x${text}'`)],
  ["date", fc.oneof(day, texts("infinity", "-infinity", "0044-03-15 BC", "12345-01-01"))],
  ...["timestamp", "timestamptz"].map((type) => [
    type,
    fc.oneof(time(" ", 6, "+05:45"), texts("infinity", "-infinity", "0044-03-15 10:00:00.000001 BC", "1800-01-01")),
  ]),
  ["time", texts("24:00", "10:00:00.123456")],
  ["timetz", texts("10:00:00.123456+05:45")],
  ["interval", texts("1 year -2 mons 3 days 04:05:06.789012", "-1 day", "36 hours")],
  ["uuid", uuid],
  ["json", documents],
  ["jsonb", documents],
  ["jsonpath", texts("$.a[*] ? (@ > 1.0)")],
  ["xml", texts("<a b='1'> c </a>")],
  ["inet", texts("10.0.0.1", "10.0.0.1/8", "::1")],
  ["cidr", texts("10.0.0.0/8", "10.0.0.1")],
  ["macaddr", texts("08:00:2b:01:02:03")],
  ["macaddr8", texts("08:00:2b:01:02:03:04:05")],
  ["bit(3)", texts("001", "101")],
  ["varbit", texts("", "0010")],
  ["point", double.map((x) => quote(`(${x},1)`))],
  ["line", texts("{1,-1,0.30000000000000004}")],
  ...["lseg", "box", "path"].map((type) => [type, texts("((0,0),(1,2))", "((0,0),(2,1))")]),
  ["polygon", texts("((0,0),(1,2),(3,0))")],
  ["circle", texts("<(0,0),1>", "<(5,5),1>")],
  ["tsvector", texts("a:1 'b c':2A")],
  ["tsquery", texts("a & !b")],
  ["pg_lsn", texts("16/B374D848")],
  ["int4range", texts("[1,5]", "empty")],
  ["numrange", texts("(,1.50]")],
  ["tstzrange", texts("[2024-01-02 10:00:00.123456Z,infinity)")],
  ["daterange", texts("[2024-01-02,2024-03-04)")],
  ["integer[]", texts("{}", "{1,2}")],
  ["bigint[]", texts("{9007199254740993}")],
  ["float8[]", double.map((x) => quote(`{${x}}`))],
  ["numeric[]", texts("{1.50,0.12345678901234567890}")],
  ["text[]", texts('{"NULL","a,b","",\\\\}', "{}")],
  ["timestamptz[]", texts('{"2024-01-02 10:00:00.123456Z",infinity}')],
  ["jsonb[]", texts('{"[1.0]"}')],
  ["inet[]", texts("{10.0.0.1}")],
  ["mood", texts("sad", "ok")],
  ["address", texts("10.0.0.1")],
  ["pair", texts("(1,)", "(,)", '(2,"a b")')],
];

const shape = (...choices) =>
  fc.tuple(texts(...choices), fc.constantFrom(0, 4326)).map(([text, srid]) => `ST_GeomFromText(${text}, ${srid})`);

const MYSQL = [
  ["TINYINT", signed(8n)],
  ["SMALLINT", signed(16n)],
  ["MEDIUMINT", signed(24n)],
  ["INT UNSIGNED", whole(0, 2 ** 32 - 1)],
  ["INT(5) ZEROFILL", whole(0, 999)],
  ["BIGINT", signed(64n)],
  ["BIGINT UNSIGNED", whole(0, 2n ** 64n - 1n)],
  ["FLOAT", single],
  ["DOUBLE", double],
  ["DECIMAL(65, 30)", decimal(35, 30)],
  ["BOOLEAN", whole(0, 1)],
  ["BIT(1)", whole(0, 1)],
  ["BIT(64)", whole(0, 2n ** 64n - 1n)],
  ...["CHAR(9)", "VARCHAR(9)", "TINYTEXT", "LONGTEXT"].map((type) => [`${type} CHARACTER SET utf8mb4`, words]),
  ["VARCHAR(9) CHARACTER SET latin1", texts("é", "€")],
  ...["BINARY(4)", "VARBINARY(4)", "BLOB"].map((type) => [type, bytes]),
  ["DATE", day],
  ["DATETIME", time(" ", 0)],
  ["DATETIME(6)", time(" ", 6)],
  ["TIMESTAMP(6) NULL", time(" ", 6)],
  ["TIME(6)", texts("-838:59:58.999999", "10:00:00")],
  ["YEAR", fc.constantFrom("0", "1901", "2155")],
  ["ENUM('2', '1', '')", texts("2", "1", "")],
  ["SET('b', 'a')", texts("", "a", "a,b")],
  ["JSON", documents],
  ["POINT", shape("POINT(1 2)", "POINT(0.30000000000000004 1e-20)")],
  ["GEOMETRY", shape("LINESTRING(0 0,1 1)", "POLYGON((0 0,1 0,1 1,0 0))", "GEOMETRYCOLLECTION(POINT(1 1))")],
];

const MARIADB = [...MYSQL, ["UUID", uuid], ["INET6", texts("::1", "::ffff:10.0.0.1")]];

const OWN_TYPES = [
  "CREATE TYPE mood AS ENUM ('sad', 'ok')",
  "CREATE DOMAIN address AS inet",
  "CREATE TYPE pair AS (a int, b text)",
];

export function nativeTypes(target) {
  const types = pick(target, [SQLITE, POSTGRES, target.isMysql ? MYSQL : MARIADB]);
  const names = types.map((_, i) => `c${i}`);
  const exact = pick(target, [
    (name) => `quote(${name})`,
    (name) => `record_send(ROW(${name}))`,
    (name) => `HEX(CAST(${name} AS BINARY))`,
  ]);

  for (const full of [false, true]) {
    test(`a row of every native type is found by each value, and saved unchanged${full ? ", with full" : ""}`, async () => {
      const cells = fc.tuple(...types.map(([, literal]) => fc.option(literal, { nil: "NULL", freq: 8 })));
      const rows = fc.sample(cells, { seed: 10, numRuns: 8, unbiased: true });
      const { driver } = await database(target, [
        ...(target.engine === "postgres" ? OWN_TYPES : []),
        `CREATE TABLE item (id INTEGER PRIMARY KEY, n INTEGER, ${types.map(([type], i) => `${names[i]} ${type}`)})`,
        `INSERT INTO item VALUES ${rows.map((row, i) => `(${i + 1}, 0, ${row})`)}`,
      ]);
      const schema = defineSchema((await introspect(driver, full ? { full } : {})).map(defineTable));
      const db = createMapper(schema, driver);
      const stored = () =>
        db.query(sql.raw(`SELECT ${names.map((name) => `${exact(name)} AS ${name}`)} FROM item ORDER BY id`));
      const before = await stored();
      const read = await db.all("item", { orderBy: "id" });

      for (const [i, name] of names.entries()) {
        if (schema.table("item").columns[name].type === "json") continue;
        for (const row of read) assert.equal(await db.count("item", { id: row.id, [name]: row[name] }), 1, types[i][0]);
        if (schema.table("item").columns[name].array) continue;
        const values = read.map((row) => row[name]);
        for (const list of [values, Array(130).fill(values).flat()]) {
          assert.equal(await db.count("item", { [name]: oneOf(list) }), read.length, types[i][0]);
        }
      }
      for (const row of read) await db.update("item", { ...row, n: 1 });
      assert.deepEqual(await stored(), before);
      for (const row of read) await db.upsert("item", { ...row, n: 2 });
      assert.deepEqual(await stored(), before);
      assert.equal(await db.count("item", { n: 2 }), read.length);
    });
  }
}
