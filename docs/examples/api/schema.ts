import { defineSchema, defineTable } from "plainmeta";

const id = { type: "integer", primaryKey: true, autoIncrement: true } as const;
const name = { type: "text", maxLength: 200 } as const;
// Each shop is a tenant. An insert takes its `shopId` from the mapper's scope.
const shopId = { type: "integer", fromScope: true } as const;

export const author = defineTable({ name: "author", columns: { id, shopId, name } });

export const category = defineTable({ name: "category", columns: { id, shopId, name } });

export const book = defineTable({
  name: "book",
  columns: {
    id,
    shopId,
    authorId: "integer",
    title: name,
    price: { type: "decimal", precision: 8, scale: 2, nullable: true },
    version: { type: "integer", version: true },
    updatedAt: { type: "timestamp", touch: "write" },
    deletedAt: { type: "timestamp", nullable: true, softDelete: true },
  },
  relations: {
    author: { kind: "belongsTo", table: "author" },
    categories: { kind: "belongsToMany", table: "category", through: { sqlName: "book_category" } },
    categoryIds: { kind: "belongsToManyIds", table: "category", through: { sqlName: "book_category" } },
    // Not for clients: the allow-list in requests.ts leaves it out.
    notes: { kind: "hasMany", table: "staffNote" },
  },
  // The index includes the shop, so a conflict reveals nothing about another shop's books.
  indexes: [{ columns: ["shopId", "authorId", "title"], unique: true }],
});

export const staffNote = defineTable({ name: "staffNote", columns: { id, shopId, bookId: "integer", text: "text" } });

export const schema = defineSchema([author, category, book, staffNote]);
