// Run by spec/drivers/sqlite/files.test.ts, in a runtime that has the client. Its arguments are the client and a path.
import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import * as drivers from "../../lib/drivers/index.ts";
import { createMapper, defineSchema, defineTable, sql } from "../../lib/index.ts";

const CLIENTS = {
  "bun:sqlite": ({ Database }, path) => drivers.bunSqliteDriver(new Database(path)),
  "node:sqlite": ({ DatabaseSync }, path) => drivers.nodeSqliteDriver(new DatabaseSync(path)),
  "better-sqlite3": ({ default: Database }, path) => drivers.betterSqlite3Driver(new Database(path)),
  "@libsql/client": ({ createClient }, path) => drivers.libsqlDriver(createClient({ url: `file:${path}` })),
};

const [client, path] = process.argv.slice(2);
const library = await import(client);
const columns = { id: { type: "integer", primaryKey: true }, bytes: { type: "blob", nullable: true } } as const;
const schema = defineSchema([defineTable({ name: "file", columns })]);
const open = (file) => createMapper(schema, CLIENTS[client](library, file));

const db = open(path);
await db.query(sql`PRAGMA journal_mode = WAL`);
await db.exec(sql`CREATE TABLE file (id INTEGER PRIMARY KEY, bytes BLOB)`);
const empty = () => new TextEncoder().encode("");
await db.insert("file", { id: 1, bytes: empty() });
await db.exec(sql`INSERT INTO file VALUES (2, ${new Uint8Array(new ArrayBuffer(0))})`);
await db.transaction((tx) => tx.insertMany("file", [{ id: 3, bytes: null }], { returning: false }));
await db.updateWhere("file", { id: 3 }, { bytes: empty() });
assert.equal(await db.count("file", { bytes: empty() }), 3);
await db.close();

copyFileSync(path, `${path}.copy`);
const copy = open(`${path}.copy`);
console.log(JSON.stringify(await copy.query(sql`SELECT typeof(bytes) AS type FROM file`)));
await copy.close();
