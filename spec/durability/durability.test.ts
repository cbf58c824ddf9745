// A write that resolved is stored, and one that failed is not, on every driver that has a file or a server.
// failures.ts holds the test itself. This file supplies each driver, and a second view of its database.
import assert from "node:assert/strict";
import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { betterSqlite3Driver, libsqlDriver, pgliteDriver } from "../../lib/drivers/index.ts";
import { createMapper } from "../../lib/index.ts";
import { ids } from "../support/fixture.ts";
import { fullOnly } from "../support/full.ts";
import { hranaServer } from "../support/hrana.ts";
import { clients, eventually, items, mysql2Client, pgClient } from "../support/live.ts";
import { root, run, scratch } from "../support/package.ts";
import { postgresJsClients } from "../support/postgres-js.ts";
import { relay } from "../support/relay.ts";
import { binary, noRuntimes, requireRuntime } from "../support/runtimes.ts";
import { startWorker } from "../support/worker.ts";
import { checkDurability, failures, failuresFor, LOCKED, READ_IDS, SET_UP } from "./failures.ts";
import { durabilityOnFile } from "./sqlite-file.ts";

const here = join(root, "spec/durability");
const openBetter = (file, options) => new (requireRuntime("better-sqlite3"))(file, { timeout: 0, ...options });

durabilityOnFile("better-sqlite3", {
  skip: noRuntimes,
  openOther: openBetter,
  openDriver: (file) => betterSqlite3Driver(openBetter(file)),
});

durabilityOnFile("libSQL", {
  skip: noRuntimes,
  openOther: (file) => new (requireRuntime("libsql"))(file),
  openDriver: (file) => libsqlDriver(requireRuntime("@libsql/client").createClient({ url: `file:${file}` })),
});

describe("libSQL on a stand-in server", { skip: noRuntimes }, () => {
  const features = ["transactions", "rollbackTrigger", "deferredKeys", "survivesFailedAutocommit", "lostAnswers"];
  const folder = scratch();
  for (const [i, failure] of failuresFor(features).entries()) {
    test(failure.name, async (t) => {
      const file = join(folder, `${i}.db`);
      const other = openBetter(file);
      other.exec(`PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL; ${SET_UP.sqlite.join(";")}`);
      const server = await hranaServer(file);
      const driver = libsqlDriver(requireRuntime("@libsql/client").createClient({ url: server.url }));
      t.after(async () => {
        await driver.close();
        server.close();
        other.close();
      });
      await checkDurability(failure, {
        driver,
        network: { loseAnswerTo: (pattern) => void server.inject(new RegExp(pattern), "a closed socket") },
        readIds: () => ids(other.prepare(READ_IDS).all()),
      });
    });
  }
});

