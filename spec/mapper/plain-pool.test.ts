// Reads are merged, and includes joined, only where the application cannot tell.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { describe, test } from "node:test";
import { createMapper, defineSchema, defineTable } from "../../lib/index.ts";
import { id } from "../support/fixture.ts";
import { clients, liveDatabase, mysql2Client, pgClient } from "../support/live.ts";
import { postgresJsClients } from "../support/postgres-js.ts";

const schema = defineSchema([
  defineTable({
    name: "item",
    columns: { id, n: "integer" },
    relations: { parts: { kind: "hasMany", table: "part" } },
  }),
  defineTable({ name: "part", columns: { id, itemId: "integer" } }),
]);
const ddl = (n) => `CREATE TABLE item (id integer PRIMARY KEY, n integer);
  CREATE TABLE part (id integer PRIMARY KEY, item_id integer); INSERT INTO item VALUES (1, ${n}), (2, ${n})`;
const tenant = new AsyncLocalStorage<number>();

for (const client of [...clients, ...postgresJsClients]) {
  /** The object that the adapter borrows connections from or sends statements to, and the method that it calls. */
  const coreOf = (pool) => (client === mysql2Client ? pool.pool : pool);
  const method = client === pgClient ? "connect" : client === mysql2Client ? "getConnection" : "unsafe";

  describe(`plain pools of ${client.name}`, { skip: client.skip }, () => {
    async function open(t, { n = 0, size = 4, wrap = (driver, _pool) => driver, options = {} } = {}) {
      const database = await liveDatabase(t, client, ddl(n));
      const pool = await client.pool(database.url, size);
      const driver = client.driver(pool);
      const log = [];
      const logger = { debug: (entry) => log.push(entry), error: (entry) => log.push(entry) };
      const db = database.mapper(wrap(driver, pool), { logger, ...options }, schema);
      /** How many statements two finds take, and how many a find with an include takes. */
      async function statements() {
        await Promise.all([db.find("item", 1), db.find("item", 2)]);
        const merged = log.splice(0).length;
        await db.find("item", 1, { include: "parts" });
        return [merged, log.splice(0).length];
      }
      return { ...database, pool, driver, db, log, statements };
    }

    test("only a plain pool merges and joins, unless mergeReads is set", async (t) => {
      const wrap = (driver) => ({ ...driver });
      for (const [settings, expected] of [
        [{}, [1, 1]],
        [{ options: { mergeReads: false } }, [2, 1]],
        [{ size: 1 }, [2, 2]],
        [{ wrap }, [2, 2]],
        [{ wrap: (_, pool) => client.driver(new Proxy(coreOf(pool), { get: (own, key) => own[key] })) }, [2, 2]],
        [{ wrap, options: { mergeReads: true } }, [1, 2]],
      ])
        assert.deepEqual(await (await open(t, settings)).statements(), expected);
    });

    if (clients.includes(client)) {
      test("a pool with a listener for each borrowing is not plain", async (t) => {
        const { pool, statements } = await open(t);
        pool.on("acquire", () => {});
        assert.deepEqual(await statements(), [2, 2]);
      });

      test("on a single connection, the application's own SQL does not overtake a find", async (t) => {
        const { url, mapper } = await liveDatabase(t, client, ddl(0));
        const connection = await client.single(url);
        const db = mapper(client.driver(connection), {}, schema);
        await db.find("item", 1);
        const [row] = await Promise.all([db.find("item", 1), connection.query("UPDATE item SET n = 9")]);
        assert.equal(row.n, 0);
      });
    }

    test("a wrapper that chooses a database by async context gives each tenant its own rows", async (t) => {
      const tenants = [await open(t), await open(t, { n: 1 })];
      const current = () => tenants[tenant.getStore() ?? 0];
      const [{ driver, pool }] = tenants;
      const acquire = () => current().driver.acquire();
      const originals = tenants.map((one) => coreOf(one.pool)[method].bind(coreOf(one.pool)));
      const routed = (...args) => originals[tenant.getStore() ?? 0](...args);
      const wrappers = [
        () => ({ ...driver, acquire }),
        () => Object.assign(Object.create(driver), { acquire }),
        () => new Proxy(driver, { get: (_, key) => current().driver[key] }),
        () => Object.assign(client.driver(pool), { acquire }),
        () => client.driver(new Proxy(coreOf(pool), { get: (own, key) => (key === method ? routed : own[key]) })),
        () => {
          coreOf(pool)[method] = routed;
          return client.driver(pool);
        },
      ];
      for (const wrapper of wrappers) {
        const db = createMapper(schema, wrapper());
        const read = async () => (await db.get("item", 1)).n;
        assert.deepEqual(await Promise.all([0, 1, 0].map((n) => tenant.run(n, read))), [0, 1, 0], `${wrapper}`);
      }
    });

    test("calls from separate tasks of the event loop are not merged", async (t) => {
      const { db, log } = await open(t);
      for (const schedule of [setImmediate, setTimeout]) {
        await Promise.all([1, 2].map((key) => new Promise((resolve) => schedule(() => resolve(db.get("item", key))))));
        assert.equal(log.splice(0).length, 2);
      }
    });
  });
}
