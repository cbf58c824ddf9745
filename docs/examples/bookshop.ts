// The sample database that the manual's examples use. It is SQLite in memory, so each run starts with the same rows.
//
// To try a page in a checkout, paste its code into a file in this folder, and run `npx tsx docs/examples/FILE.ts`.
// In your own project, copy this file and install sql.js or better-sqlite3.
import { createMapper, defineSchema, defineTable, type LogEntry } from "plainmeta";
import { connect } from "plainmeta/connect";
import { ensureTables } from "plainmeta/ddl";

const id = { type: "integer", primaryKey: true, autoIncrement: true } as const;

export const author = defineTable({
  name: "author",
  columns: { id, name: "text" },
  relations: { books: { kind: "hasMany", table: "book" } },
});

export const book = defineTable({
  name: "book",
  columns: {
    id,
    authorId: "integer",
    title: "text",
    year: "integer",
    price: { type: "decimal", scale: 2, nullable: true },
  },
  relations: {
    author: { kind: "belongsTo", table: "author" },
    sales: { kind: "hasMany", table: "sale" },
    categories: { kind: "belongsToMany", table: "category", through: { sqlName: "book_category" } },
    categoryIds: { kind: "belongsToManyIds", table: "category", through: { sqlName: "book_category" } },
  },
});

export const category = defineTable({ name: "category", columns: { id, name: "text" } });

export const sale = defineTable({
  name: "sale",
  columns: { id, bookId: "integer", buyer: "text", price: { type: "decimal", scale: 2 }, at: "timestamp" },
  relations: { book: { kind: "belongsTo", table: "book" } },
});

export const item = defineTable({
  name: "item",
  columns: {
    id,
    sku: { type: "text", unique: true },
    stock: { type: "integer", default: 0 },
    version: { type: "integer", version: true },
  },
});

export const job = defineTable({ name: "job", columns: { id, state: "text" } });

export const ticket = defineTable({
  name: "ticket",
  columns: {
    id,
    priority: { type: "text", values: ["low", "normal", "high"], ordered: true },
    labels: { type: "text", array: true },
    client: "json",
    seenAt: { type: "timestamp", nullable: true },
  },
});

export const post = defineTable({
  name: "post",
  columns: {
    id,
    tenantId: "integer",
    slug: "text",
    deletedAt: { type: "timestamp", nullable: true, softDelete: true },
  },
  indexes: [{ columns: ["tenantId", "slug"], unique: true, where: { deletedAt: null } }],
});

export const comment = defineTable({
  name: "comment",
  columns: { id, postId: "integer" },
  relations: { post: { kind: "belongsTo", table: "post" } },
});

export const schema = defineSchema([author, book, category, sale, item, job, ticket, post, comment]);

/** The SQL of each statement that `db` has run since the sample rows were inserted. */
export const statements: string[] = [];
const record = ({ sql }: LogEntry) => sql && statements.push(sql);

const driver = await connect("sqlite::memory:");
await ensureTables(schema, driver);
export const db = createMapper(schema, driver, { logger: { debug: record, error: record } });

await db.insertMany("author", [
  { id: 1, name: "Woolf" },
  { id: 2, name: "Austen" },
]);
await db.insertMany("book", [
  { id: 1, authorId: 1, title: "Orlando", year: 1928, price: "9.50" },
  { id: 2, authorId: 1, title: "Flush", year: 1933, price: "12.00" },
  { id: 3, authorId: 2, title: "Emma", year: 1815, price: null },
]);
await db.insertMany("category", [
  { id: 1, name: "Novel" },
  { id: 2, name: "Biography" },
]);
await db.syncIds("book", 2, "categoryIds", [1, 2]);
await db.insertMany("sale", [
  { id: 1, bookId: 1, buyer: "ann", price: "9.10", at: new Date("2024-03-02") },
  { id: 2, bookId: 1, buyer: "bo", price: "9.20", at: new Date("2024-03-30") },
  { id: 3, bookId: 3, buyer: "ann", price: "4.00", at: new Date("2024-04-01") },
]);
await db.insertMany("ticket", [
  { id: 1, priority: "high", labels: ["bug", "ui"], client: { screen: { width: 1200 }, languages: ["en"] } },
  { id: 2, priority: "low", labels: ["bug"], client: { screen: { width: 390 }, languages: ["fr", "en"] } },
  { id: 3, priority: "normal", labels: [], client: { screen: { width: "wide" } } },
]);
statements.length = 0;
