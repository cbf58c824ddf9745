import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { increment, sql } from "../../lib/index.ts";
import { ANY_VALUE, anyValueOn } from "../support/arbitraries.ts";
import { fixture, id, nullable, range, refused } from "../support/fixture.ts";
import { notes } from "./writes.ts";

export function updateMany(target) {
  async function stocked(count) {
    const made = await notes(target, { n: nullable("integer"), tag: nullable("text") });
    const rows = await made.db.insertMany(
      "note",
      range(count).map((n) => ({ id: n, body: "old", n, tag: "old" })),
    );
    made.log.length = 0;
    return { ...made, rows };
  }

  test("each row gets its own values, and they come back in order", async () => {
    const { db, rows } = await stocked(5);
    const changes = [
      { id: 4, version: 0, body: "four" },
      { id: 1, version: 0, n: increment(10), tag: null },
      { id: 3, version: 0, n: 30, body: undefined },
      { id: 2, version: 0 },
    ];
    const touched = { version: 1, updatedAt: new Date(2000) };
    const expected = [
      { ...rows[3], ...touched, body: "four" },
      { ...rows[0], ...touched, n: 11, tag: null },
      { ...rows[2], ...touched, n: 30 },
      { ...rows[1], ...touched },
    ];
    assert.deepEqual(await db.updateMany("note", changes), expected);
    assert.deepEqual(await db.find("note", 5), rows[4]);
    assert.equal(await db.updateMany("note", expected, { returning: false }), 4);
    assert.deepEqual([await db.updateMany("note", []), await db.updateMany("note", [], { returning: false })], [[], 0]);
  });

  test("fragments read each row as it was", async () => {
    const { db } = await stocked(3);
    const stored = await db.updateMany("note", [
      { id: 2, version: 0, body: "new", tag: sql.column("body") },
      { id: 1, version: 0, n: increment(5), tag: "given" },
      { id: 3, version: 0 },
    ]);
    assert.deepEqual(
      stored.map(({ body, n, tag }) => [body, n, tag]),
      [
        ["new", 2, "old"],
        ["old", 6, "given"],
        ["old", 3, "old"],
      ],
    );
  });

  test("a row that is given twice is updated twice, in order", async () => {
    const { db } = await stocked(2);
    const add = (version) => ({ id: 1, version, n: increment(10) });
    const stored = await db.updateMany("note", [add(0), { id: 2, version: 0 }, add(1)]);
    assert.deepEqual(
      stored.map(({ n, version }) => [n, version]),
      [
        [11, 1],
        [2, 1],
        [21, 2],
      ],
    );
    assert.equal((await refused(db.updateMany("note", [add(2), add(2)]), "STALE_VERSION")).path, "[1]");
  });

  test("one stale or missing row undoes it all, and the error reports its position", async () => {
    const { db, rows } = await stocked(700);
    const changes = rows.map((row) => ({ ...row, body: "new" }));
    for (const [fault, code, at, returning] of [
      [{ version: 9 }, "STALE_VERSION", 699, true],
      [{ id: 4040 }, "NOT_FOUND", 512, false],
      [{ id: 4040, n: sql`1` }, "NOT_FOUND", 0, true],
    ]) {
      const given = changes.with(at, { ...changes[at], ...fault });
      const error = await refused(db.updateMany("note", given, { returning }), code, new RegExp(`rows\\[${at}\\]`));
      assert.equal(error.path, `[${at}]`);
    }
    assert.equal(await db.count("note", { body: "old", version: 0 }), 700);
    await refused(db.updateMany("note", [{ id: 1 }]), "INVALID_VALUE", /"version"/);
    await refused(db.updateMany("note", rows[0]), "INVALID_VALUE", /array/);
  });

  test("rows that have different columns share a few statements", { skip: target.skipLarge }, async () => {
    const { db, driver, log } = await stocked(1);
    const count = driver.dialect.maxParams > 100 ? 20_000 : 400;
    await db.insertMany(
      "note",
      range(count - 1, 2).map((n) => ({ id: n, body: "old" })),
      { returning: false },
    );
    log.length = 0;
    const shapes = [{ body: "new" }, { n: -1 }, { tag: "new", n: -1 }, { body: "new", tag: "new" }];
    const changes = range(count).map((n) => ({ id: n, version: 0, ...shapes[n % 4] }));
    assert.equal(await db.updateMany("note", changes, { returning: false }), count);
    assert.ok(log.length <= 42, `${log.length} statements`);
    for (const where of [{ body: "new" }, { n: -1 }, { tag: "new" }])
      assert.equal(await db.count("note", where), count / 2);
  });

  test("every type of value is stored as update stores it", async () => {
    const types = Object.keys(ANY_VALUE);
    const columns = Object.fromEntries(
      types.map((type) => [type, nullable(type, type === "decimal" ? { scale: 2 } : {})]),
    );
    const { db } = await fixture(target, [{ name: "sample", columns: { id, ...columns } }]);
    const values = fc.record(Object.fromEntries(types.map((type) => [type, fc.option(anyValueOn(target)[type])])), {
      requiredKeys: [],
    });
    const changes = fc.sample(values, { seed: 5, numRuns: 60 });
    const blank = await db.insertMany(
      "sample",
      range(60, 0).map((n) => ({ id: n, text: "old", integer: n })),
    );
    const oneByOne = [];
    for (const [n, change] of changes.entries()) oneByOne.push(await db.update("sample", { ...change, id: n }));
    assert.deepEqual(await db.updateMany("sample", blank), blank);
    assert.deepEqual(
      await db.updateMany(
        "sample",
        changes.map((change, n) => ({ ...change, id: n })),
      ),
      oneByOne,
    );
    const copies = oneByOne.map((row) => ({ ...row, id: row.id + 100 }));
    assert.deepEqual(await db.insertMany("sample", copies), copies);
  });

  test("every row gets its own values across several statements, in narrow columns too", async () => {
    const columns = { id, n: "integer", flag: "boolean", ratio: "real", name: "text" };
    const { db } = await fixture(target, [{ name: "item", columns }], {
      types: { "item.flag": ["INTEGER", "boolean", "BIT(1)"], "item.ratio": ["REAL", "float4", "FLOAT"] },
    });
    const keys = range(1600, -800).map((n) => (n * 7919) % 1601);
    const rows = await db.insertMany(
      "item",
      keys.map((n) => ({ id: n, n: 0, flag: n % 2 === 0, ratio: 1 / 3, name: "" })),
    );
    const changes = keys.map(
      (n, i) =>
        [
          { id: n, n: n * 2 ** 40, flag: i % 4 === 0 },
          { id: n, name: `${n}`, ratio: 0.5 },
        ][i % 2],
    );
    const expected = rows.map((row, i) => ({ ...row, ...changes[i] }));
    assert.deepEqual(await db.updateMany("item", changes), expected);
    assert.deepEqual(
      await db.all("item", { orderBy: "id" }),
      expected.toSorted((a, b) => a.id - b.id),
    );
  });

  test("a composite key is found in another letter case than the stored one", async () => {
    const code = { type: "text", primaryKey: true };
    const { db } = await fixture(
      target,
      [{ name: "price", columns: { code, day: { type: "timestamp", primaryKey: true }, n: "integer" } }],
      {
        types: { "price.code": ["TEXT COLLATE NOCASE", "text", "VARCHAR(20) COLLATE utf8mb4_unicode_ci"] },
      },
    );
    const rows = await db.insertMany(
      "price",
      range(4).map((n) => ({ code: n % 2 ? "ab" : "cd", day: new Date(n * 1001), n })),
    );
    const respelt = (text) => (target.engine === "postgres" ? text : text.toUpperCase());
    const changes = rows.toReversed().map((row) => ({ ...row, code: respelt(row.code), n: increment(10) }));
    assert.deepEqual(
      await db.updateMany("price", changes),
      rows.toReversed().map((row) => ({ ...row, n: row.n + 10 })),
    );
  });
}
