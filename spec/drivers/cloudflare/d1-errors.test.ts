// The local runtime never fails as hosted D1 does, so a binding here throws the messages that Cloudflare documents.
import assert from "node:assert/strict";
import { test } from "node:test";
import { d1Driver } from "../../../lib/drivers/index.ts";
import { createMapper } from "../../../lib/index.ts";
import { range, refused } from "../../support/fixture.ts";
import { add, bump, items } from "../../support/live.ts";

function failingWith(message) {
  const fail = () => Promise.reject(new Error(`D1_ERROR: ${message}`));
  const statement = { bind: () => statement, raw: fail };
  return createMapper(items, d1Driver({ prepare: () => statement, batch: fail }));
}

const manyRows = range(300).map((id) => ({ id, n: id }));
const WRITES = [(db) => add(db, 1), (db) => bump(db, 1), (db) => db.insertMany("item", manyRows)];

for (const message of [
  "D1 DB reset because its code was updated.",
  "Internal error in D1 DB storage caused object to be reset.",
  "Internal error while starting up D1 DB storage caused object to be reset.",
  "D1 DB storage operation exceeded timeout which caused object to be reset.",
  "D1 DB's isolate exceeded its memory limit and was reset.",
  "D1 DB exceeded its CPU time limit and was reset.",
  "Replica disconnected from primary.",
  "Network connection lost.",
  "Cannot resolve D1 DB due to transient issue on remote node.",
  "Can't read from request stream because client disconnected.",
]) {
  test(`a write's outcome is unknown after: ${message}`, async () => {
    const db = failingWith(message);
    for (const write of WRITES) assert.equal((await refused(write(db), "CONNECTION_FAILED")).commitUnknown, true);
    assert.equal((await refused(db.count("item"), "CONNECTION_FAILED")).commitUnknown, undefined);
  });
}

test("an overloaded database is BUSY", async () => {
  for (const reason of ["Requests queued for too long.", "Too many requests queued."]) {
    const db = failingWith(`D1 DB is overloaded. ${reason}`);
    for (const write of WRITES) assert.equal((await refused(write(db), "BUSY", /overloaded/)).commitUnknown, undefined);
    await refused(db.count("item"), "BUSY", /(long|queued)\. Try again later\.$/);
  }
});

test("BUSY blames a lock only when the database does", async () => {
  await refused(add(failingWith("database is locked: SQLITE_BUSY"), 1), "BUSY", /Another connection holds a lock\.$/);
});

test("an error from SQLite keeps its code, even if it quotes one of those messages", async () => {
  await refused(
    add(failingWith("CHECK constraint failed: n <> 'exceeded timeout': SQLITE_CONSTRAINT"), 1),
    "CHECK_VIOLATION",
  );
  await refused(add(failingWith("Replica disconnected by a trigger: SQLITE_CONSTRAINT"), 1), "DATABASE_ERROR");
});
