// What a client may send. A new column or relation is not available to clients until it is listed here.
import { defineTable, validator } from "plainmeta";
import { z } from "zod";
import { book } from "./schema.ts";

export const FILTERS = ["id", "authorId", "title", "price", "updatedAt"] as const;
export const ORDERINGS = ["id", "title", "price", "updatedAt"] as const;
const WRITABLE = ["authorId", "title", "price"] as const;
const extend = { categoryIds: [z.int()] };

// A descriptor need not be in the schema. This one describes a query string, and is never stored.
const query = defineTable({
  name: "query",
  columns: {
    filter: { type: "text", hasDefault: true },
    orderBy: { type: "text", hasDefault: true },
    limit: { type: "integer", hasDefault: true },
    after: { type: "text", hasDefault: true },
    before: { type: "text", hasDefault: true },
    include: { type: "text", array: true, values: ["author", "categories", "categoryIds"] },
  },
});

export const newBook = validator(book, "insert", { fields: WRITABLE, extend });
export const bookChanges = validator(book, "update", { fields: [...WRITABLE, "version"], extend });
export const bookVersion = validator(book, "update", { fields: ["version"] });
export const listQuery = validator(query, "insert");
export const bookQuery = validator(query, "insert", { fields: ["include"] });
