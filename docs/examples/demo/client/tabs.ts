// What each tab reads and writes.
import { contains, defineTable, or, some, validator } from "plainmeta";
import type { Library } from "./database.ts";
import { checkbox, element, inputField, selectField } from "./dom.ts";

export interface Editor {
  fields: Node[];
  save(form: FormData): Promise<unknown>;
}

export interface Item {
  title: string;
  detail: string;
  badges?: string[];
  edit(): Editor | Promise<Editor>;
  remove(): Promise<void>;
}

export interface Tab {
  list(search: string): Promise<Item[]>;
  add(): Editor | Promise<Editor>;
}

// The validator converts the form's text to the columns' types. The checked categories are a list that is not a column.
const bookForm = defineTable({
  name: "bookForm",
  columns: { title: "text", authorId: "integer", year: "integer", categoryIds: { type: "integer", array: true } },
});
const bookInput = validator(bookForm, "insert");

export function bookTab(db: Library): Tab {
  async function editor(bookId?: number): Promise<Editor> {
    const book = bookId === undefined ? null : await db.get("book", bookId, { include: { categoryIds: true } });
    const authors = await db.all("author", { orderBy: "name" });
    const categories = await db.all("category", { orderBy: "name" });

    const options = authors.map(({ authorId: id, name }) => new Option(name, String(id), false, id === book?.authorId));
    const boxes = categories.map(({ categoryId: id, name }) =>
      checkbox(name, "categoryIds", id, book?.categoryIds.includes(id) ?? false),
    );
    return {
      fields: [
        inputField("Title", "title", "text", book?.title),
        selectField("Author", "authorId", options),
        inputField("Year", "year", "number", book?.year),
        element("div", {}, ...boxes),
      ],
      save(form) {
        const values = bookInput.parse(form);
        const nested = { categoryIds: true } as const;
        return book ? db.update("book", { ...book, ...values }, { nested }) : db.insert("book", values, { nested });
      },
    };
  }

  return {
    add: editor,
    async list(search) {
      const books = await db.all("book", {
        where: search ? or({ title: contains(search) }, { author: some({ name: contains(search) }) }) : {},
        orderBy: "title",
        include: { author: true, categories: { orderBy: "name" } },
      });
      return books.map((book) => ({
        title: book.title,
        detail: `${book.author?.name}, ${book.year}`,
        badges: book.categories.map(({ name }) => name),
        edit: () => editor(book.bookId),
        remove: () => db.delete("book", book.bookId),
      }));
    },
  };
}

export function authorTab(db: Library): Tab {
  return {
    add: () => nameEditor("", (name) => db.insert("author", { name })),
    async list(search) {
      const where = { name: contains(search) };
      const authors = await db.all("author", { where, orderBy: "name", include: { books: { orderBy: "year" } } });
      return authors.map(({ authorId, name, books }) => ({
        title: name,
        detail: titlesOf(books),
        edit: () => nameEditor(name, (name) => db.update("author", { authorId, name })),
        remove: () => db.delete("author", authorId),
      }));
    },
  };
}

export function categoryTab(db: Library): Tab {
  return {
    add: () => nameEditor("", (name) => db.insert("category", { name })),
    async list(search) {
      const where = { name: contains(search) };
      const categories = await db.all("category", { where, orderBy: "name", include: { books: { orderBy: "title" } } });
      return categories.map(({ categoryId, name, books }) => ({
        title: name,
        detail: titlesOf(books),
        edit: () => nameEditor(name, (name) => db.update("category", { categoryId, name })),
        remove: () => db.delete("category", categoryId),
      }));
    },
  };
}

function nameEditor(current: string, write: (name: string) => Promise<unknown>): Editor {
  return { fields: [inputField("Name", "name", "text", current)], save: (form) => write(String(form.get("name"))) };
}

function titlesOf(books: { title: string }[]): string {
  return books.map(({ title }) => title).join(" · ") || "No books yet";
}
