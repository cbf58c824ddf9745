import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { inspect, promisify } from "node:util";
import { build } from "esbuild";
import initSqlJs from "sql.js";
import { connect } from "../lib/connect.ts";
import { createMapper, sql } from "../lib/index.ts";
import { listen } from "./support/browser.ts";
import { range, refused } from "./support/fixture.ts";
import { fullOnly } from "./support/full.ts";
import { ownMariadb, ownPostgres } from "./support/instances.ts";
import { add, CREATE_ITEM, clients, items, liveDatabase, pgClient, stored } from "./support/live.ts";
import { installedProject, lend, output, scratch } from "./support/package.ts";
import { relay } from "./support/relay.ts";
import { binary, noRuntimes, runtimes } from "./support/runtimes.ts";

/** Every password here starts with these letters. They must be nowhere in an error, its cause included. */
const assertNoPassword = (value) => assert.doesNotMatch(inspect(value, { depth: null }), /hunter/);

async function opened(t, url, options) {
  const db = createMapper(items, await connect(url), options);
  t.after(() => db.close());
  return db;
}

test("a bad URL is refused, without its password", async () => {
  const cases = [
    [/must start with/, [undefined, "", 5, "hunter2", "redis://me:hunter2@127.0.0.1"]],
    [
      /not of the form/,
      ["postgres:me:hunter2@127.0.0.1", "mysql://me:hunter2@127.0.0.1:port/db", "postgres://me:hunter2@[::/db"],
    ],
    [
      /Percent-encode/,
      ["/", "?", "#"].flatMap((c) => [`postgres://me:1${c}hunter2@127.0.0.1`, `mysql://me:hunter${c}2@127.0.0.1`]),
    ],
    [/Percent-encode/, ["postgres://me:1?hunter=2@127.0.0.1/db", "mysql://me:hunter%@127.0.0.1/db"]],
    [/"prepare"/, ["postgres://me:hunter2@127.0.0.1/db?prepare=no"]],
    [/needs a path/, ["sqlite:", "sqlite://"]],
    [/needs a host/, ["libsql:", "libsql://"]],
    [/only option/, ["sqlite:a.db?key=hunter2"]],
    [/%25/, ["sqlite:100%.db"]],
    [/no file/, ["sqlite:absent.db?mode=ro"]],
  ];
  for (const [message, urls] of cases) {
    for (const url of urls) assertNoPassword(await refused(connect(url), "CONNECTION_FAILED", message));
  }
});

describe("servers", { concurrency: true }, () => {
  for (const own of [ownPostgres, ownMariadb]) {
    test(`a ${own.name} of its own`, { skip: own.skip }, async (t) => {
      const server = await own.start(t);
      await server.admin(CREATE_ITEM);
      const log = [];
      const note = (...entry) => log.push(entry);
      const logger = { debug: note, error: note };
      const altered = (parts) => Object.assign(new URL(server.url), parts);

      await t.test("a wrong password or database fails with a clear error", async (t) => {
        for (const parts of [{ password: "hunter3" }, { pathname: "/absent" }]) {
          const db = await opened(t, altered(parts), { logger });
          const expected = parts.password ? /password/ : /absent/;
          const error = await refused(add(db, 1), "CONNECTION_FAILED", expected);
          assert.equal(error.commitUnknown, undefined);
          assertNoPassword([error, await db.health(), log]);
        }
      });

      await t.test("a URL with no host reaches a socket", async (t) => {
        const { port } = altered({});
        const socket = server.socketPath
          ? `socketPath=${server.socketPath}`
          : `host=${server.socketFolder}&port=${port}`;
        const db = await opened(t, `${server.url.replace(`127.0.0.1:${port}`, "")}?${socket}`);
        assert.equal(await db.count("item"), 0);
      });

      await t.test("calls fail clearly while it is down, and succeed once it is back", async (t) => {
        const used = await opened(t, server.url, { logger });
        await Promise.all(range(3).map((id) => add(used, id)));
        await server.stop();
        const fresh = await opened(t, server.url, { logger });
        for (const db of [used, fresh]) {
          const errors = await Promise.all(
            range(12).map(() => refused(add(db, 9), "CONNECTION_FAILED", /ECONNREFUSED/)),
          );
          const health = await db.health();
          assert.equal(health.healthy, false);
          assertNoPassword([errors, health, log]);
        }
        await server.start();
        await add(used, 4);
        assert.deepEqual(await stored(fresh), range(4));
      });
    });
  }

  for (const client of clients) {
    test(`${client.name}: a server that never answers is a failure to connect`, { skip: client.skip }, async (t) => {
      const network = await relay(t, (await liveDatabase(t, client)).url);
      const db = await opened(t, network.url);
      network.freeze();
      await refused(db.open(), "CONNECTION_FAILED", /time.?d?out/i);
      network.freeze(false);
      assert.equal(await db.count("item"), 0);
    });
  }

  test("?prepare=false prepares nothing on PostgreSQL", { skip: pgClient.skip }, async (t) => {
    const { url } = await liveDatabase(t, pgClient);
    const prepared = async (query) => (await opened(t, url + query)).query(sql`SELECT 1 FROM pg_prepared_statements`);
    assert.deepEqual([(await prepared("")).length, (await prepared("?prepare=false")).length], [1, 0]);
  });
});

// Prints, for each URL, the ids after one more insert, or the error.
const PROGRAM = `
  import { createMapper, defineSchema, defineTable, sql } from "plainmeta";
  import { connect } from "plainmeta/connect";
  const schema = defineSchema([defineTable({ name: "item", columns: { id: { type: "integer", primaryKey: true } } })]);
  for (const url of process.argv.slice(2)) {
    let read = "";
    try {
      const db = createMapper(schema, await connect(url));
      if (url.endsWith(":memory:") || url.includes("new")) await db.exec(sql.raw(${JSON.stringify(CREATE_ITEM)}));
      const count = await db.count("item");
      read = "read " + count + ", ";
      await db.insert("item", { id: count + 1 });
      await db.close();
      console.log(read + "wrote");
    } catch (error) {
      console.log(read + error.code + ": " + error.message);
    }
  }`;

