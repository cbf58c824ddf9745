import { between, createBuilder, createMapper, defineSchema, defineTable, gt } from "../../../dist/index.js";
import { SIZES } from "./data.ts";

const id = { type: "integer", primaryKey: true };
const price = { type: "decimal", scale: 2 };
const optionalText = { type: "text", nullable: true };

function table(name, columns, relations = {}) {
  const named = Object.entries(columns).map(([key, column]) => [
    key,
    { ...(typeof column === "string" ? { type: column } : column), sqlName: key },
  ]);
  return defineTable({ name, columns: Object.fromEntries(named), relations });
}

const post = { postId: { ...id, autoIncrement: true }, tenantId: "integer", title: "text", createdAt: "timestamp" };

export const schema = defineSchema([
  table("artist", { artistId: id, name: "text" }, { albums: { kind: "hasMany", table: "album" } }),
  table("album", { albumId: id, title: "text", artistId: "integer" }, { tracks: { kind: "hasMany", table: "track" } }),
  table("track", {
    trackId: id,
    name: "text",
    albumId: "integer",
    mediaTypeId: "integer",
    genreId: "integer",
    composer: optionalText,
    milliseconds: "integer",
    bytes: "integer",
    unitPrice: price,
  }),
  table(
    "playlist",
    { playlistId: id, name: "text" },
    { tracks: { kind: "belongsToMany", table: "track", through: "playlistTrack" } },
  ),
  table("playlistTrack", { playlistId: id, trackId: id }),
  table("sale", {
    saleId: { ...id, autoIncrement: true },
    trackId: "integer",
    customer: "text",
    unitPrice: price,
    quantity: "integer",
    note: optionalText,
  }),
  table("stock", { stockId: id, label: "text", quantity: "integer", version: { type: "integer", version: true } }),
  table("invoice", { invoiceId: id, customerId: "integer", issuedAt: "timestamp", total: price }),
  table(
    "bill",
    { billId: { ...id, autoIncrement: true }, customer: "text" },
    { lines: { kind: "hasMany", table: "line" } },
  ),
  table("line", {
    lineId: { ...id, autoIncrement: true },
    billId: "integer",
    trackId: "integer",
    unitPrice: price,
    quantity: "integer",
  }),
  table("post", post),
  table("draft", post),
]);

const listOptions = ({ genreId, longerThan }) => ({
  where: { genreId, milliseconds: gt(longerThan) },
  orderBy: [{ field: "milliseconds", desc: true }, "trackId"],
  limit: 20,
});

export function plainmeta({ adapt, handle }) {
  const driver = adapt(handle());
  const db = createMapper(schema, driver);
  // Merged reads have a section of their own, so that they do not flatter the means.
  const unmerged = createMapper(schema, driver, { mergeReads: false });
  const builder = createBuilder(schema, driver.dialect);
  async function withCounts(after, orderBy) {
    const compute = { albumCount: { count: "albums" } };
    return (await db.page("artist", { compute, where: { artistId: gt(after) }, orderBy, limit: 20 })).rows;
  }
  return {
    byId: (trackId) => db.find("track", trackId),
    list: (filter) => db.all("track", listOptions(filter)),
    all: (longerThan) => db.all("track", { where: { milliseconds: gt(longerThan) }, orderBy: "trackId" }),
    tree: ({ from, to }) =>
      db.all("artist", {
        where: { artistId: between(from, to) },
        orderBy: "artistId",
        include: { albums: { orderBy: "albumId", include: { tracks: { orderBy: "trackId" } } } },
      }),
    manyToMany: ({ from, to }) =>
      db.all("playlist", {
        where: { playlistId: between(from, to) },
        orderBy: "playlistId",
        include: { tracks: { orderBy: "trackId" } },
      }),
    insert: (sale) => db.insert("sale", sale),
    update: (stock) => db.update("stock", stock),
    bulkInsert: (sales) => db.insertMany("sale", sales, { returning: false }),
    counts: (after) => withCounts(after, "artistId"),
    byCount: (after) => withCounts(after, { field: "albumCount", desc: true }),
    report: (after) =>
      db.aggregate("invoice", {
        compute: { month: { period: "month", field: "issuedAt" } },
        where: { invoiceId: gt(after) },
        groupBy: "month",
        count: true,
        countDistinct: "customerId",
        sum: "total",
      }),
    updateMany: (rows) => db.updateMany("stock", rows, { returning: false }),
    post: (postId) => db.find("post", postId),
    concurrent: (ids) => Promise.all(ids.map((postId) => unmerged.find("post", postId))),
    insertPost: (row) => db.insert("draft", row),
    updatePost: (row) => db.update("draft", row),
    transaction: ({ postId, title }) =>
      db.transaction(async (tx) => {
        const { tenantId } = await tx.find("draft", postId);
        return tx.update("draft", { postId, title: `${title} ${tenantId}` });
      }),
    insertReturned: (rows) => db.insertMany("draft", rows),
    nested: (bill) => db.insert("bill", bill, { nested: { lines: true } }),
    build: (filter) => builder.select("track", listOptions(filter)),
  };
}

const forTenant = (db, tenantId) => db.with({ scope: { "*": { tenantId } } });

/** The baseline of the `scope` workload. Its pool is its own, since one that other workloads have filled is slower. */
export function filtered({ adapt, handle }) {
  const db = createMapper(schema, adapt(handle()));
  return { scope: ({ postId, tenantId }) => db.find("post", postId, { where: { tenantId } }) };
}

/** The same with a mapper for each tenant. */
export function scoped({ adapt, handle }) {
  const db = createMapper(schema, adapt(handle()));
  const mappers = Array.from({ length: SIZES.tenants }, (_, i) => forTenant(db, i + 1));
  return { scope: ({ postId, tenantId }) => mappers[tenantId - 1].find("post", postId) };
}

/** The same with a new mapper for each call, as in a request that makes only one. */
export function scopedEachCall({ adapt, handle }) {
  const db = createMapper(schema, adapt(handle()));
  return { scope: ({ postId, tenantId }) => forTenant(db, tenantId).find("post", postId) };
}