test("node:sqlite, on a current Node", { skip: noRuntimes }, () => {
  const { stdout } = run(binary("node"), ["--test", "--test-reporter=tap", "built-in-sqlite.ts"], { cwd: here });
  assert.match(stdout, /^# pass \d\d\n# fail 0\n# cancelled 0\n# skipped 0$/m, stdout);
});

test("bun:sqlite", { skip: noRuntimes }, () => {
  const { stderr } = run(binary("bun"), ["test", "--timeout=120000", "./built-in-sqlite.ts"], { cwd: here });
  assert.match(stderr, /^ \d\d pass\n 0 fail$/m, stderr);
});

const ON_SERVERS = ["transactions", "holdLock", "network", "lostAnswers", "kill", "ownerQuery"];
const ENGINES = {
  postgres: {
    features: [...ON_SERVERS, "deferredKeys", "survivesFailedAutocommit"],
    limitLockWait: "SET lock_timeout = 20",
  },
  mysql: { features: [...ON_SERVERS, "autocommitSetting"], limitLockWait: "SET innodb_lock_wait_timeout = 1" },
};

// Each pool has one connection, so that the later writes use the connection that had the failure.
const handles = [
  ...[...clients, ...postgresJsClients].map((client) => [client, "pool", (url) => client.pool(url, 1)]),
  ...clients.map((client) => [client, "single connection", client.single]),
];

for (const [client, kind, open] of handles) {
  const { server } = client;
  const { features, limitLockWait } = ENGINES[server.engine];
  describe(`${client.name}, ${kind}`, { skip: client.skip }, () => {
    let database = null;
    let other = null;
    const query = (text) => other.query(text).then((result) => result.rows ?? result[0]);
    before(async () => {
      database = await server.newDatabase();
      other = await (server.engine === "mysql" ? mysql2Client : pgClient).single(database.url);
      for (const statement of SET_UP[server.engine]) await query(statement);
    });
    after(() => other.end().then(database.drop));

    async function holdLock(work) {
      await query("BEGIN");
      await query(`INSERT INTO item (id) VALUES (${LOCKED})`);
      await work().finally(() => query("ROLLBACK"));
    }

    async function kill(db) {
      const [{ id }] = await db.query(client.ownId);
      await query(client.kill(id));
      await eventually(async () => !ids(await query(client.sessions(database.name))).includes(id));
    }

    for (const failure of failuresFor(features)) {
      test(failure.name, async (t) => {
        const network = await relay(t, database.url);
        let handle = null;
        const driver = client.driver(async () => {
          handle = await open(network.url);
          return handle;
        });
        await checkDurability(failure, {
          ...{ driver, engine: server.engine, network, holdLock, limitLockWait, kill },
          readIds: async () => ids(await query(READ_IDS)),
          ownerQuery: (text) => handle.query(text),
        }).finally(() => createMapper(items, driver).close());
      });
    }
  });
}

describe("PGlite in a directory", { skip: fullOnly }, () => {
  const [directory, copy] = ["data", "copy"].map((name) => join(scratch(), name));
  let database = null;
  before(async () => {
    database = await PGlite.create(directory);
    await database.exec(SET_UP.postgres.join(";"));
  });
  after(() => database.close());

  /** A directory can be opened only once. A copy of it recovers as the database would after a crash. */
  async function readIds() {
    rmSync(copy, { recursive: true, force: true });
    cpSync(directory, copy, { recursive: true });
    const second = await PGlite.create(copy);
    return ids((await second.query(READ_IDS).finally(() => second.close())).rows);
  }

  for (const failure of failuresFor(["transactions", "deferredKeys", "survivesFailedAutocommit"]))
    test(failure.name, () => checkDurability(failure, { driver: pgliteDriver(database), readIds, slowToRead: true }));
});

describe("Miniflare", { skip: noRuntimes }, () => {
  const folder = scratch();
  let worker = null;

  /** Reads the file that workerd, which is another process, keeps the platform's data in. */
  function OUTSIDE({ url }) {
    const within = join(folder, new URL(url).pathname);
    const name = readdirSync(within, { recursive: true }).find((one) => /[\da-f]{64}\.sqlite$/.test(one));
    const file = openBetter(join(within, name), { readonly: true, timeout: 5000 });
    try {
      return Response.json(ids(file.prepare(READ_IDS).all()));
    } finally {
      file.close();
    }
  }

  before(async () => {
    worker = await startWorker(
      `export { default, Items } from ${JSON.stringify(join(here, "cloudflare.worker.ts"))};`,
      {
        className: "Items",
        compatibilityFlags: ["nodejs_compat"],
        d1Persist: join(folder, "d1"),
        durableObjectsPersist: join(folder, "object"),
        serviceBindings: { OUTSIDE },
      },
    );
    for (const path of ["d1", "object"]) await worker.get(`/${path}/set-up`);
  });
  after(() => worker.stop());

  // A failure that SQLite itself rolls back resets a Durable Object, and with it the request that runs the test.
  const platforms = [
    ["D1", "d1", ["deferredKeys", "survivesFailedAutocommit"]],
    ["Durable Object", "object", ["transactions", "deferredKeys"]],
  ];
  for (const [name, path, features] of platforms) {
    for (const failure of failuresFor(features))
      test(`${name}: ${failure.name}`, () => worker.get(`/${path}/${failures.indexOf(failure)}`));
  }
});