describe("in a project with the packed package", { skip: fullOnly }, () => {
  async function project(packages, from) {
    const folder = installedProject();
    lend(folder, packages, from);
    writeFileSync(join(folder, "main.js"), PROGRAM);
    const SQL = await initSqlJs();
    writeFileSync(
      join(folder, "a b.db"),
      new SQL.Database().run(`${CREATE_ITEM}; INSERT INTO item VALUES (1, 0)`).export(),
    );
    const expect = ([node, ...flags], cases) => {
      const lines = output(node, [...flags, "main.js", ...cases.map(([url]) => url)], { cwd: folder }).split("\n");
      for (const [i, [url, pattern]] of cases.entries()) assert.match(lines[i], pattern, url);
    };
    return { folder, expect };
  }
  const hasNodeSqlite = Number.parseInt(process.versions.node, 10) > 20;
  const withoutNodeSqlite = hasNodeSqlite ? ["--no-experimental-sqlite"] : [];

  test("a client that is missing is named", async () => {
    (await project([])).expect(
      [process.execPath, ...withoutNodeSqlite],
      [
        ["postgres://127.0.0.1/db", /^CONNECTION_FAILED.*npm install pg$/],
        ["mariadb://127.0.0.1/db", /npm install mysql2$/],
        ["sqlite:a.db", /npm install better-sqlite3$/],
        ["libsql:a.db", /npm install @libsql\/client$/],
      ],
    );
  });

  test("in a bundle that is moved away from its client, the cause is the bundle", async () => {
    const { folder } = await project(["pg"]);
    for (const format of ["esm", "cjs"]) {
      const contents = `import { connect } from "plainmeta/connect";
        connect("postgres://127.0.0.1/db").catch((error) => console.log(error.message));`;
      const outfile = join(scratch(), format === "esm" ? "main.mjs" : "main.cjs");
      const stdin = { contents, resolveDir: folder };
      await build({ stdin, outfile, format, bundle: true, platform: "node", logLevel: "error" });
      assert.match(output(process.execPath, [outfile]), /^connect is in a bundle, which lacks pg.*use pgDriver\.$/m);
    }
  });

  test("a libsql: URL names a file or a server, and its token is never shown", { skip: noRuntimes }, async (t) => {
    const { folder, expect } = await project(["@libsql/client"], runtimes);
    expect(
      [process.execPath],
      [
        ["libsql:a%20b.db", /^read 1, wrote/],
        [`libsql://${folder}/a%20b.db`, /^read 2, wrote/],
        ["libsql::memory:", /^read 0, wrote/],
        ["libsql:absent/a.db", /^CONNECTION_FAILED/],
        ["libsql:a.db?hunter=2", /^CONNECTION_FAILED(?!.*hunter).*not of the form/],
      ],
    );

    // It stands in for a server only to turn the client away.
    const tokens = new Set();
    const origin = await listen(t, ({ headers }, response) => {
      tokens.add(headers.authorization);
      response.writeHead(401).end();
    });
    const url = `libsql://127.0.0.1:${new URL(origin).port}?tls=0&authToken=hunter2`;
    const { stdout } = await promisify(execFile)(process.execPath, ["main.js", url], { cwd: folder });
    assert.match(stdout, /^CONNECTION_FAILED(?!.*hunter).*401/);
    assert.ok(tokens.has("Bearer hunter2"));
  });

  test("sql.js opens a file read-only, so that no write is lost", async () => {
    const { folder, expect } = await project(["sql.js"]);
    const before = readFileSync(join(folder, "a b.db"));
    writeFileSync(join(folder, "live.db"), before);
    writeFileSync(join(folder, "live.db-wal"), "changes");
    expect(
      [process.execPath, ...withoutNodeSqlite],
      [
        ["sqlite:a%20b.db", /^read 1, DATABASE_ERROR.*read-only. To write, install better-sqlite3/],
        ["sqlite::memory:", /^read 0, wrote/],
        ["sqlite:new.db", /^CONNECTION_FAILED.*cannot make one/],
        ["sqlite:live.db", /^CONNECTION_FAILED.*-wal/],
        ["sqlite:main.js", /^CONNECTION_FAILED.*not a database/],
      ],
    );
    assert.deepEqual(readFileSync(join(folder, "a b.db")), before);
  });

  const writers = {
    "better-sqlite3": [["better-sqlite3"], process.execPath],
    "node:sqlite": [[], binary("node")],
  };
  for (const [name, [packages, node]] of Object.entries(writers)) {
    test(`${name} writes to the file`, { skip: noRuntimes }, async () => {
      const { folder, expect } = await project(packages, runtimes);
      expect(
        [node],
        [
          ["sqlite:a b.db", /^read 1, wrote/],
          ["sqlite://./a%20b.db", /^read 2, wrote/],
          [`sqlite://${folder}/a%20b.db`, /^read 3, wrote/],
          [`sqlite:${folder}/a b.db?mode=ro`, /^read 4, DATABASE_ERROR.*readonly/],
          ["sqlite::memory:", /^read 0, wrote/],
          ["sqlite:new.db", /^read 0, wrote/],
          ["sqlite:absent/a.db", /^CONNECTION_FAILED/],
          ["sqlite:main.js", /^CONNECTION_FAILED.*not a database/],
        ],
      );
    });
  }
});
