// All of the program's database access. It does not depend on HTTP, and treats all client input as untrusted.
import { type Mapper, ne, PlainmetaError, parseCriteria, parseOrderBy, some } from "plainmeta";
import { bookChanges, bookQuery, bookVersion, FILTERS, listQuery, newBook, ORDERINGS } from "./requests.ts";
import { book, type schema } from "./schema.ts";

export type Database = Mapper<typeof schema>;

const DEFAULT_LIMIT = 20;
const MAX_LIMIT = 100;

/** One shop's books. It is cheap enough to make for each request. */
export function createStore(everyShop: Database, shopId: number) {
  // A foreign key would accept another shop's author. This mapper cannot see that author, so `some` rejects it.
  const db = everyShop.with({ scope: { "*": { shopId }, book: { author: some() } } });

  return {
    async listBooks(query: unknown) {
      const { filter, orderBy, limit = DEFAULT_LIMIT, after, include } = listQuery.parse(query);
      const { rows, next } = await db.page("book", {
        where: parseCriteria(book, filter, { fields: FILTERS }),
        orderBy: parseOrderBy(book, orderBy, { fields: ORDERINGS, also: ["author.name"] }),
        limit: Math.min(Math.max(limit, 1), MAX_LIMIT),
        after,
      });
      return { rows: await db.load("book", rows, include), next };
    },

    async getBook(id: number, query: unknown) {
      const { include } = bookQuery.parse(query);
      const row = await db.find("book", id);
      if (!row) throw new PlainmetaError("NOT_FOUND", "There is no such book.");
      return db.load("book", row, include);
    },

    /** The book and its links are stored together or not at all. */
    async createBook(body: unknown) {
      const { categoryIds = [], ...fields } = newBook.parse(body);
      return db.transaction(async (tx) => {
        const row = await tx.insert("book", { ...fields, shopId });
        await tx.syncIds("book", row.id, "categoryIds", categoryIds);
        return tx.load("book", row, ["categoryIds"]);
      });
    },

    /** Writes the keys given, if `version` is still the stored one. Changing only links also increments it. */
    async updateBook(id: number, body: unknown) {
      const { categoryIds, ...fields } = bookChanges.parse(body);
      return db.transaction(async (tx) => {
        const row = await tx.update("book", { ...fields, id });
        if (categoryIds !== undefined) await tx.syncIds("book", id, "categoryIds", categoryIds);
        return tx.load("book", row, ["categoryIds"]);
      });
    },

    /** Sets `deletedAt`. The book keeps its links and its title, for `restoreBook`. */
    async deleteBook(id: number, query: unknown) {
      await db.delete("book", { ...bookVersion.parse(query), id });
    },

    async restoreBook(id: number) {
      const [row] = await db
        .with({ deleted: true })
        .updateWhere("book", { id, deletedAt: ne(null) }, { deletedAt: null }, { returning: true });
      if (!row) throw new PlainmetaError("NOT_FOUND", "There is no such deleted book.");
      return row;
    },
  };
}

export type Store = ReturnType<typeof createStore>;
