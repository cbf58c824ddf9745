// Hand-written drivers: one that joins its owner's transaction, and one that has batches in place of transactions.
import assert from "node:assert/strict";
import { type Connection, createMapper, type Driver, type RunResult, type Statement, sqlite } from "plainmeta";
import { tableStatements } from "plainmeta/ddl";
import initSqlJs, { type Database, type SqlValue } from "sql.js";
import { schema, useShop } from "./shop.js";

const SQL = await initSqlJs();
const open = (): Database => new SQL.Database().run(tableStatements(schema, sqlite).join(";"));

function run(database: Database, { sql, params, writes }: Statement): RunResult {
  const [result] = database.exec(sql, params as SqlValue[]);
  return { rows: result?.values ?? [], columns: result?.columns, rowCount: writes ? database.getRowsModified() : 0 };
}

const shared = open();
let ownerHasTransaction = false;
const single: Connection = {
  run: (statement) => run(shared, statement),
  inTransaction: () => ownerHasTransaction,
  insertReturning: false,
};
const joining = createMapper(schema, { dialect: sqlite, acquire: () => single, close: () => shared.close() });
await useShop(joining);
shared.run("BEGIN");
ownerHasTransaction = true;
await joining.transaction((tx) => tx.insert("maker", { name: "Pilot" }));
assert.equal(await joining.count("maker"), 3);
shared.run("ROLLBACK");
ownerHasTransaction = false;
assert.equal(await joining.count("maker"), 2);

const remote = open();
let batches = 0;
const batching: Driver = {
  dialect: sqlite,
  noTransactions: "This service runs single statements and batches.",
  acquire: async () => ({
    async run(statement) {
      assert.notEqual(statement.expect, "control");
      return run(remote, statement);
    },
    async batch(steps) {
      batches++;
      remote.run("BEGIN");
      try {
        const results = steps.map((step) => {
          const result = run(remote, step);
          const count = step.writes ? result.rowCount : result.rows.length;
          if (step.must && count !== step.must.rows) throw step.must.error();
          return result;
        });
        remote.run("COMMIT");
        return results;
      } catch (error) {
        remote.run("ROLLBACK");
        throw error;
      }
    },
    release: () => undefined,
  }),
  close: () => remote.close(),
};
const batched = createMapper(schema, batching);
await useShop(batched);
assert.ok(batches > 0);
await assert.rejects(batched.transaction((tx) => tx.insert("maker", { name: "Pilot" })));
assert.equal(await batched.count("maker"), 2);
