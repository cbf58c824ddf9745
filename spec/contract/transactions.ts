import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { createMapper, sql } from "../../lib/index.ts";
import { fixture, id, ids, range, refused } from "../support/fixture.ts";

export function transactions(target) {
  async function items(ddl) {
    const made = await fixture(
      target,
      [{ name: "item", columns: { id }, relations: { twin: { kind: "hasOne", table: "item", foreignKey: "id" } } }],
      ddl,
    );
    // Where there are no transactions, every test here ends in this refusal.
    await made.db.transaction(() => {});
    made.log.length = 0;
    return { ...made, stored: async () => ids(await made.db.all("item", { orderBy: "id" })) };
  }
  const add = (db, n) => db.insert("item", { id: n });
  const boom = new Error("boom");
  const addThenThrow = (n) => async (tx) => {
    await add(tx, n);
    await sleep(5);
    throw boom;
  };

  test("a transaction resolves to what its callback returns, and undoes all if that throws after a timer", async () => {
    const { db, stored } = await items();
    assert.deepEqual(await db.transaction((tx) => add(tx, 1)), { id: 1 });
    await assert.rejects(db.transaction(addThenThrow(2)), boom);
    assert.deepEqual(await stored(), [1]);
  });

  test("of two transactions and an insert at once, only the one that failed is undone", async () => {
    const { db, driver, schema, stored } = await items();
    const other = createMapper(schema, driver);
    await Promise.allSettled([db.transaction(addThenThrow(1)), other.transaction((tx) => add(tx, 2)), add(other, 3)]);
    assert.deepEqual(await stored(), [2, 3]);
  });

  test("a nested transaction is a savepoint, even beside other calls", async () => {
    const { db, stored } = await items();
    await db.transaction(async (tx) => {
      await add(tx, 1);
      await Promise.allSettled([
        tx.transaction(addThenThrow(2)),
        add(tx, 3),
        tx.transaction((inner) => inner.transaction((deep) => add(deep, 4))),
      ]);
      await refused(
        tx.transaction((inner) => add(inner, 1)),
        "UNIQUE_VIOLATION",
      );
      await refused(
        tx.transaction(() => 1, { retries: 1 }),
        "INVALID_QUERY",
        /outermost/,
      );
      await add(tx, 5);
    });
    assert.deepEqual(await stored(), [1, 3, 4, 5]);
  });

  test("awaiting an outer mapper that must wait for the inner one is an error, not a hang", async () => {
    const { driver, schema, stored } = await items();
    const db = createMapper(schema, driver, { waitTimeoutMs: 200 });
    if (!target.pooled)
      await refused(
        db.transaction(() => add(db, 1)),
        "BUSY",
        /callback/,
      );
    await refused(
      db.transaction((tx) => tx.transaction(() => add(tx, 2))),
      "BUSY",
      /callback/,
    );
    assert.deepEqual(await stored(), []);
  });

  test("success is reported only for what was committed, when a failure is caught", async () => {
    const { db, stored } = await items();
    const attempt = db.transaction(async (tx) => {
      await add(tx, 1);
      await refused(add(tx, 1), "UNIQUE_VIOLATION");
    });
    if (target.engine === "postgres") await refused(attempt, "UNIQUE_VIOLATION", /cannot go on/);
    else await attempt;
    assert.deepEqual(await stored(), target.engine === "postgres" ? [] : [1]);
  });

  test("nothing runs after a statement has ended the transaction", async () => {
    const { db, stored } = await items();
    const attempt = db.transaction(async (tx) => {
      await add(tx, 1);
      await tx.exec(sql`ROLLBACK`);
      await refused(add(tx, 2), "TRANSACTION_CLOSED");
    });
    await refused(attempt, "TRANSACTION_CLOSED");
    await refused(db.exec(sql`BEGIN`), "INVALID_QUERY", /transaction\(\)/);
    await add(db, 3);
    assert.deepEqual(await stored(), [3]);
  });

  // MariaDB has no deferred constraints. spec/mapper/faults.test.ts fails its COMMIT in another way.
  if (target.engine !== "mysql") {
    test("a COMMIT that fails rejects, and leaves no transaction open", async () => {
      const { db, stored } = await items({
        before: ["CREATE TABLE known (id bigint PRIMARY KEY)", "INSERT INTO known VALUES (2)"],
        extras: { "item.id": "REFERENCES known DEFERRABLE INITIALLY DEFERRED" },
      });
      const error = await refused(
        db.transaction((tx) => add(tx, 1)),
        "FOREIGN_KEY_VIOLATION",
      );
      assert.equal(error.commitUnknown, undefined);
      await db.transaction((tx) => add(tx, 2));
      assert.deepEqual(await stored(), [2]);
    });
  }

  test("a transaction that is over refuses calls, and waits for those begun inside it", async () => {
    const { db, stored } = await items();
    const leaked = await db.transaction((tx) => {
      for (const n of range(3)) add(tx, n);
      return tx;
    });
    await refused(add(leaked, 4), "TRANSACTION_CLOSED");
    await refused(
      leaked.transaction(() => 1),
      "TRANSACTION_CLOSED",
    );
    await assert.rejects(
      db.transaction((tx) => Promise.all([add(tx, 5), add(tx, 1), add(tx, 6)])),
      { code: "UNIQUE_VIOLATION" },
    );
    assert.deepEqual(await stored(), [1, 2, 3]);
  });

  test("afterCommit runs once the work is visible, and never for work that was undone", async () => {
    const { db, stored, log } = await items();
    const calls = [];
    await db.transaction(async (tx) => {
      tx.afterCommit(() => Promise.reject(boom));
      tx.afterCommit(async () => calls.push(await stored()));
      await tx.transaction((inner) => inner.afterCommit(() => calls.push("kept")));
      await assert.rejects(
        tx.transaction((inner) =>
          Promise.reject(
            boom,
            inner.afterCommit(() => calls.push("undone")),
          ),
        ),
      );
      await add(tx, 1);
      assert.deepEqual(calls, []);
    });
    await assert.rejects(
      db.transaction((tx) =>
        Promise.reject(
          boom,
          tx.afterCommit(() => calls.push("undone")),
        ),
      ),
    );
    assert.deepEqual(calls, [[1], "kept"]);
    assert.ok(log.includes(undefined), "the callback's error is logged");
  });

  test("a read-only transaction refuses writes, and only while it lasts", async () => {
    const { db, stored } = await items();
    await refused(
      db.transaction((tx) => add(tx, 1), { readOnly: true }),
      "DATABASE_ERROR",
      /read.?only/i,
    );
    for (const [n, isolation] of ["read uncommitted", "read committed", "repeatable read", "serializable"].entries()) {
      await db.transaction((tx) => add(tx, n), { isolation });
    }
    assert.deepEqual(await db.transaction((tx) => tx.count("item"), { readOnly: true, isolation: "serializable" }), 4);
    assert.deepEqual(await stored(), [0, 1, 2, 3]);
  });

  test("a lock needs a transaction", async () => {
    const { db } = await items();
    await add(db, 1);
    await refused(db.find("item", 1, { lock: "update" }), "INVALID_QUERY", /transaction/);
    await db.transaction(async (tx) => {
      await refused(tx.all("item", { skipLocked: true }), "INVALID_QUERY", /"lock"/);
      assert.deepEqual(await tx.find("item", 1, { lock: "share" }), { id: 1 });
      for (const strategy of ["batch", "join"]) {
        const options = { lock: "update", skipLocked: true, include: { twin: true }, strategy };
        assert.deepEqual(await tx.all("item", options), [{ id: 1, twin: { id: 1 } }]);
      }
    });
  });

  test("an aborted call rejects with the signal's reason, and its transaction is undone", async () => {
    const { db, stored } = await items();
    const controller = new AbortController();
    const bound = db.with({ signal: controller.signal });
    await add(bound, 1);
    await assert.rejects(
      bound.transaction((tx) => add(tx, 2).then(() => controller.abort(boom))),
      boom,
    );
    await assert.rejects(bound.count("item"), boom);
    await assert.rejects(bound.with({ signal: new AbortController().signal }).count("item"), boom);
    assert.deepEqual(await stored(), [1]);
  });

  test("a column that is altered under a cached statement, inside a transaction or not", async () => {
    const { db } = await fixture(target, [{ name: "item", columns: { id, v: "text" } }], {
      types: { "item.v": "varchar(5)" },
    });
    await add({ insert: (table, row) => db.insert(table, { ...row, v: "a" }) }, 1);
    const read = async (from) => {
      for (const _ of range(4)) assert.equal((await from.find("item", 1)).v, "a");
      return Object.keys((await from.query(sql`SELECT * FROM item`))[0]).length;
    };
    for (const [n, inTransaction] of [false, true, true, false].entries()) {
      await read(db);
      const widen = { postgres: `ALTER v TYPE varchar(${9 + n})`, mysql: `MODIFY v varchar(${9 + n})` }[target.engine];
      if (widen) await db.exec(sql`ALTER TABLE item ${sql.raw(widen)}`);
      await db.exec(sql`ALTER TABLE item ADD ${sql.id(`extra${n}`)} integer`);
      assert.equal(await (inTransaction ? db.transaction(read) : read(db)), 3 + n);
    }
  });
}
