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
  const db = everyShop.with({ scope: { "*": { shopId }, book: { author: some() } }, strict: true });

  return {
    async listBooks(query: unknown) {
      const { filter, orderBy, limit = DEFAULT_LIMIT, after, before, include } = listQuery.parse(query);
      const { rows, ...cursors } = await db.page("book", {
        where: parseCriteria(book, filter, { fields: FILTERS }),
        orderBy: parseOrderBy(book, orderBy, { fields: ORDERINGS, also: ["author.name"] }),
        limit: Math.min(Math.max(limit, 1), MAX_LIMIT),
        after,
        before,
        previous: true,
      });
      return { rows: await db.load("book", rows, include), ...cursors };
    },

    async getBook(id: number, query: unknown) {
      const { include } = bookQuery.parse(query);
      return db.load("book", await db.get("book", id), include);
    },

    /** The book and its links are stored together or not at all. */
    async createBook(body: unknown) {
      return db.insert("book", newBook.parse(body), { nested: { categoryIds: true } });
    },

    /** Writes the keys given, if `version` is still the stored one. Changing only links also increments it. */
    async updateBook(id: number, body: unknown) {
      return db.update("book", { ...bookChanges.parse(body), id }, { nested: { categoryIds: true } });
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
