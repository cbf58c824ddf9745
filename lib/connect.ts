import { existsSync, readFileSync, statSync } from "node:fs";
import {
  betterSqlite3Driver,
  bunSqliteDriver,
  libsqlDriver,
  mysql2Driver,
  nodeSqliteDriver,
  pgDriver,
  sqlJsDriver,
} from "./drivers/index.ts";
import { IN_UTC, STRICT } from "./drivers/mysql/session.ts";
import { PlainmetaError, quoted } from "./errors.ts";
import type { Driver } from "./mapper/connection/driver.ts";
import { decodePath } from "./sqlite-url.ts";

const BUSY_TIMEOUT_MS = 5000;
// Below the default waitTimeoutMs, so that a server that never answers is not reported as a busy pool.
const CONNECT_TIMEOUT_MS = 8000;

// The URL may contain a password. So no message here includes it, and no error that does is kept as a cause.
function refuse(message: string): never {
  throw new PlainmetaError("CONNECTION_FAILED", message);
}

/** Imports a client library. Returns undefined if it is not installed. */
// biome-ignore lint/suspicious/noExplicitAny: the clients are optional, and so are their types
async function installed(name: string): Promise<any> {
  try {
    const module = await import(/* webpackIgnore: true */ /* @vite-ignore */ name);
    return module.default ?? module;
  } catch (cause) {
    const { code, message } = cause as Error & { code?: string };
    const missing =
      /NOT_FOUND|UNKNOWN_BUILTIN|UNSUPPORTED_ESM_URL/.test(`${code}`) ||
      /not a dependency|no such built-in/i.test(message);
    if (missing) return undefined;
    throw new PlainmetaError("CONNECTION_FAILED", `The package ${name} failed to load: ${message}`, { cause });
  }
}

/** Detects a bundle by this code no longer being in its own file. A bundler cannot see which clients it imports. */
const isBundled = (): boolean => !/\/(dist|lib)\/connect\.[jt]s(\?.*)?$/.test(import.meta.url ?? "");

async function required(name: string, adapter: string): ReturnType<typeof installed> {
  const module = await installed(name);
  if (module) return module;
  const packageName = name.replace("/promise", "");
  return refuse(
    isBundled()
      ? `connect is in a bundle, which lacks ${packageName}: it is imported at run time, where a bundler cannot see it. Import it yourself, and use ${adapter}.`
      : `This URL needs the package ${packageName}. Run: npm install ${packageName}`,
  );
}

