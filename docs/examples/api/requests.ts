// What a client may send. A new column or relation is not available to clients until it is listed here.
import { defineTable, validator } from "plainmeta";
import { book } from "./schema.ts";

export const FILTERS = ["id", "authorId", "title", "price", "updatedAt"] as const;
export const ORDERINGS = ["id", "title", "price", "updatedAt"] as const;
const WRITABLE = ["authorId", "title", "price", "categoryIds"] as const;

// A descriptor need not be in the schema. These describe requests, and are never stored.
const body = defineTable({
  name: "body",
  columns: { ...book.descriptor.columns, categoryIds: { type: "integer", array: true, hasDefault: true } },
});
const query = defineTable({
  name: "query",
  columns: {
    filter: { type: "text", hasDefault: true },
    orderBy: { type: "text", hasDefault: true },
    limit: { type: "integer", hasDefault: true },
    after: { type: "text", hasDefault: true },
    include: { type: "text", array: true, values: ["author", "categories", "categoryIds"] },
  },
});

export const newBook = validator(body, "insert", { fields: WRITABLE });
export const bookChanges = validator(body, "update", { fields: [...WRITABLE, "version"] });
export const bookVersion = validator(body, "update", { fields: ["version"] });
export const listQuery = validator(query, "insert");
export const bookQuery = validator(query, "insert", { fields: ["include"] });
