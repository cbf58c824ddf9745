// Upserts that take chosen columns from the incoming row, and that conflict on a described partial index.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ensureTables } from "../../lib/ddl/index.ts";
import {
  createBuilder,
  createMapper,
  defineSchema,
  defineTable,
  incoming,
  increment,
  isNull,
} from "../../lib/index.ts";
import { id, ids, nullable, refused, serial } from "../support/fixture.ts";
import { runBuilt } from "./relations.ts";

const STOCK = {
  name: "stock",
  columns: {
    id: serial,
    sku: { type: "text", unique: true },
    name: "text",
    quantity: "integer",
    extra: nullable("integer"),
    worth: { type: "decimal", scale: 2, default: "0" },
    big: { type: "bigint", default: 0n },
    version: { type: "integer", version: true },
  },
};

const UUID = "a0000000-0000-4000-8000-000000000001";

/** For each kind of condition: the column, the index's `where`, and a value inside and outside it. */
const CONDITIONS = {
  null: [nullable("integer"), null, null, 1],
  boolean: ["boolean", true, true, false],
  text: ["text", "it's", "it's", "other"],
  backslash: ["text", "a\\'b\\", "a\\'b\\", "a'b"],
  bytes: ["blob", "5c2700", Uint8Array.of(0x5c, 0x27, 0), Uint8Array.of(0x5c)],
  real: ["real", 0.1, 0.1, 0.2],
  uuid: ["uuid", UUID, UUID, UUID.replace("a", "b")],
  integer: ["integer", -1, -1, 2],
  bigint: ["bigint", "5", 5n, 6n],
  enum: [{ type: "text", values: ["a", "b"] }, "a", "a", "b"],
  date: ["date", "2024-01-31", "2024-01-31", "2024-02-01"],
  decimal: [{ type: "decimal", scale: 2 }, "1.50", "1.50", "2.00"],
  timestamp: ["timestamp", "1970-01-01T00:00:00Z", new Date(0), new Date(1000)],
  codec: [{ type: "integer", codec: { encode: Number, decode: String } }, 1, "1", "2"],
};

