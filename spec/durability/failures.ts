// The durability test: cause a failure, write again, and compare the writes that resolved with what a second
// connection reads. This file needs nothing from Node, so that it also runs inside workerd.
import assert from "node:assert/strict";
import { createMapper, defineSchema, defineTable, sql } from "../../lib/index.ts";

const columns = { id: { type: "integer", primaryKey: true }, parent: { type: "integer", nullable: true } };
const schema = defineSchema([defineTable({ name: "item", columns })]);

/** A row that exists from the start, one that a trigger refuses, and one that another connection is inserting. */
const TAKEN = -1;
const FATAL = -2;
export const LOCKED = -3;

const TABLE = "CREATE TABLE item (id integer PRIMARY KEY, parent integer";
const DEFERRED = `${TABLE} REFERENCES item (id) DEFERRABLE INITIALLY DEFERRED)`;
const SEED = `INSERT INTO item (id) VALUES (${TAKEN})`;
const TRIGGER = `CREATE TRIGGER fatal BEFORE INSERT ON item WHEN NEW.id = ${FATAL}
  BEGIN SELECT RAISE(ROLLBACK, 'refused'); END`;
export const SET_UP = { sqlite: [DEFERRED, TRIGGER, SEED], postgres: [DEFERRED, SEED], mysql: [`${TABLE})`, SEED] };
export const READ_IDS = "SELECT id FROM item ORDER BY id";

/** Makes writes, and records which of them the mapper has reported as stored. */
class Ledger {
  stored = [];
  /** Groups of ids that were reported with `commitUnknown`. Each must be stored in full, or not at all. */
  unknown = [];

  constructor(db, existing) {
    this.db = db;
    this.stored = [...existing];
    this.last = Math.max(0, ...existing);
  }

  async #record(ids, write) {
    try {
      await write();
      this.stored.push(...ids);
    } catch (error) {
      if (error.commitUnknown) this.unknown.push(ids);
      throw error;
    }
  }

  insert(values = {}, db = this.db) {
    const row = { id: ++this.last, ...values };
    return this.#record([row.id], () => db.insert("item", row));
  }

  /** Inserts more new rows than one statement holds on D1, and then `lastRow`. */
  insertMany(lastRow) {
    const rows = [...Array.from({ length: 120 }, () => ({ id: ++this.last })), lastRow];
    const ids = rows.map((row) => row.id);
    return this.#record(ids, () => this.db.insertMany("item", rows));
  }

  /** `work` gets a ledger of its own, whose writes count only if the transaction resolves. */
  transaction(work, db = this.db) {
    const inner = new Ledger(undefined, []);
    inner.last = this.last;
    this.last += 200;
    return this.#record(inner.stored, () => db.transaction((tx) => work(Object.assign(inner, { db: tx }))));
  }

  check(found) {
    const alsoStored = this.unknown.filter((ids) => ids.some((id) => found.includes(id))).flat();
    const expected = [...this.stored, ...alsoStored].sort((a, b) => a - b);
    assert.deepEqual(found, expected, `A second connection reads [${found}], and the mapper reported [${expected}]`);
  }
}

/** Wraps a driver, so that the next statement that matches a pattern fails instead of running. */
function withFaults(driver) {
  const wrappers = new WeakMap();
  const patterns = [];
  const wrap = (connection) =>
    new Proxy(connection, {
      get(_, name) {
        const member = connection[name];
        if (name !== "run") return typeof member === "function" ? member.bind(connection) : member;
        return (statement, inTransaction) => {
          if (!patterns[0]?.test(statement.sql)) return connection.run(statement, inTransaction);
          patterns.shift();
          // These fields make each dialect treat it as an error from the server.
          throw Object.assign(new Error("injected"), { severity: "ERROR", sqlState: "HY000" });
        };
      },
    });
  async function acquire() {
    const connection = await driver.acquire();
    if (!wrappers.has(connection)) wrappers.set(connection, wrap(connection));
    return wrappers.get(connection);
  }
  return { driver: { ...driver, acquire }, failNext: (...more) => patterns.push(...more) };
}

const fails = (attempt, code) => assert.rejects(attempt, { code });
const aborts = (attempt) => assert.rejects(attempt, (error) => /^(Abort|Timeout)Error$/.test(error.name));
const ignore = () => {};
const insertTwo = (tx) => tx.insert().then(() => tx.insert());
const boom = () => Promise.reject(new Error("boom"));

/**
 * Each failure lists the features that a driver needs for it, and asserts that the failure happened. `cause` receives a
 * ledger, and the driver's helpers for causing the failure.
 */
