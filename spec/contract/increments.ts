import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { createBuilder, everyRow, increment, oneOf, sql } from "../../lib/index.ts";
import { fixture, id, nullable, range, refused } from "../support/fixture.ts";
import { runBuilt } from "./relations.ts";

const WIDE = ["TEXT", "numeric(36, 18)", "DECIMAL(36, 18)"];

const accounts = (target) =>
  fixture(
    target,
    [
      {
        name: "account",
        columns: {
          id,
          money: nullable("decimal", { scale: 2 }),
          wide: nullable("decimal", { scale: 18 }),
          free: nullable("decimal"),
          small: nullable("decimal", { scale: 2, precision: 4 }),
          big: nullable("bigint"),
          n: nullable("integer"),
          ratio: nullable("real"),
          name: nullable("text"),
        },
      },
    ],
    {
      types: {
        "account.wide": WIDE,
        "account.small": "DECIMAL(4, 2)",
        "account.free": ["NUMERIC", "numeric", "DECIMAL(20, 6)"],
      },
    },
  );

/** Formats `units` times 10^-scale as a decimal. */
function decimal(units, scale) {
  const digits = `${units < 0n ? -units : units}`.padStart(scale + 1, "0");
  return `${units < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export function increments(target) {
  test("increment adds to each type of number, and leaves NULL as it is", async () => {
    const { db } = await accounts(target);
    await db.insertMany("account", [
      { id: 1, money: "2.30", big: 2n ** 60n, n: 5, ratio: 0.5, free: "0.1" },
      { id: 2 },
    ]);
    const changes = {
      money: increment("-2.2"),
      big: increment(1n),
      n: increment(-7),
      ratio: increment(0.25),
      free: increment("0.2"),
    };
    const row = await db.update("account", { id: 1, ...changes });
    assert.deepEqual([row.money, row.big, row.n, row.ratio, Number(row.free)], ["0.10", 2n ** 60n + 1n, -2, 0.75, 0.3]);
    assert.equal(await db.count("account", { free: "0.3", money: "0.10" }), 1);
    const empty = await db.find("account", 2);
    assert.deepEqual(await db.update("account", { id: 2, ...changes }), empty);
  });

  test("sums of decimals are exact, and filters find them", async () => {
    const { db } = await accounts(target);
    const units = (digits) =>
      fc.oneof(
        fc.bigInt({ min: 1n - 10n ** digits, max: 10n ** digits - 1n }),
        fc.bigInt({ min: -200n, max: 200n }),
        fc.bigInt({ min: -3n, max: 3n }).map((n) => n * 10n ** (digits / 2n + 1n)),
      );
    const cases = fc.sample(fc.tuple(units(14n), units(14n), units(35n), units(35n)), { seed: 12, numRuns: 150 });
    const rowsOf = (money, wide) => cases.map((one, i) => ({ id: i, money: money(one), wide: wide(one) }));
    await db.insertMany(
      "account",
      rowsOf(
        ([a]) => decimal(a, 2),
        ([, , c]) => decimal(c, 18),
      ),
    );
    const stored = await db.updateMany(
      "account",
      rowsOf(
        ([, b]) => increment(decimal(b, 2)),
        ([, , , d]) => increment(decimal(d, 18)),
      ),
    );
    const sums = rowsOf(
      ([a, b]) => decimal(a + b, 2),
      ([, , c, d]) => decimal(c + d, 18),
    );
    assert.deepEqual(
      stored.map(({ id, money, wide }) => ({ id, money, wide })),
      sums,
    );
    for (const sum of sums.slice(0, 40)) assert.equal(await db.count("account", sum), 1);
  });

  test("a decimal that a fragment computes has no floating-point error", async () => {
    const { db } = await accounts(target);
    await db.insertMany("account", [
      { id: 1, money: "100.10" },
      { id: 2, money: "0.10" },
    ]);
    await db.update("account", { id: 1, money: sql`${sql.column("money")} - 100` });
    await db.updateWhere("account", { id: 2 }, { money: sql`${sql.column("money")} + 0.2` });
    await db.insert("account", { id: 3, money: sql`0.1 + 0.7`, wide: sql`1 + 1` });
    for (const [i, money] of ["0.10", "0.30", "0.80"].entries())
      assert.deepEqual(await db.all("account", { where: { money }, select: ["id", "money"] }), [{ id: i + 1, money }]);
    assert.equal(await db.count("account", { wide: "2" }), 1);
  });

  test("a sum that the column cannot hold is refused, not rounded", async () => {
    const { db } = await accounts(target);
    const row = await db.insert("account", { id: 1, big: 2n ** 63n - 1n, money: "9999999999999.99" });
    await refused(db.update("account", { id: 1, big: increment(1n) }), "INVALID_VALUE");
    assert.deepEqual(await db.find("account", 1), row);
    const more = db.update("account", { id: 1, money: increment("900000000000000.02") });
    // A NUMERIC column holds a float there.
    if (target.engine === "sqlite") await refused(more, "INVALID_VALUE", /digits/);
    else assert.equal((await more).money, "910000000000000.01");
  });

  test("an integer is never incremented past what can be read, by any call", async () => {
    const { db } = await accounts(target);
    for (const sign of [1, -1]) {
      const limit = sign * Number.MAX_SAFE_INTEGER;
      const n = increment(sign);
      const calls = [
        () => db.update("account", { id: 1, n }),
        () => db.updateWhere("account", everyRow, { n }),
        () =>
          db.updateMany("account", [
            { id: 2, n: 7 },
            { id: 1, n },
            { id: 3, n },
          ]),
        () => db.updateMany("account", [{ id: 1, n, name: sql`'a'` }], { returning: false }),
        () => db.upsert("account", { id: 1 }, { update: { n } }),
        () => db.upsertMany("account", [{ id: 2 }, { id: 1 }], { update: { n }, returning: false }),
      ];
      for (const call of calls) {
        await db.upsertMany("account", [
          { id: 1, n: limit - sign },
          { id: 2, n: 0 },
          { id: 3, n: null },
        ]);
        await call();
        const rows = await db.all("account", { orderBy: "id" });
        assert.deepEqual([rows[0].n, rows[2].n], [limit, null]);
        await refused(call, "INVALID_VALUE", /sum/);
        assert.deepEqual(await db.all("account", { orderBy: "id" }), rows);
      }
      await refused(db.update("account", { id: 1, n: increment(limit) }), "INVALID_VALUE");
      assert.equal((await db.update("account", { id: 1, n: increment(-limit) })).n, 0);
    }
  });

  test("a real is never incremented to infinity", async () => {
    const { db } = await accounts(target);
    for (const ratio of [1e308, -1e308]) {
      const row = await db.upsert("account", { id: 1, ratio });
      await refused(db.updateWhere("account", { id: 1 }, { ratio: increment(ratio) }), "INVALID_VALUE");
      assert.deepEqual(await db.find("account", 1), row);
    }
  });

  test("one update increments thirty decimals", async () => {
    const each = (value) => Object.fromEntries(range(30).map((n) => [`d${n}`, value]));
    const { db } = await fixture(target, [{ name: "total", columns: { id, ...each({ type: "decimal", scale: 2 }) } }]);
    await db.insert("total", { id: 1, ...each("0.10") });
    const changes = each(increment("0.20"));
    await db.update("total", { id: 1, ...changes });
    await db.updateMany("total", [{ id: 1, ...changes }]);
    assert.deepEqual(await db.upsert("total", { id: 1, ...each("0") }, { update: changes }), {
      id: 1,
      ...each("0.70"),
    });
  });

  if (target.engine === "postgres") {
    test("a domain's constraints apply to what updateMany stores, not to amounts, keys or columns left out", async () => {
      const before = [
        "CREATE DOMAIN stock AS numeric(10, 2) NOT NULL CHECK (VALUE >= 0)",
        "CREATE DOMAIN weight AS float8 CHECK (VALUE >= 0)",
        "CREATE DOMAIN code AS text CHECK (length(VALUE) = 1)",
      ];
      const columns = { id: { ...id, type: "text" }, stock: { type: "decimal", scale: 2 }, weight: "real" };
      const types = { "item.id": "code", "item.stock": "stock", "item.weight": "weight" };
      const { db } = await fixture(target, [{ name: "item", columns }], { before, types });
      await db.insertMany(
        "item",
        ["a", "b"].map((key) => ({ id: key, stock: "9", weight: 9 })),
      );
      const stored = await db.updateMany("item", [
        { id: "a", stock: increment("-1") },
        { id: "b", weight: increment(-1) },
      ]);
      assert.deepEqual(stored, [
        { id: "a", stock: "8.00", weight: 9 },
        { id: "b", stock: "9.00", weight: 8 },
      ]);
      for (const stock of [increment("-9"), "-1"])
        await refused(db.updateMany("item", [{ id: "a", stock }]), "CHECK_VIOLATION");
      await refused(db.updateMany("item", [{ id: "long", weight: 1 }]), "NOT_FOUND");
      assert.equal(await db.count("item", { id: oneOf(["a", ...range(1500).map(String)]) }), 1);
    });
  }

  test("a sum past the column's precision is refused", async () => {
    const { db } = await accounts(target);
    for (const sign of ["", "-"]) {
      await db.upsert("account", { id: 1, small: `${sign}99.98` });
      const change = { id: 1, small: increment(`${sign}0.01`) };
      const row = await db.update("account", change);
      assert.equal(row.small, `${sign}99.99`);
      await refused(db.update("account", change), "INVALID_VALUE");
      assert.deepEqual(await db.find("account", 1), row);
    }
  });

  test("increment needs a stored number, and an amount of its type", async () => {
    const { db, log } = await accounts(target);
    await refused(db.insert("account", { id: 1, n: increment(1) }), "INVALID_QUERY", /new row/);
    await refused(db.upsert("account", { id: 1, n: increment(1) }), "INVALID_QUERY", /"update"/);
    await refused(db.update("account", { id: 1, name: increment("a") }), "INVALID_QUERY", /"name"/);
    await refused(db.count("account", { n: increment(1) }), "INVALID_QUERY");
    for (const change of [
      { n: increment(0.5) },
      { n: increment(null) },
      { big: increment(1) },
      { money: increment("0.001") },
    ])
      await refused(db.updateWhere("account", everyRow, change), "INVALID_VALUE");
    assert.deepEqual(
      log.filter((text) => /^(INSERT|UPDATE)/.test(text)),
      [],
    );
  });

  test("a fragment beside an increment reads the number as it was", async () => {
    const { db, driver, schema } = await accounts(target);
    await db.insert("account", { id: 1, n: 5 });
    const changes = { n: increment(1), ratio: sql.column("n") };
    await runBuilt(driver, createBuilder(schema, driver.dialect).updateWhere("account", { id: 1 }, changes));
    assert.deepEqual(await db.find("account", 1, { select: ["n", "ratio"] }), { n: 6, ratio: 5 });
  });

  test("32 workers that increment, directly and by upsert, end at the exact totals", async () => {
    const { db } = await accounts(target);
    await db.insert("account", { id: 1, money: "0.00", big: 2n ** 60n });
    const update = { money: increment("0.10"), big: increment(2n ** 53n + 1n) };
    const worker = async () => {
      for (const _ of range(3)) {
        await db.update("account", { id: 1, ...update });
        await db.upsert("account", { id: 2, money: "0.10", big: 2n ** 53n + 1n }, { update });
      }
    };
    await Promise.all(range(32).map(worker));
    const total = 96n * (2n ** 53n + 1n);
    assert.deepEqual(await db.all("account", { where: { money: "9.60" }, select: ["big"], orderBy: "id" }), [
      { big: 2n ** 60n + total },
      { big: total },
    ]);
  });
}