export function upsertColumns(target) {
  async function created(descriptor) {
    const driver = await target.open();
    const schema = defineSchema([defineTable(descriptor)]);
    await ensureTables(schema, driver);
    return { db: createMapper(schema, driver), driver, builder: createBuilder(schema, driver.dialect) };
  }
  const on = "sku";

  test("a list in update takes those columns alone from the incoming row", async () => {
    const { db, driver, builder } = await created(STOCK);
    const first = await db.insert("stock", { sku: "a", name: "old", quantity: 1, extra: 5 });
    const row = (sku, quantity) => ({ sku, name: "new", quantity });
    const update = ["quantity", "extra"];
    assert.deepEqual(await db.upsert("stock", row("a", 2), { on, update }), { ...first, quantity: 2, version: 1 });
    const [a, b] = await db.upsertMany("stock", [row("a", 3), row("b", 4)], { on, update });
    assert.deepEqual([a, b.name], [{ ...first, quantity: 3, version: 2 }, "new"]);
    await runBuilt(driver, builder.upsert("stock", row("a", 5), { on, update }));
    assert.deepEqual(await db.upsert("stock", row("a", 6), { on, update: [] }), { ...first, quantity: 5, version: 3 });
    for (const key of ["id", "version", "nope"])
      await refused(db.upsert("stock", row("a", 7), { on, update: [key] }), "INVALID_QUERY", new RegExp(`"${key}"`));
  });

  test("increment(incoming()) adds each row's own value, exactly", async () => {
    const { db, driver, builder } = await created(STOCK);
    const added = ["quantity", "worth", "big"].map((key) => [key, increment(incoming(key))]);
    const options = { on, update: { ...Object.fromEntries(added), name: incoming("name") } };
    const row = (sku, quantity) => ({
      sku,
      name: `${quantity}`,
      quantity,
      worth: `0.${quantity}0`,
      big: 2n ** 53n + 1n,
    });
    await db.upsertMany("stock", [row("a", 1), row("b", 2)], options);
    await db.upsertMany("stock", [row("a", 2), row("b", 4), row("a", 3)], { ...options, returning: false });
    await runBuilt(driver, builder.upsert("stock", row("b", 1), options));
    const big = 3n * (2n ** 53n + 1n);
    assert.deepEqual(await db.all("stock", { select: ["name", "quantity", "worth", "big"], orderBy: on }), [
      { name: "3", quantity: 6, worth: "0.60", big },
      { name: "1", quantity: 7, worth: "0.70", big },
    ]);
    const byExtra = { on, update: { quantity: increment(incoming("extra")) } };
    assert.equal((await db.upsert("stock", row("a", 1), byExtra)).quantity, 6);
    assert.equal((await db.upsert("stock", { ...row("a", 1), extra: 4 }, byExtra)).quantity, 10);
    await refused(db.upsert("stock", { ...row("a", 1), extra: 2 ** 53 - 1 }, byExtra), "INVALID_VALUE");

    await refused(
      db.upsert("stock", row("a", 1), { on, update: { name: incoming("big") } }),
      "INVALID_QUERY",
      /same type/,
    );
    for (const quantity of [incoming("quantity"), increment(incoming("quantity"))]) {
      await refused(db.updateWhere("stock", { sku: "a" }, { quantity }), "INVALID_QUERY", /only in an upsert/);
      await refused(db.upsert("stock", { ...row("a", 1), quantity }, { on }), "INVALID_QUERY", /only in an upsert/);
    }
  });

  test("incoming also works on a stored row whose id is 0", async () => {
    const { db } = await created(STOCK);
    const row = { sku: "a", name: "", quantity: 2, worth: "0.10" };
    await db.insert("stock", row);
    await db.updateWhere("stock", { sku: "a" }, { id: 0 });
    const update = { quantity: increment(incoming("quantity")), worth: increment(incoming("worth")) };
    const stored = await db.upsert("stock", { ...row, id: 0 }, { update });
    assert.deepEqual([stored.id, stored.quantity, stored.worth], [0, 4, "0.20"]);
  });

  for (const [name, [state, declared, inside, outside]] of Object.entries(CONDITIONS)) {
    test(`an upsert conflicts on a described partial index with a condition on ${name}`, async () => {
      const indexes = [{ columns: ["sku"], unique: true, where: { state: declared } }];
      const columns = { id: serial, sku: "text", n: "integer", state };
      const { db, driver, builder } = await created({ name: "item", columns, indexes });
      const row = (n, state = inside) => ({ sku: "a", n, state });
      const old = await db.insert("item", row(0, outside));
      const live = await db.upsert("item", row(1), { on });
      assert.notEqual(live.id, old.id);
      for (const indexWhere of [undefined, { state: inside ?? isNull() }]) {
        assert.deepEqual(await db.upsert("item", row(2), { on, indexWhere }), { ...live, n: 2 });
        assert.deepEqual(await db.upsert("item", row(3), { on, indexWhere, update: false }), { ...live, n: 2 });
      }
      const [apart, same] = await db.upsertMany("item", [row(4, outside), row(5)], { on });
      assert.deepEqual([apart.n, same], [4, { ...live, n: 5 }]);
      await runBuilt(driver, builder.upsert("item", row(6), { on }));
      // A conflict on the primary key is not one on the index.
      await refused(db.upsert("item", { ...row(7, outside), id: old.id }, { on }), "UNIQUE_VIOLATION");
      await refused(db.upsert("item", { ...row(7, outside), id: live.id }, { on }), "UNIQUE_VIOLATION");
      const retired = await db.upsert("item", row(8), { on, update: { state: outside } });
      assert.deepEqual(retired, { ...live, n: 6, state: outside });
      assert.deepEqual(await db.all("item", { orderBy: "id" }), [old, retired, apart]);
    });
  }

  test("a partial index lets an upsert reuse a soft-deleted row's key, under a scope", async () => {
    const columns = {
      id,
      tenantId: { type: "integer", fromScope: true },
      sku: "text",
      deletedAt: nullable("timestamp", { softDelete: true }),
    };
    const indexes = [{ columns: ["tenantId", "sku"], unique: true, where: { deletedAt: null } }];
    const { db } = await created({ name: "item", columns, indexes });
    const mine = db.with({ scope: { "*": { tenantId: 7 } } });
    const upsert = (id) => mine.upsert("item", { id, sku: "a" }, { on: ["sku", "tenantId"] });
    await mine.delete("item", await upsert(1));
    assert.deepEqual(ids([await upsert(2), await upsert(3)]), [2, 2]);
    assert.equal(await db.with({ deleted: true }).count("item"), 2);
  });
}
