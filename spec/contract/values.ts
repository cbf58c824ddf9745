import assert from "node:assert/strict";
import { test } from "node:test";
import {
  between,
  binaryOp,
  createMapper,
  defineSchema,
  defineTable,
  ge,
  gt,
  like,
  lt,
  ne,
  oneOf,
  sql,
} from "../../lib/index.ts";
import { fixture, id, ids, nullable, pick, range, refused, serial } from "../support/fixture.ts";
import { execAll } from "../support/targets.ts";

export function values(target) {
  const table = (columns, ddl) => fixture(target, [{ name: "item", columns: { id, ...columns } }], ddl);

  test("a bigint and a decimal are exact, and of one type on every path", async () => {
    const big = 9007199254740993n;
    const { db } = await fixture(
      target,
      [
        {
          name: "owner",
          columns: { id: { ...serial, type: "bigint" }, price: { type: "decimal", scale: 2 } },
          relations: { pets: { kind: "hasMany", table: "pet" } },
        },
        {
          name: "pet",
          columns: { id, ownerId: "bigint" },
          relations: { owner: { kind: "belongsTo", table: "owner" } },
        },
      ],
      { after: [[null, `ALTER TABLE owner ALTER id RESTART WITH ${big}`, null]] },
    );
    await db.insert("owner", { id: big - 1n, price: "9" });
    const owner = await db.insert("owner", { price: "0.1" });
    assert.deepEqual(owner, { id: big, price: "0.10" });
    await db.insertMany("pet", [
      { id: 1, ownerId: big },
      { id: 2, ownerId: big - 1n },
    ]);
    assert.deepEqual(await db.find("owner", big), owner);
    assert.deepEqual(await db.all("owner", { where: { id: gt(big - 1n) } }), [owner]);
    assert.deepEqual(await db.all("owner", { where: { id: oneOf([big, 1n]) } }), [owner]);
    assert.deepEqual(await db.query(sql`SELECT * FROM owner WHERE price < 1`, "owner"), [owner]);
    for (const strategy of ["batch", "join"]) {
      assert.deepEqual((await db.all("pet", { include: { owner: true }, strategy }))[0].owner, owner);
      const owners = await db.all("owner", { include: { pets: true }, strategy });
      assert.deepEqual(
        owners.map(({ pets }) => ids(pets)),
        [[2], [1]],
      );
    }
  });

  test("decimals compare and sort as numbers, even when SQLite keeps them as text", async () => {
    const types = { "item.v": ["TEXT", "numeric(30, 2)", "DECIMAL(30, 2)"] };
    const { db } = await table({ v: { type: "decimal", scale: 2 } }, { types });
    const long = "12345678901234567890123.45";
    await db.insertMany(
      "item",
      ["10", "9.5", long, "-1"].map((v, i) => ({ id: i + 1, v })),
    );
    assert.deepEqual(
      (await db.all("item", { orderBy: "v" })).map(({ v }) => v),
      ["-1.00", "9.50", "10.00", long],
    );
    assert.deepEqual(ids(await db.all("item", { where: { v: between("9.499", "20") }, orderBy: "id" })), [1, 2]);
    assert.equal(await db.count("item", { v: "9.5" }), 1);
    assert.equal(await db.count("item", { v: long.replace("45", "46") }), 0);
    const huge = db.count("item", { v: lt(`1${"0".repeat(35)}`) });
    if (target.engine === "mysql") await refused(huge, "LIMIT_EXCEEDED", /35 digits/);
    else assert.equal(await huge, 4);
    await refused(db.insert("item", { id: 9, v: "1.005" }), "INVALID_VALUE", /Round/);
  });

  test("a computed decimal or bigint is found by its value", async () => {
    const { db, driver } = await table({ v: "decimal" });
    await execAll(db, [
      "INSERT INTO item VALUES (1, 1.25), (2, 1.25)",
      "CREATE VIEW total AS SELECT sum(v) AS v, count(*) AS n FROM item",
    ]);
    const view = createMapper(
      defineSchema([defineTable({ name: "total", columns: { v: { type: "decimal", scale: 2 }, n: "bigint" } })]),
      driver,
    );
    for (const v of ["2.5", oneOf(range(20).map((n) => `${n}.5`)), gt("2")])
      assert.deepEqual(await view.all("total", { where: { v, n: gt(1n) } }), [{ v: "2.50", n: 2n }]);
    assert.equal(await view.count("total", { v: ne("2.50") }), 0);
  });

  test("JSON that holds an integer that would be rounded is an error", async () => {
    const { db } = await table({ doc: "json" });
    const exact = { big: [1e21, 2 ** 60, 0.1 + 0.2], text: '\\"9007199254740993' };
    assert.deepEqual((await db.insert("item", { id: 1, doc: exact })).doc, exact);
    await execAll(db, [`UPDATE item SET doc = '{"id": 9007199254740993}'`]);
    await refused(db.find("item", 1), "INVALID_VALUE", /round/);
  });

  test("a whole decimal past 2^53 is read exactly", async () => {
    const { db } = await table({ v: "decimal" }, { types: { "item.v": "DECIMAL(30)" } });
    assert.equal((await db.insert("item", { id: 1, v: "9007199254740993" })).v, "9007199254740993");
  });

  test("dates and instants are unchanged by the zones of the process and the server", async () => {
    const types = {
      "item.naive": ["DATETIME", "timestamp", "DATETIME(3)"],
      "item.zoned": ["TEXT", "timestamptz", "TIMESTAMP(3)"],
    };
    const { db } = await table({ day: "date", naive: "timestamp", zoned: "timestamp" }, { types });
    // In New York, 02:30 on this day does not exist.
    const instant = new Date("2024-03-10T02:30:00.250Z");
    const row = { id: 1, day: "2024-03-10", naive: instant, zoned: instant };
    assert.deepEqual(await db.insert("item", row), row);
    assert.deepEqual(await db.findBy("item", row), row);
    const epoch = pick(target, [
      "unixepoch(zoned)",
      "floor(extract(epoch FROM zoned))",
      "FLOOR(UNIX_TIMESTAMP(zoned))",
    ]);
    const [{ seconds }] = await db.query(sql`SELECT ${sql.raw(epoch)} AS seconds FROM item`);
    assert.equal(Number(seconds), Math.floor(instant / 1000));
  });

  test("a row stamped by the database sorts and filters together with the mapper's", async () => {
    const { db } = await table(
      { at: { type: "timestamp", hasDefault: true } },
      { extras: { "item.at": `DEFAULT CURRENT_TIMESTAMP${target.isMysql ? "(6)" : ""}` } },
    );
    const { at } = await db.insert("item", { id: 2 });
    assert.ok(Math.abs(at - Date.now()) < 600_000, "read as UTC");
    await db.insertMany("item", [
      { id: 3, at: new Date(+at + 1) },
      { id: 1, at: new Date(at - 1) },
    ]);
    assert.deepEqual(ids(await db.all("item", { orderBy: "at" })), [1, 2, 3]);
    assert.deepEqual(ids(await db.all("item", { where: { at: ge(at) }, orderBy: "at" })), [2, 3]);
  });

  test("each timestamp format round-trips, and filters", async () => {
    const types = Object.fromEntries(
      ["unix", "unixMs"].map((key) => [`item.${key}`, ["INTEGER", "timestamptz", "DATETIME(3)"]]),
    );
    const formats = ["iso", "unix", "unixMs"];
    const { db } = await table(Object.fromEntries(formats.map((format) => [format, { type: "timestamp", format }])), {
      types,
    });
    const times = ["2021-01-01T00:00:00Z", "2021-01-01T00:00:00.500Z"].map((text) => new Date(text));
    const rows = times.map((time, i) => ({ id: i + 1, iso: time, unix: time, unixMs: time }));
    assert.deepEqual(await db.insertMany("item", rows), rows);
    if (target.engine === "sqlite") {
      const [stored] = await db.query(sql`SELECT * FROM item WHERE id = 1`);
      assert.deepEqual(stored, { id: 1, iso: "2021-01-01T00:00:00.000Z", unix: 1609459200, unix_ms: 1609459200000 });
      await db.exec(sql`UPDATE item SET iso = '2021-01-01T02:00:00+02:00' WHERE id = 1`);
    }
    for (const format of formats) {
      assert.deepEqual(await db.all("item", { where: { [format]: times[0] } }), [rows[0]]);
      assert.deepEqual(await db.all("item", { where: { [format]: gt(times[0]) } }), [rows[1]]);
      const first = await db.page("item", { orderBy: format, limit: 1 });
      assert.deepEqual((await db.page("item", { orderBy: format, limit: 1, after: first.next })).rows, [rows[1]]);
    }
  });

  test("JSON is stored as JSON, and text that looks like JSON as text", async () => {
    const { db } = await table({ doc: "json", note: "text" }, { types: { "item.doc": ["JSON", "jsonb", "JSON"] } });
    const rows = [{ a_b: 1 }, "42", [], 42, null].map((doc, i) => ({ id: i + 1, doc, note: "[1]" }));
    await db.insertMany("item", rows);
    assert.deepEqual(await db.all("item", { orderBy: "id" }), rows);
    const kind = sql.raw(pick(target, ["json_type", "jsonb_typeof", "JSON_TYPE"]));
    const kinds = await db.query(sql`SELECT lower(${kind}(doc)) AS kind FROM item WHERE id < 4 ORDER BY id`);
    assert.deepEqual(
      kinds.map((row) => row.kind),
      ["object", pick(target, ["text", "string", "string"]), "array"],
    );
    if (target.engine === "postgres") assert.equal(await db.count("item", { doc: binaryOp("@>", { a_b: 1 }) }), 1);
    await refused(db.count("item", { doc: { a_b: 1 } }), "INVALID_QUERY", /binaryOp/);
  });

  test("a codec converts exactly once, wherever a value goes", async () => {
    const codec = { encode: ({ units }) => units * 100, decode: (cents) => ({ units: cents / 100 }) };
    const { db } = await table({ v: nullable("integer", { codec }) });
    const units = (n) => ({ units: n });
    await db.insertMany(
      "item",
      range(3).map((n) => ({ id: n, v: units(n) })),
    );
    assert.deepEqual(ids(await db.all("item", { where: { v: units(2) } })), [2]);
    assert.equal(await db.count("item", { v: oneOf([units(1), units(3)]) }), 2);
    assert.equal(await db.count("item", { v: between(units(2), units(3)) }), 2);
    assert.deepEqual((await db.update("item", { id: 1, v: units(4) })).v, units(4));
    assert.deepEqual((await db.upsert("item", { id: 2, v: units(5) })).v, units(5));
    await db.updateWhere("item", { v: lt(units(4)) }, { v: null });
    assert.deepEqual(await db.query(sql`SELECT v FROM item ORDER BY id`), [{ v: 400 }, { v: 500 }, { v: null }]);
  });

  test("awkward values make an exact round trip or are refused", async () => {
    const { db } = await table({
      text: nullable("text"),
      blob: nullable("blob"),
      real: nullable("real"),
      at: nullable("timestamp"),
      doc: nullable("json"),
      day: nullable("date"),
      n: nullable("integer"),
    });
    const exact = [
      { text: "😀" },
      { text: "" },
      { text: "a\uFEFF" },
      { blob: new Uint8Array() },
      { blob: new Uint8Array([9, 0, 255, 9]).subarray(1, 3) },
      { at: new Date("0044-03-15T12:00:00Z") },
    ];
    const bom = { text: "\uFEFFa" };
    const bad = [
      { text: "a\0b" },
      { text: "\ud800" },
      { real: Number.NaN },
      { real: Infinity },
      { at: new Date(Number.NaN) },
      { doc: { at: new Date() } },
      { doc: [Number.NaN] },
      { day: "2023-02-29" },
      { n: 2 ** 53 },
      { n: 1.5 },
    ];
    (["sql.js", "PGlite"].includes(target.name) ? bad : exact).push(bom);
    for (const [i, given] of exact.entries()) {
      await db.insert("item", { id: i, ...given });
      assert.deepEqual(await db.find("item", i, { select: Object.keys(given) }), given);
    }
    for (const given of bad) await refused(db.insert("item", { id: 99, ...given }), "INVALID_VALUE");
    assert.equal(await db.count("item"), exact.length);
  });

  test("a stored value that does not fit is an error that names table and column", async () => {
    const { db, driver } = await table({ v: nullable("text"), big: "bigint" });
    await db.insertMany("item", [
      { id: 1, v: "secret", big: 2n ** 53n + 1n },
      { id: 2, big: 2n },
    ]);
    const readAs = (columns, key) =>
      createMapper(defineSchema([defineTable({ name: "item", columns: { id, ...columns } })]), driver).find(
        "item",
        key,
      );
    for (const v of [
      "integer",
      "bigint",
      "real",
      "decimal",
      "boolean",
      "uuid",
      "blob",
      { type: "text", values: ["a"] },
      "json",
      "date",
      "timestamp",
    ]) {
      const error = await refused(readAs({ v }, 1), "INVALID_VALUE", /column "v" on table "item"/);
      assert.doesNotMatch(error.message, /secret/);
    }
    await refused(readAs({ big: "integer" }, 1), "INVALID_VALUE", /"big"/);
    await refused(readAs({ big: "boolean" }, 2), "INVALID_VALUE", /"big"/);
    await refused(readAs({ v: "text" }, 2), "INVALID_VALUE", /nullable/);
  });

  test("a database enum is checked, compared and sorted as text", async () => {
    const { db } = await table(
      { v: { type: "text", values: ["low", "high"] } },
      {
        before: [[null, "CREATE TYPE level AS ENUM ('low', 'high')", null]],
        types: { "item.v": ["TEXT", "level", "ENUM('low', 'high')"] },
      },
    );
    await db.insertMany("item", [
      { id: 1, v: "low" },
      { id: 2, v: "high" },
    ]);
    assert.deepEqual(ids(await db.all("item", { orderBy: "v" })), [2, 1]);
    for (const v of ["low", oneOf(["low"]), oneOf(range(2000).map(() => "low")), gt("high"), like("l%")]) {
      assert.deepEqual(ids(await db.all("item", { where: { v } })), [1]);
    }
    await refused(db.insert("item", { id: 3, v: "mid" }), "INVALID_VALUE", /"low", "high"/);
  });

  test("a type with no mapping is read as text", async () => {
    const sqlType = pick(target, ["STRING", "int[]", "bit(3)"]);
    const { db } = await table({ v: { type: "text", sqlType } }, { types: { "item.v": sqlType } });
    await execAll(db, [`INSERT INTO item VALUES (1, ${pick(target, ["101", "'{101}'", "b'101'"])})`]);
    const { v } = await db.find("item", 1);
    assert.match(v, /^\{?101\}?$/);
    await db.update("item", { id: 1, v });
    await db.insert("item", { id: 2, v });
    assert.equal(await db.count("item", { v }), 2);
  });
}
