// A Durable Object whose requests overlap. spec/drivers/cloudflare/durable-object-requests.test.ts calls its methods by path.
import { durableObjectDriver } from "../../lib/drivers/index.ts";
import { createMapper, defineSchema, defineTable, sql } from "../../lib/index.ts";

const schema = defineSchema([defineTable({ name: "item", columns: { id: { type: "integer", primaryKey: true } } })]);
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Items {
  constructor({ storage }) {
    storage.sql.exec("CREATE TABLE IF NOT EXISTS item (id INTEGER PRIMARY KEY ON CONFLICT ROLLBACK)");
    this.storage = storage;
    this.db = createMapper(schema, durableObjectDriver(storage));
  }

  async fetch({ url }) {
    const [, method, id] = new URL(url).pathname.split("/");
    return Response.json((await this[method](Number(id))) ?? null);
  }

  /** Inserts a row, tells the worker, waits, and gives up. */
  undone(id) {
    const work = async (tx) => {
      await tx.insert("item", { id });
      opened.add(id);
      await sleep(400);
      throw new Error("undone");
    };
    return this.db.transaction(work).catch(({ message }) => message);
  }

  insert(id) {
    return this.db.transaction((tx) => sleep(5).then(() => tx.insert("item", { id })));
  }

  async read() {
    return (await this.db.query(sql`SELECT id FROM item ORDER BY id`)).map(({ id }) => id);
  }

  rawInsert(id) {
    this.storage.sql.exec("INSERT INTO item VALUES (?)", id);
  }

  rawRead() {
    return [...this.storage.sql.exec("SELECT id FROM item ORDER BY id").raw()].flat();
  }

  /** The second insert makes SQLite itself roll the transaction back. */
  conflict(id) {
    const work = async (tx) => {
      await tx.insert("item", { id });
      await tx.insert("item", { id }).catch(() => {});
      await tx.insert("item", { id: id + 1 });
    };
    return this.db.transaction(work).catch(() => {});
  }
}

// The object and the worker share this module, since both run in one isolate here.
const opened = new Set();

export default {
  fetch: (request, env) =>
    request.url.endsWith("/opened") ? Response.json([...opened]) : env.OBJECTS.getByName("items").fetch(request),
};
