import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { defineSchema, defineTable, oneOf, PlainmetaError } from "../../../lib/index.ts";
import { id, range } from "../../support/fixture.ts";
import { clients, eventually, liveDatabase } from "../../support/live.ts";
import { postgresJsClients } from "../../support/postgres-js.ts";

const [WORKERS, TRANSFERS, ACCOUNTS, POOL, OPENING] = [32, 5000, 200, 12, 1000];

const bank = defineSchema([
  defineTable({ name: "account", columns: { id, balance: "integer", version: { type: "integer", version: true } } }),
  defineTable({ name: "transfer", columns: { n: "integer", payer: "integer", payee: "integer", amount: "integer" } }),
]);
// A transfer has no key, so nothing but the mapper stops one from being stored twice.
const DDL = `CREATE TABLE account (id integer PRIMARY KEY, balance integer NOT NULL, version integer NOT NULL);
  CREATE TABLE transfer (n integer, payer integer, payee integer, amount integer)`;

const openingAccounts = () => range(ACCOUNTS).map((n) => ({ id: n, balance: OPENING, version: 0 }));
const change = ({ payer, amount }, account) => (account.id === payer ? -amount : amount);

function seeded(seed) {
  return (below) => {
    seed = (seed * 48271) % 2147483647;
    return seed % below;
  };
}

async function move(tx, transfer) {
  const where = { id: oneOf([transfer.payer, transfer.payee]) };
  for (const account of await tx.all("account", { where, orderBy: "id" })) {
    await tx.update("account", { ...account, balance: account.balance + change(transfer, account) });
  }
  await tx.insert("transfer", transfer);
}

async function transferWhileKilling(t, client) {
  const { name, url, mapper, admin } = await liveDatabase(t, client, DDL);
  const pool = await client.pool(url, POOL);
  const db = mapper(client.driver(pool), {}, bank);
  await db.insertMany("account", openingAccounts());

  const random = seeded(1);
  const queue = range(TRANSFERS).map((n) => {
    const payer = 1 + random(ACCOUNTS);
    return { n, payer, payee: 1 + ((payer + random(ACCOUNTS - 1)) % ACCOUNTS), amount: 1 + random(50) };
  });
  const acknowledged = [];
  const seen = { kills: 0, audits: 0, unknown: 0, CONNECTION_FAILED: 0, STALE_VERSION: 0 };
  let working = true;

  async function work() {
    // The signal fires if the test fails. Without this check, calls on the closed mapper would be retried forever.
    for (let transfer = queue.pop(); transfer && !t.signal.aborted; transfer = queue.pop()) {
      try {
        await db.transaction((tx) => move(tx, transfer), { retries: 10 });
        acknowledged.push(transfer.n);
      } catch (error) {
        if (!(error instanceof PlainmetaError && error.code in seen)) throw error;
        seen[error.commitUnknown ? "unknown" : error.code]++;
        if (!error.commitUnknown) queue.push(transfer);
        await sleep(0);
      }
    }
  }

  async function killAtRandom() {
    const killer = await client.single(client.server.url);
    t.after(() => killer.end());
    for (; working; await sleep(20 + random(60))) {
      const result = await killer.query(client.sessions(name));
      const sessions = result.rows ?? result[0];
      const victim = sessions[random(sessions.length)];
      // The session may have ended since it was listed.
      if (victim && (await killer.query(client.kill(victim.id)).catch(() => false))) seen.kills++;
    }
  }

  async function audit() {
    for (; working; await sleep(200)) {
      const groups = await db
        .aggregate("account", { sum: "balance" })
        .catch((error) => assert.equal(error.code, "CONNECTION_FAILED"));
      if (groups) assert.equal(groups[0].sum.balance, ACCOUNTS * OPENING, `audit ${++seen.audits}`);
    }
  }

  const workers = Promise.all(range(WORKERS).map(work)).finally(() => {
    working = false;
    queue.length = 0;
  });
  await Promise.all([workers, killAtRandom(), audit()]);
  t.diagnostic(JSON.stringify(seen));

  const transfers = await admin("SELECT * FROM transfer");
  const numbers = new Set(transfers.map(({ n }) => n));
  assert.equal(numbers.size, transfers.length, "none is stored twice");
  assert.ok(acknowledged.every((n) => numbers.has(n)));
  assert.equal(acknowledged.length + seen.unknown, TRANSFERS);

  const expected = openingAccounts();
  for (const transfer of transfers) {
    for (const account of [expected[transfer.payer - 1], expected[transfer.payee - 1]]) {
      account.balance += change(transfer, account);
      account.version++;
    }
  }
  assert.deepEqual(await admin("SELECT * FROM account ORDER BY id"), expected);
  assert.ok(seen.CONNECTION_FAILED > 0 && seen.STALE_VERSION > 0 && seen.audits > 0);
  if (client.borrowed) await eventually(() => client.borrowed(pool) === 0);
}

describe("no money and no transfer is lost or doubled while connections are killed", { concurrency: true }, () => {
  for (const client of [...clients, ...postgresJsClients])
    test(client.name, { skip: client.skip }, (t) => transferWhileKilling(t, client));
});