export const failures = [
  {
    name: "a constraint",
    async cause(ledger) {
      await fails(ledger.insert({ id: TAKEN }), "UNIQUE_VIOLATION");
      await fails(ledger.insertMany({ id: TAKEN }), "UNIQUE_VIOLATION");
    },
  },
  {
    name: "a constraint among concurrent writes",
    async cause(ledger) {
      const writes = [ledger.insert(), ledger.insertMany({ id: TAKEN }), ledger.insert(), ledger.insert({ id: TAKEN })];
      const outcomes = (await Promise.allSettled(writes)).map(({ reason }) => reason?.code);
      assert.deepEqual(outcomes, [undefined, "UNIQUE_VIOLATION", undefined, "UNIQUE_VIOLATION"]);
    },
  },
  {
    name: "a constraint in a transaction, caught or not",
    needs: ["transactions"],
    async cause(ledger) {
      const clash = (tx) => tx.insert().then(() => tx.insert({ id: TAKEN }));
      const continueAfter = (tx, failing) => fails(failing, "UNIQUE_VIOLATION").then(() => tx.insert());
      await fails(ledger.transaction(clash), "UNIQUE_VIOLATION");
      await ledger.transaction((tx) => continueAfter(tx, tx.transaction(clash)));
      // PostgreSQL aborts the transaction, and the other databases continue it.
      await ledger
        .transaction((tx) => continueAfter(tx, clash(tx)))
        .catch(({ code }) => assert.equal(code, "UNIQUE_VIOLATION"));
    },
  },
  {
    name: "a trigger that rolls the transaction back, caught in its callback",
    needs: ["transactions", "rollbackTrigger"],
    async cause(ledger) {
      const work = async (tx) => {
        await tx.insert();
        await tx.insert({ id: FATAL }).catch(ignore);
        await tx.insert().catch(ignore);
      };
      await assert.rejects(ledger.transaction(work), /cannot go on/);
    },
  },
  {
    name: "an abort before or during a write",
    async cause(ledger) {
      await aborts(ledger.insert({}, ledger.db.with({ signal: AbortSignal.abort() })));
      // The write may finish before the abort. Either way, its outcome must be reported correctly.
      for (const wait of [ignore, () => new Promise((resolve) => setTimeout(resolve))]) {
        const controller = new AbortController();
        const writing = ledger.insert({}, ledger.db.with({ signal: controller.signal })).catch(ignore);
        await wait();
        controller.abort();
        await writing;
      }
    },
  },
  {
    name: "an abort in a transaction",
    needs: ["transactions"],
    async cause(ledger) {
      const controller = new AbortController();
      const work = (tx) => tx.insert().then(() => controller.abort());
      await aborts(ledger.transaction(work, ledger.db.with({ signal: controller.signal })));
    },
  },
  {
    name: "a deferred foreign key that fails the COMMIT",
    needs: ["transactions", "deferredKeys"],
    async cause(ledger) {
      const work = (tx) => tx.insert().then(() => tx.insert({ parent: -99 }));
      await fails(ledger.transaction(work), "FOREIGN_KEY_VIOLATION");
    },
  },
  {
    name: "a deferred foreign key that fails a write after it has returned its row",
    needs: ["deferredKeys", "survivesFailedAutocommit"],
    cause: (ledger) => fails(ledger.insert({ parent: -99 }), "FOREIGN_KEY_VIOLATION"),
  },
  ...[[/^(BEGIN|START)/], [/^COMMIT/], [/^COMMIT/, /^ROLLBACK/]].map((patterns) => ({
    name: `an injected error at ${patterns.map(({ source }) => /\w+/.exec(source)).join(" and ")}`,
    needs: ["transactions"],
    cause(ledger, { failNext }) {
      failNext(...patterns);
      return assert.rejects(ledger.transaction(insertTwo), /injected/);
    },
  })),
  {
    name: "a callback that throws, and an injected error at ROLLBACK",
    needs: ["transactions"],
    async cause(ledger, { failNext }) {
      const work = (tx) => tx.insert().then(boom);
      await assert.rejects(ledger.transaction(work), /boom/);
      failNext(/^ROLLBACK/);
      await assert.rejects(ledger.transaction(work), /boom/);
    },
  },
  {
    name: "a held lock",
    needs: ["holdLock"],
    async cause(ledger, { holdLock, limitLockWait }) {
      if (limitLockWait) await ledger.db.exec(sql.raw(limitLockWait));
      await holdLock(() => fails(ledger.insert({ id: LOCKED }), "BUSY"));
    },
  },
  {
    // On SQLite it is the BEGIN that fails.
    name: "a held lock that a transaction needs",
    needs: ["holdLock"],
    async cause(ledger, { holdLock, limitLockWait }) {
      if (limitLockWait) await ledger.db.exec(sql.raw(limitLockWait));
      const work = (tx) => tx.insert().then(() => tx.insert({ id: LOCKED }));
      await holdLock(() => fails(ledger.transaction(work), "BUSY"));
    },
  },
  {
    name: "a reader's lock that fails the COMMIT",
    needs: ["holdReadLock"],
    cause: (ledger, { holdReadLock }) =>
      holdReadLock(async () => {
        await fails(ledger.transaction(insertTwo), "BUSY");
        await fails(ledger.insert(), "BUSY");
      }),
  },
  {
    name: "an abort while a write waits for a lock",
    needs: ["holdLock", "network"],
    cause: (ledger, { holdLock }) =>
      holdLock(async () => {
        const impatient = () => ledger.db.with({ signal: AbortSignal.timeout(50) });
        await aborts(ledger.insert({ id: LOCKED }, impatient()));
        await aborts(ledger.transaction((tx) => tx.insert().then(() => tx.insert({ id: LOCKED })), impatient()));
      }),
  },
  {
    name: "a connection that the server ends in a transaction, caught in its callback",
    needs: ["kill"],
    async cause(ledger, { kill }) {
      const work = async (tx) => {
        await tx.insert();
        await kill(tx.db);
        await tx.insert().catch(ignore);
        await tx.insert().catch(ignore);
      };
      await fails(ledger.transaction(work), "CONNECTION_FAILED");
    },
  },
  {
    name: "a connection that is lost while idle",
    needs: ["network"],
    cause(ledger, { network }) {
      network.forget();
      return fails(ledger.insert(), "CONNECTION_FAILED");
    },
  },
  {
    name: "a connection that is lost before the COMMIT arrives",
    needs: ["network"],
    cause: (ledger, { network }) =>
      fails(
        ledger.transaction((tx) => insertTwo(tx).then(network.forget)),
        "CONNECTION_FAILED",
      ),
  },
  {
    name: "a lost answer to BEGIN",
    needs: ["lostAnswers"],
    async cause(ledger, { network, engine }) {
      network.loseAnswerTo(engine === "mysql" ? /START/ : /begin/i);
      await fails(ledger.transaction(insertTwo), "CONNECTION_FAILED");
      assert.deepEqual(ledger.unknown, []);
    },
  },
  {
    name: "a lost answer to COMMIT",
    needs: ["lostAnswers"],
    cause(ledger, { network }) {
      network.loseAnswerTo("COMMIT");
      return assert.rejects(ledger.transaction(insertTwo), { commitUnknown: true });
    },
  },
  {
    name: "a lost answer to a write",
    needs: ["lostAnswers"],
    cause(ledger, { network }) {
      network.loseAnswerTo(/./s);
      return assert.rejects(ledger.insert(), { commitUnknown: true });
    },
  },
  {
    name: "the owner's SET autocommit = 0, after a comment",
    needs: ["ownerQuery", "autocommitSetting"],
    cause: (_, { ownerQuery }) => ownerQuery("-- note\nSET autocommit = 0"),
  },
  {
    name: "a BEGIN in the user's own SQL, among comments",
    async cause(ledger) {
      const comments = ["/* note */", "/* a /* nested */ note */", "/* /* */", "/* -- */", "-- /*\n"];
      for (const comment of comments) {
        for (const text of [`${comment} BEGIN`, `START${comment}TRANSACTION`])
          await fails(ledger.db.exec(sql.raw(text)), "INVALID_QUERY");
      }
      assert.deepEqual(await ledger.db.query(sql.raw("-- begin\n/* begin */ SELECT 1 AS one")), [{ one: 1 }]);
    },
  },
];

/** The failures that apply to a driver with these features. */
export const failuresFor = (features) =>
  failures.filter(({ needs = [] }) => needs.every((one) => features.includes(one)));

/** `readIds` reads through another connection or process. The rest of `helpers` is for `failure.cause`. */
export async function checkDurability(failure, { driver, readIds, slowToRead, ...helpers }) {
  const faulty = withFaults(driver);
  const db = createMapper(schema, faulty.driver);
  const existing = (await db.all("item")).map(({ id }) => id);
  const ledger = new Ledger(db, existing);
  await ledger.insert();
  await failure.cause(ledger, { ...helpers, failNext: faulty.failNext });

  // A client may learn only from the next write that its connection is gone.
  await ledger.insert().catch((error) => assert.equal(error.code, "CONNECTION_FAILED", error));
  await ledger.insert();
  await ledger.insert();
  // Checked before any transaction, whose BEGIN or COMMIT could store writes that had been left uncommitted.
  ledger.check(await readIds());

  await (driver.noTransactions ? ledger.insertMany({ id: ledger.last + 200 }) : ledger.transaction(insertTwo));
  // Otherwise these rows are checked with the next failure's, on the same database.
  if (!slowToRead) ledger.check(await readIds());
}
