import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { ge, gt, lt, ne, oneOf, sql } from "../../lib/index.ts";
import { fixture, id, ids, nullable, pick, range, refused } from "../support/fixture.ts";
import { execAll } from "../support/targets.ts";
import { allPages } from "./paging.ts";

const TIMES = ["2024-01-02 10:00:00.123456", "2024-01-02 10:00:00.123457", "2024-01-02 10:00:00.123999"];

export function valuesAsRead(target) {
  const only = (engine, name, body) => target.engine === engine && test(name, body);
  const table = (columns, ddl) => fixture(target, [{ name: "item", columns: { id, ...columns } }], ddl);

  /** A column of every row, as the database prints it. */
  async function printed(db, column, from = "item") {
    const text = sql.raw(`CAST(${column} AS ${pick(target, ["TEXT", "text", "CHAR"])})`);
    return (await db.query(sql`SELECT ${text} AS v FROM ${sql.id(from)} ORDER BY 1`)).map(({ v }) => v);
  }

  const wrapped = { encode: ({ time }) => new Date(time), decode: (date) => Object.freeze({ time: +date }) };
  const variants = { plain: {}, "in ISO format": { format: "iso" }, "behind a codec": { codec: wrapped } };

  for (const [variant, options] of Object.entries(variants)) {
    test(`times that differ by microseconds are different keys, ${variant}`, async () => {
      const at = { type: "timestamp", primaryKey: true, ...options };
      const { db } = await fixture(target, [
        {
          name: "item",
          columns: { id, at, n: "integer" },
          relations: { marks: { kind: "hasMany", table: "mark", foreignKey: ["itemId", "itemAt"] } },
        },
        { name: "mark", columns: { id, itemId: "integer", itemAt: { ...at, primaryKey: false } } },
      ]);
      await execAll(db, [`INSERT INTO item VALUES ${TIMES.map((time, n) => `(1, '${time}', ${n})`)}`]);
      const before = await printed(db, "at");
      const rows = await db.all("item", { orderBy: "n" });
      const [, row] = rows;
      if (!options.codec) assert.deepEqual(row.at, new Date(row.at.getTime()));

      const found = async (filter) => (await db.all("item", { where: { at: filter }, orderBy: "n" })).map(({ n }) => n);
      assert.deepEqual(await db.find("item", { id: 1, at: row.at }), row);
      assert.deepEqual([await found(row.at), await found(gt(row.at)), await found(lt(row.at))], [[1], [2], [0]]);
      assert.deepEqual(
        [await found(ge(row.at)), await found(ne(row.at))],
        [
          [1, 2],
          [0, 2],
        ],
      );
      for (const length of [1, 20, 5000]) assert.deepEqual(await found(oneOf(Array(length).fill(row.at))), [1]);
      assert.deepEqual(await allPages(db, "item", { orderBy: "at", limit: 1 }), rows);

      await db.insert("mark", { id: 7, itemId: 1, itemAt: row.at });
      const loaded = await db.load("item", rows, ["marks"]);
      assert.deepEqual(
        loaded.map(({ marks }) => ids(marks)),
        [[], [7], []],
      );

      assert.equal((await db.update("item", { ...row, n: 5 })).n, 5);
      assert.equal((await db.upsert("item", { ...row, n: 6 })).n, 6);
      assert.deepEqual([await printed(db, "at"), await printed(db, "n")], [before, ["0", "2", "6"]]);
      await db.delete("item", row);
      assert.deepEqual(await printed(db, "n"), ["0", "2"]);
    });
  }

  test("syncIds links times to the microsecond", async () => {
    const slots = { kind: "belongsToManyIds", table: "slot", through: "booking", otherKey: "at" };
    const at = { type: "timestamp", primaryKey: true, format: "iso" };
    const { db } = await fixture(target, [
      { name: "item", columns: { id }, relations: { slots } },
      { name: "slot", columns: { at } },
      { name: "booking", columns: { itemId: id, at } },
    ]);
    await execAll(db, ["INSERT INTO item VALUES (1)", `INSERT INTO slot VALUES ${TIMES.map((time) => `('${time}')`)}`]);
    const [first, second, third] = (await db.all("slot", { orderBy: sql`at` })).map((slot) => slot.at);
    await db.syncIds("item", 1, "slots", [first, second]);
    await db.syncIds("item", 1, "slots", [second, third]);
    assert.deepEqual(await printed(db, "at", "booking"), (await printed(db, "at", "slot")).slice(1));
  });

  test("a time as read is exact in a fragment, and one that was changed is written as changed", async () => {
    const { db } = await table({ at: "timestamp" });
    await execAll(db, [`INSERT INTO item VALUES (1, '${TIMES[0]}')`]);
    const row = await db.find("item", 1);
    assert.equal(await db.count("item", sql`at = ${row.at}`), 1);
    row.at.setUTCMilliseconds(500);
    await db.update("item", row);
    assert.match((await printed(db, "at"))[0], /:00\.50*( ?\+.*)?$/);
  });

  test("a document keeps its numbers: as read, beside a change, and inside another", async () => {
    // MySQL keeps a fraction as a float, so there only 1.0 has digits that JavaScript would lose.
    const [long, padded] = target.isMysql ? ["0.125", "2.0"] : ["0.12345678901234567890", "2.50"];
    const stored = `{"f": 1.0, "r": ${long}, "in": {"n": [${padded}]}}`;
    const boxed = { encode: ({ box }) => structuredClone(box), decode: (box) => ({ box }) };
    const { db } = await table({ doc: "json", coded: { type: "json", codec: boxed }, n: nullable("integer") });
    await db.exec(sql`INSERT INTO item VALUES (1, ${stored}, ${stored}, 0)`);
    const row = await db.find("item", 1);
    assert.deepEqual(row.doc, JSON.parse(stored));
    await db.update("item", { ...row, n: 1 });
    await db.upsert("item", { ...row, n: 2 });
    assert.deepEqual([await printed(db, "doc"), await printed(db, "coded")], [[stored], [stored]]);

    const storedAs = async (doc) => {
      await db.update("item", { id: 1, doc });
      return (await printed(db, "doc"))[0].replaceAll(" ", "");
    };
    assert.equal(await storedAs([row.doc.in]), `[{"n":[${padded}]}]`);
    row.doc.f = 3;
    assert.equal(await storedAs(row.doc), `{"f":3,"r":${long},"in":{"n":[${padded}]}}`);
  });

  test("a bare JSON number that would be rounded is refused", async () => {
    // MySQL's JSON type cannot hold these numbers.
    const { db } = await table({ doc: "json" }, target.isMysql ? { types: { "item.doc": "TEXT" } } : {});
    await execAll(db, ["INSERT INTO item VALUES (1, '0.12345678901234567890'), (2, '1.50'), (3, '[1e400]')"]);
    for (const key of [1, 3]) await refused(db.find("item", key), "INVALID_VALUE", /would round/);
    assert.equal((await db.find("item", 2)).doc, 1.5);

    const declared = await table({ doc: "json" }, { types: { "item.doc": "JSON" } });
    await execAll(declared.db, ["INSERT INTO item VALUES (1, '9007199254740993')"]);
    await refused(declared.db.find("item", 1), "INVALID_VALUE", /would round/);
  });

  test("a Date and bytes of another realm are accepted", async () => {
    const { db } = await table({ at: "timestamp", bytes: "blob" });
    const foreign = runInNewContext("({ at: new Date(5), bytes: new Uint8Array([0, 1, 2]).subarray(1) })");
    assert.deepEqual(await db.insert("item", { id: 1, ...foreign }), {
      id: 1,
      at: new Date(5),
      bytes: new Uint8Array([1, 2]),
    });
    assert.equal(await db.count("item", { at: oneOf([foreign.at]), bytes: foreign.bytes }), 1);
    assert.equal(await db.count("item", sql`at = ${foreign.at} AND bytes = ${foreign.bytes}`), 1);
    await refused(db.count("item", { at: { [Symbol.toStringTag]: "Date" } }), "INVALID_VALUE");
  });

  test("a bigint in a fragment is exact, and may be a limit", async () => {
    const { db } = await table({ big: "bigint" });
    await db.insert("item", { id: 1, big: 2n ** 60n + 1n });
    assert.equal((await db.update("item", { id: 1, big: sql`${sql.column("big")} + ${1n}` })).big, 2n ** 60n + 2n);
    assert.deepEqual(await db.query(sql`SELECT id FROM item LIMIT ${1n} OFFSET ${0n}`), [{ id: 1 }]);
  });

  test("each of 5,000 floats is found by oneOf", async () => {
    const { db } = await table({ v: "real" });
    const floats = [
      0,
      Number.MIN_VALUE,
      -Number.MAX_VALUE,
      ...range(4997).map((n) => Math.sin(n) * 10 ** ((n % 600) - 300)),
    ];
    await db.insertMany(
      "item",
      floats.map((v, i) => ({ id: i, v })),
      { returning: false },
    );
    assert.equal(await db.count("item", { v: oneOf(floats) }), 5000);
    assert.equal(await db.count("item", { v: oneOf(floats.slice(0, 2000)) }), 2000);
  });

  only("sqlite", "a time keeps the text that another program stored, but only in its own column", async () => {
    const types = { "item.unix": "REAL" };
    const { db } = await table(
      { at: "timestamp", unix: { type: "timestamp", format: "unix" }, copy: nullable("timestamp") },
      { types },
    );
    await execAll(db, ["INSERT INTO item VALUES (1, '2024-01-02T12:00:00+02:00', 1700000000.123456, NULL)"]);
    const row = await db.find("item", 1);
    assert.equal(await db.count("item", row), 1);
    await db.update("item", { ...row, copy: row.at });
    assert.deepEqual(await db.query(sql`SELECT * FROM item`), [
      { id: 1, at: "2024-01-02T12:00:00+02:00", unix: 1700000000.123456, copy: "2024-01-02 10:00:00" },
    ]);
  });

  only("sqlite", "an index on an ISO column's expression serves a filter by a time as read", async () => {
    const after = ["CREATE INDEX by_time ON item (strftime('%Y-%m-%dT%H:%M:%fZ', at))"];
    const { db, log } = await table({ at: { type: "timestamp", format: "iso" } }, { after });
    await execAll(db, [`INSERT INTO item VALUES (1, '${TIMES[0]}')`]);
    const { at } = await db.find("item", 1);
    for (const filter of [at, gt(at), oneOf([at])]) {
      await db.count("item", { at: filter });
      const [step] = await db.query(sql.raw(`EXPLAIN QUERY PLAN ${log.at(-1).replaceAll("?", "'[]'")}`));
      assert.match(step.detail, /SEARCH .* by_time/);
    }
  });

  only("postgres", "infinity is the greatest Date, and times of any year are written back unchanged", async () => {
    const { db } = await table({ at: "timestamp", day: "date" });
    const stored = ["-infinity", "0044-03-15 BC", "20000-01-01", "infinity"];
    await execAll(db, [`INSERT INTO item VALUES ${stored.map((text, i) => `(${i}, '${text}', '${text}')`)}`]);
    const before = [await printed(db, "at"), await printed(db, "day")];
    const rows = await allPages(db, "item", { orderBy: ["at", "day"], limit: 1 });
    assert.deepEqual([rows[0].at, rows[3].at], [new Date(-8.64e15), new Date(8.64e15)]);
    assert.deepEqual(
      rows.map(({ day }) => day),
      stored,
    );
    const years = await db.aggregate("item", { compute: { year: { period: "year", field: "at" } }, groupBy: "year" });
    assert.deepEqual([years[0], years[3]], [{ year: "-infinity" }, { year: "infinity" }]);
    for (const row of rows) await db.update("item", await db.findBy("item", row));
    await db.update("item", { id: 3, at: new Date(8.64e15) });
    assert.deepEqual([await printed(db, "at"), await printed(db, "day")], before);
  });

  only("postgres", "floats are exact where extra_float_digits is 0", async () => {
    const types = { "item.single": "real", "item.spot": "point" };
    const spot = { type: "text", sqlType: "point" };
    const { db } = await table({ v: "real", single: "real", list: { type: "real", array: true }, spot }, { types });
    const row = { v: 2 / 3, single: 1.2345678, list: [2 / 3], spot: `(${2 / 3},1)` };
    await db.insertMany(
      "item",
      range(2500).map((n) => ({ id: n, ...row })),
      { returning: false },
    );
    await db.transaction(async (tx) => {
      await tx.exec(sql`SET LOCAL extra_float_digits = 0`);
      const streamed = [];
      for await (const one of tx.stream("item", { orderBy: "v", select: ["v", "single"] })) streamed.push(one);
      assert.deepEqual(streamed, Array(2500).fill({ v: row.v, single: row.single }));
      assert.deepEqual(await tx.aggregate("item", { where: { id: 1 }, sum: "v" }), [{ sum: { v: row.v } }]);
      assert.deepEqual(await tx.find("item", 1), { id: 1, ...row });
    });
  });

  only("postgres", "an inet reads as the database prints it", async () => {
    const { db } = await table({ v: nullable("text", { sqlType: "inet" }) }, { types: { "item.v": "inet" } });
    const rows = ["10.0.0.1", "10.0.0.0/8", null].map((v, i) => ({ id: i, v }));
    assert.deepEqual(await db.insertMany("item", rows), rows);
    await refused(db.insert("item", { id: 9, v: "nowhere" }), "INVALID_VALUE");
  });

  only("mysql", "geometries and bits can be written back, and text that is neither is refused", async () => {
    const columns = { shape: nullable("text", { sqlType: "point" }), bits: nullable("text", { sqlType: "bit(3)" }) };
    const { db } = await table(columns, { types: { "item.shape": "POINT", "item.bits": "BIT(3)" } });
    const rows = ["POINT(1 2)", "SRID=4326;POINT(0.1 2)", null].map((shape, i) => ({ id: i, shape, bits: "101" }));
    assert.deepEqual(await db.insertMany("item", rows), rows);
    for (const row of rows) assert.deepEqual(await db.update("item", await db.findBy("item", row)), row);
    assert.deepEqual(await printed(db, "ST_SRID(shape)"), [null, "0", "4326"]);
    assert.deepEqual(await db.aggregate("item", { min: "shape", max: "bits" }), [
      { min: { shape: "POINT(1 2)" }, max: { bits: "101" } },
    ]);
    for (const bad of [
      { shape: "nowhere" },
      { shape: "" },
      { shape: "LINESTRING(0 0,1 1)" },
      { bits: "12" },
      { bits: "" },
      { bits: "1111" },
    ]) {
      await refused(db.update("item", { id: 0, ...bad }), "INVALID_VALUE");
    }
  });

  only("mysql", "includes by text keys use placeholders, and lists of near lengths share a statement", async () => {
    const relations = { same: { kind: "belongsTo", table: "word", foreignKey: "id" } };
    const { db, log } = await fixture(target, [{ name: "word", columns: { id: { ...id, type: "text" } }, relations }]);
    const rows = range(1000).map((n) => ({ id: `é${n}` }));
    await db.insertMany("word", rows, { returning: false });
    log.length = 0;
    for (const length of [300, 1000]) {
      const some = rows.slice(0, length);
      assert.deepEqual(
        (await db.load("word", some, ["same"])).map(({ same }) => same),
        some,
      );
    }
    assert.equal(new Set(log).size, 1);
    assert.doesNotMatch(log[0], /JSON_TABLE/);
  });
}