function serverUrl(text: string): URL {
  // The URL of a Unix socket has no host, which the URL class does not allow after a user name.
  const candidate = text.replace(/@\/(?=[^@]*$)/, "@localhost/");
  const url = URL.canParse(candidate) ? new URL(candidate) : undefined;
  // An unescaped / ? or # in a password would move the rest of it into a part of the URL that server errors quote.
  const leaksPassword = url && (url.hash || url.pathname.includes("@") || (!url.pathname && url.search.includes("@")));
  const escaped = url && !/%(?![\da-f]{2})/i.test(url.password) && !/^[^=]*@/.test(url.search);
  if (url && /^\w+:\/\//.test(text) && escaped && !leaksPassword) return url;
  return refuse(
    "The URL is not of the form scheme://user:password@host:port/database. Percent-encode any / ? # % in the password.",
  );
}

async function connectPostgres(text: string): Promise<Driver> {
  const prepare = serverUrl(text).searchParams.get("prepare") ?? "true";
  if (prepare !== "true" && prepare !== "false") refuse('In the URL, "prepare" must be true or false.');
  const pg = await required("pg", "pgDriver");
  // The timeout is set on the client, because on the pool it would also limit the wait for a free connection.
  class Client extends pg.Client {
    constructor() {
      super({ connectionString: text, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
    }
  }
  const open = (): never => new pg.Pool({ Client }) as never;
  return pgDriver(open, { prepare: prepare === "true" });
}

async function connectMysql(text: string): Promise<Driver> {
  const url = serverUrl(text);
  const { createPool } = await required("mysql2/promise", "mysql2Driver");
  const connectTimeout = Number(url.searchParams.get("connectTimeout") ?? CONNECT_TIMEOUT_MS);
  return mysql2Driver(() => {
    const pool = createPool({ uri: url.href, connectTimeout });
    // Nobody else uses this pool, so each session is set up once instead of before and after every call.
    pool.pool.on("connection", (core: { query(sql: string, done: () => void): void }) =>
      core.query(`SET ${IN_UTC}, ${STRICT}`, () => {}),
    );
    return pool;
  });
}

/** sql.js works on a copy in memory, where a write would be lost. */
function sqlJsCopy(SQL: { Database: new (bytes: Uint8Array) => never }, path: string): Driver {
  const driver = sqlJsDriver(() => {
    if (existsSync(`${path}-wal`) && statSync(`${path}-wal`).size > 0) {
      refuse(`${quoted(path)} has changes in its -wal file, which sql.js cannot read. Install better-sqlite3.`);
    }
    const database: { run(sql: string): never } = new SQL.Database(readFileSync(path));
    return database.run("PRAGMA query_only = ON");
  });
  const explain: Driver["dialect"]["explain"] = (error) => {
    const [code, detail] = driver.dialect.explain(error);
    const advice = ", since sql.js opens files read-only. To write, install better-sqlite3";
    return [code, detail.includes("readonly") ? detail + advice : detail];
  };
  return { ...driver, dialect: { ...driver.dialect, explain } };
}

function sqliteFile(text: string): { path: string; readOnly: boolean } {
  const [location = "", query = ""] = text.slice("sqlite:".length).split(/\?(.*)/s);
  if (query !== "" && query !== "mode=ro") refuse('The only option of an sqlite: URL is "?mode=ro".');
  const path = decodePath(location) ?? refuse("The path in an sqlite: URL is percent-encoded. Write a % as %25.");
  return path ? { path, readOnly: query !== "" } : refuse("An sqlite: URL needs a path, or :memory:.");
}

async function connectSqlite(text: string): Promise<Driver> {
  const { path, readOnly } = sqliteFile(text);
  const mustExist = (): void => void (existsSync(path) || refuse(`There is no file ${JSON.stringify(path)}.`));
  if (readOnly) mustExist();
  const withBusyTimeout = (database: { exec(sql: string): unknown }): never => {
    database.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
    return database as never;
  };

  const Bun = process.versions.bun && (await installed("bun:sqlite"));
  if (Bun) return bunSqliteDriver(() => withBusyTimeout(new Bun(path, readOnly ? { readonly: true } : undefined)));
  const Better = !process.versions.deno && (await installed("better-sqlite3"));
  if (Better) return betterSqlite3Driver(() => new Better(path, { readonly: readOnly }));
  const builtIn = await installed("node:sqlite");
  if (builtIn?.StatementSync.prototype.setReturnArrays) {
    return nodeSqliteDriver(() => withBusyTimeout(new builtIn.DatabaseSync(path, { readOnly })));
  }

  const SQL = await ((await installed("sql.js")) ?? (await required("better-sqlite3", "betterSqlite3Driver")))();
  if (path === ":memory:") return sqlJsDriver(() => new SQL.Database());
  if (!existsSync(path))
    refuse(`There is no file ${JSON.stringify(path)}, and sql.js cannot make one. Install better-sqlite3.`);
  return sqlJsCopy(SQL, path);
}

/** A URL with a host names a server, such as Turso's. One without a host names a file. */
async function connectLibsql(text: string): Promise<Driver> {
  const rest = text.slice("libsql:".length);
  if (/^\/*$/.test(rest)) refuse("A libsql: URL needs a host, a path, or :memory:.");
  const url = /^\/\/[^/]/.test(rest) ? `libsql:${rest}` : `file:${rest}`;
  const { createClient } = await required("@libsql/client", "libsqlDriver");
  return libsqlDriver(() => {
    try {
      return createClient({ url, intMode: "bigint", timeout: BUSY_TIMEOUT_MS });
    } catch (error) {
      // The client's errors about a URL quote parts of it.
      if (!/^URL_|^ERR_INVALID_URL/.test(`${(error as { code?: string }).code}`)) throw error;
      return refuse("The URL is not of the form libsql://host?authToken=token or libsql:path.");
    }
  });
}

/**
 * Returns a driver for a `postgres:`, `mysql:`, `sqlite:` or `libsql:` URL, using the client library that is installed.
 * The driver connects on first use.
 */
export async function connect(url: string | URL): Promise<Driver> {
  const text = typeof url === "string" || url instanceof URL ? `${url}`.trim() : "";
  if (/^postgres(ql)?:/i.test(text)) return connectPostgres(text);
  if (/^(mysql|mariadb):/i.test(text)) return connectMysql(text);
  if (/^sqlite:/i.test(text)) return connectSqlite(text);
  if (/^libsql:/i.test(text)) return connectLibsql(text);
  return refuse("A database URL must start with postgres:, mysql:, sqlite: or libsql:.");
}
