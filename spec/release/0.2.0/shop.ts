// A schema and a series of calls that the other programs run on their own drivers and dialects.
import assert from "node:assert/strict";
import * as p from "plainmeta";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** Checks a value's exact type when compiled, and the value when run. */
export const is =
  <Expected>(expected: Expected) =>
  <Actual>(actual: Actual, ..._wrong: Same<Actual, Expected> extends true ? [] : [never]) =>
    assert.deepEqual(actual, expected);

export const fails = (call: Promise<unknown>, code: p.ErrorCode): Promise<void> =>
  assert.rejects(call, (error) => error instanceof p.PlainmetaError && error.code === code);

export const NOW = new Date("2024-05-01T12:00:00Z");
const id = { type: "integer", primaryKey: true, autoIncrement: true } as const;

export const maker = p.defineTable({ name: "maker", columns: { id, name: { type: "text", unique: true } } });
export const item = p.defineTable({
  name: "item",
  columns: {
    id,
    makerId: "integer",
    sku: { type: "text", maxLength: 20, unique: true },
    stock: { type: "integer", default: 0 },
    price: { type: "decimal", precision: 8, scale: 2, default: "1.00" },
    size: { type: "text", values: ["small", "medium", "large"], ordered: true, default: "medium" },
    labels: { type: "text", array: true, nullable: true },
    details: { type: "json", nullable: true },
    version: { type: "integer", version: true },
  },
  relations: {
    maker: { kind: "belongsTo", table: "maker", onDelete: "cascade" },
    sales: { kind: "hasMany", table: "sale" },
  },
});
export const sale = p.defineTable({
  name: "sale",
  columns: { id, itemId: "integer", buyer: "text", paid: { type: "decimal", precision: 8, scale: 2 }, at: "timestamp" },
  relations: { item: { kind: "belongsTo", table: "item" } },
  indexes: [{ columns: ["buyer", "at"] }],
});
export const schema = p.defineSchema([maker, item, sale]);
export type Shop = typeof schema;

/** Fills empty tables, and then reads and changes them. */
export async function useShop(db: p.Mapper<Shop>): Promise<void> {
  await db.insertMany("maker", [{ name: "Waterman" }, { name: "Pelikan" }]);
  await db.insertMany("item", [
    { makerId: 1, sku: "pen", size: "large", labels: ["new", "gift"], details: { nib: { width: 2 }, inks: ["blue"] } },
    { makerId: 1, sku: "nib", size: "small", labels: ["new"], details: { nib: { width: 1 } } },
    { makerId: 2, sku: "ink", stock: 5, labels: [] },
  ]);
  await db.insertMany("sale", [
    { itemId: 1, buyer: "ann", paid: "9.10", at: new Date("2024-03-02") },
    { itemId: 1, buyer: "bo", paid: "9.20", at: new Date("2024-03-30") },
    { itemId: 3, buyer: "ann", paid: "4.00", at: new Date("2024-04-01") },
  ]);
  await readValues(db);
  await readReports(db);
  await write(db);
}

async function readValues(db: p.Mapper<Shop>): Promise<void> {
  const skus = async (where: p.Where<Shop, "item">) =>
    (await db.all("item", { where, orderBy: "size" })).map(({ sku }) => sku);
  const wide: p.JsonOperator = p.at("nib.width", p.gt(1));
  const gifts: p.ArrayOperator<string> = p.hasAll(["gift", "new"]);
  assert.deepEqual(await skus({ details: wide }), ["pen"]);
  assert.deepEqual(await skus({ details: p.at(["inks", 0], p.oneOf(["blue", "red"])) }), ["pen"]);
  assert.deepEqual(await skus({ labels: gifts }), ["pen"]);
  assert.deepEqual(await skus({ labels: p.hasAny(["new", "old"]) }), ["nib", "pen"]);
  assert.deepEqual(await skus({ labels: ["new"] }), ["nib"]);
  assert.deepEqual(await skus({ size: p.ge("medium") }), ["ink", "pen"]);
  is<{ name: string } | null>({ name: "Pelikan" })(await db.find("maker", 2, { omit: ["id"] }));
}

