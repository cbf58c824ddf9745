// On MySQL and MariaDB, a scope with a relation filter must hold whichever query plan or snapshot the server uses.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { ensureTables } from "../../lib/ddl/index.ts";
import { createBuilder, createMapper, defineSchema, defineTable, everyRow, gt, none, some } from "../../lib/index.ts";
import { id, nullable, range, refused } from "../support/fixture.ts";
import { mysql8 } from "../support/instances.ts";
import { mysqlServer } from "../support/servers.ts";
import { execAll, mysql2Target } from "../support/targets.ts";

const schema = defineSchema([
  defineTable({ name: "invoice", columns: { id, orgId: "integer" }, indexes: [{ columns: ["orgId"] }] }),
  defineTable({
    name: "line",
    columns: { id, invoiceId: "integer", parentId: nullable("integer"), n: "integer" },
    relations: {
      invoice: { kind: "belongsTo", table: "invoice" },
      children: { kind: "hasMany", table: "line", foreignKey: "parentId" },
    },
  }),
]);
const scope = { "*": { orgId: 1 }, line: { invoice: some() } };
const TENANTS = 200;
const LINES = 10;

const MARIADB = { skip: mysqlServer.skip, start: async () => mysqlServer };

for (const [name, instance] of Object.entries({ [mysqlServer.name]: MARIADB, "MySQL 8": mysql8 })) {
  describe(name, { skip: instance.skip }, () => {
    const cleanUps = [];
    let target = null;
    before(async () => {
      target = mysql2Target(name, { server: await instance.start({ after: (cleanUp) => cleanUps.push(cleanUp) }) });
    });
    after(async () => {
      await target?.end();
      for (const cleanUp of cleanUps) await cleanUp();
    });

    /** Tenant n has invoice n. Tenant 1 has lines 1 to 10. */
    async function open() {
      const driver = await target.open();
      await ensureTables(schema, driver);
      const db = createMapper(schema, driver);
      const invoices = range(TENANTS).map((n) => ({ id: n, orgId: n }));
      const lines = range(TENANTS * LINES).map((n) => ({ id: n, invoiceId: Math.ceil(n / LINES), n: 0 }));
      await db.insertMany("invoice", invoices, { returning: false });
      await db.insertMany("line", lines, { returning: false });
      await execAll(db, ["ANALYZE TABLE invoice, line"]);
      return { driver, db, mine: db.with({ scope }) };
    }

    test("a line cannot move to another tenant's invoice, and can move to one of its own", async () => {
      const { driver, db, mine } = await open();
      await db.insert("invoice", { id: 1000, orgId: 1 });
      const builder = createBuilder(schema, driver.dialect, { scope });
      async function runBuilt(statement) {
        const connection = await driver.acquire();
        try {
          await connection.run(statement);
        } finally {
          connection.release();
        }
      }
      const ways = [
        (change) => mine.update("line", { id: 1, ...change }),
        (change) => mine.updateWhere("line", { id: 1 }, change),
        (change) => mine.updateWhere("line", { n: 0, invoice: some({ id: 1 }) }, change),
        (change) => mine.updateMany("line", [{ id: 1, ...change }], { returning: false }),
        (change) => runBuilt(builder.updateWhere("line", { id: 1 }, change)),
      ];
      for (const move of ways) {
        await assert.rejects(move({ invoiceId: 2, n: 1 }), /leave a row outside the scope|plainmeta_CHECK_VIOLATION/);
        assert.deepEqual(await db.find("line", 1), { id: 1, invoiceId: 1, parentId: null, n: 0 });
        await move({ invoiceId: 1000, n: 1 });
        assert.deepEqual(await db.find("line", 1), { id: 1, invoiceId: 1000, parentId: null, n: 1 });
        await db.updateWhere("line", { invoiceId: 1000 }, { invoiceId: 1, n: 0 });
      }
      await refused(ways[1]({ invoiceId: 2 }), "CHECK_VIOLATION");
    });

    test("a transaction can write and lock a row that is newer than its first read", async () => {
      const { db, mine } = await open();
      const calls = [
        (tx, line) => tx.find("line", line.id, { lock: "update" }),
        (tx, line) => tx.update("line", { id: line.id, n: 0 }),
        (tx, line) => tx.update("line", line),
        async (tx, line) => (await tx.updateWhere("line", { id: line.id }, { n: 0 }, { returning: true }))[0],
        (tx, line) => tx.upsert("line", line),
        async (tx, line) => ({ ...(await tx.insert("line", { ...line, id: -line.id })), id: line.id }),
      ];
      for (const [i, call] of calls.entries()) {
        const line = { id: 5000 + i, invoiceId: 5000 + i, parentId: null, n: 0 };
        const found = await mine.transaction(async (tx) => {
          await tx.count("line");
          await db.insert("invoice", { id: line.invoiceId, orgId: 1 });
          await db.insert("line", line);
          return call(tx, line);
        });
        assert.deepEqual(found, line, `${call}`);
      }
    });

    test("a write leaves the rows of other tenants unlocked", async () => {
      const { db, mine } = await open();
      const undo = new Error("Roll back");
      const writes = [
        (tx) => tx.updateWhere("line", everyRow, { n: 1 }),
        (tx) => tx.updateWhere("line", everyRow, { invoiceId: 1 }),
        (tx) => tx.update("line", { id: 1, n: 1 }),
        (tx) => tx.deleteWhere("line", everyRow),
        (tx) => tx.deleteWhere("line", { id: 1, children: none() }),
        (tx) => tx.updateWhere("line", { id: 1, children: none() }, { n: 1 }),
      ];
      // A search of an index also locks the entry after the last match, which is the second tenant's.
      const free = (tx, table, from) => tx.all(table, { where: { id: gt(from) }, lock: "update", skipLocked: true });
      for (const write of writes) {
        const held = mine.transaction(async (tx) => {
          assert.ok(await write(tx));
          const counts = await db.transaction(async (other) => [
            (await free(other, "invoice", 2)).length,
            (await free(other, "line", 2 * LINES)).length,
          ]);
          assert.deepEqual(counts, [TENANTS - 2, (TENANTS - 2) * LINES], `${write}`);
          throw undo;
        });
        await assert.rejects(held, (error) => error === undo || assert.fail(error));
      }
    });
  });
}