async function readReports(db: p.Mapper<Shop>): Promise<void> {
  const options = {
    select: ["sku"],
    compute: { sold: { count: "sales" }, takings: { sum: "sales.paid" }, by: "maker.name" },
    having: { sold: p.gt(0) },
    orderBy: { field: "sold", desc: true },
    limit: 1,
  } as const;
  const first = await db.page("item", { ...options, total: true });
  const rows: { sku: string; sold: number; takings: string | null; by: string | null }[] = first.rows;
  assert.deepEqual([rows, first.total], [[{ sku: "pen", sold: 2, takings: "18.30", by: "Waterman" }], 2]);
  assert.deepEqual(await db.page("item", { ...options, after: first.next }), {
    rows: [{ sku: "ink", sold: 1, takings: "4.00", by: "Pelikan" }],
    next: null,
  });

  const ink = await db.find("item", 3, {
    select: [],
    compute: {
      owned: { exists: "sales", where: { buyer: "ann" } },
      last: { max: "sales.at" },
      worth: { type: "integer", sql: p.sql`${p.sql.column("stock")} * ${3}` },
    },
  });
  assert.ok(ink);
  is<boolean>(true)(ink.owned);
  is<Date | null>(new Date("2024-04-01"))(ink.last);
  is<number>(15)(ink.worth);

  const orderBy = p.parseOrderBy(item, '["maker.name", "sku"]', { fields: ["sku"], also: ["maker.name"] });
  assert.deepEqual(await db.all("item", { select: ["id"], orderBy }), [{ id: 3 }, { id: 2 }, { id: 1 }]);

  const compute = { month: { period: "month", field: "at" } } as const;
  assert.deepEqual(await db.aggregate("sale", { compute, groupBy: "month", countDistinct: "buyer", sum: "paid" }), [
    { month: "2024-03-01", countDistinct: { buyer: 2 }, sum: { paid: "18.30" } },
    { month: "2024-04-01", countDistinct: { buyer: 1 }, sum: { paid: "4.00" } },
  ]);
  const makers = await db.aggregate("sale", {
    groupBy: "item.maker.name",
    count: true,
    sum: "paid",
    having: { "sum.paid": p.ge("5.00") },
    orderBy: { field: "count", desc: true },
    limit: 5,
  });
  assert.deepEqual(makers, [{ "item.maker.name": "Waterman", count: 2, sum: { paid: "18.30" } }]);
}

async function write(db: p.Mapper<Shop>): Promise<void> {
  const dearer: p.Increment<string> = p.increment("0.10");
  const pen = await db.update("item", { id: 1, version: 0, stock: p.increment(10), price: dearer });
  assert.deepEqual([pen.stock, pen.price, pen.version], [10, "1.10", 1]);
  await fails(db.update("item", { ...pen, stock: p.increment(-11) }, { where: { stock: p.gt(10) } }), "NOT_FOUND");
  await fails(db.delete("item", 2, { where: { stock: p.gt(0) } }), "NOT_FOUND");

  const row = { makerId: 2, sku: "ink", stock: 1 };
  const ink = await db.upsert("item", row, { on: "sku", update: { stock: p.increment(2) } });
  assert.deepEqual([ink.id, ink.stock, ink.version], [3, 7, 1]);
  assert.deepEqual(await db.upsert("item", row, { on: "sku", update: false }), ink);
  const kept = await db.upsertMany("item", [row, { ...row, sku: "pad" }], { on: "sku", update: false });
  assert.deepEqual(
    kept.map(({ sku, stock }) => [sku, stock]),
    [
      ["ink", 7],
      ["pad", 1],
    ],
  );

  const [inkNow, penNow] = await db.updateMany("item", [
    { ...ink, stock: p.increment(2) },
    { ...pen, stock: 4 },
  ]);
  assert.deepEqual([inkNow.stock, penNow.stock, penNow.version], [9, 4, 2]);
  await assert.rejects(db.updateMany("item", [{ ...penNow, stock: 0 }, ink]), { code: "STALE_VERSION", path: "[1]" });
  assert.deepEqual(await db.find("item", 1), penNow);
  is<number>(1)(await db.updateMany("maker", [{ id: 2, name: "Lamy" }], { returning: false }));

  const renamed = await db.updateWhere("maker", { id: 2 }, { name: "Kaweco" }, { returning: true });
  assert.deepEqual(renamed, [{ id: 2, name: "Kaweco" }]);
  const [gone] = await db.deleteWhere("item", { sku: "pad" }, { returning: true });
  is<string>("pad")(gone.sku);

  const theirs = db.with({ scope: { item: { maker: p.some({ name: "Kaweco" }) } } });
  is<number>(1)(await theirs.count("item"));
  await fails(theirs.updateWhere("item", p.everyRow, { makerId: 1 }), "CHECK_VIOLATION");
  await fails(theirs.insert("item", { makerId: 1, sku: "cap" }), "CHECK_VIOLATION");
  is<number>(1)(await theirs.updateWhere("item", p.everyRow, { stock: p.increment(1) }));
  is<number>(3)(await db.count("item"));
}
