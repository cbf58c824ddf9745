// Databases of the tests' own, on the servers that POSTGRES_URL and MYSQL_URL name.
// The clients are imported on first use, because most tests that import this file never connect.
import { randomBytes } from "node:crypto";

const skipWithout = (variable) => (process.env[variable] ? false : `${variable} is not set`);

async function newDatabase(server, dropOptions = "") {
  const name = `plainmeta_${randomBytes(6).toString("hex")}`;
  await server.admin(`CREATE DATABASE ${name}`);
  const url = new URL(server.url);
  url.pathname = `/${name}`;
  return { name, url: url.href, drop: () => server.admin(`DROP DATABASE ${name}${dropOptions}`) };
}

export const postgresServer = {
  engine: "postgres",
  name: "PostgreSQL",
  url: process.env.POSTGRES_URL,
  skip: skipWithout("POSTGRES_URL"),
  /** Runs any number of statements on a connection of its own, and returns the rows if there is only one. */
  async admin(sql, url = this.url) {
    const { default: pg } = await import("pg");
    const client = new pg.Client(url);
    await client.connect();
    return client
      .query(sql)
      .then(({ rows }) => rows)
      .finally(() => client.end());
  },
  newDatabase() {
    return newDatabase(this, " WITH (FORCE)");
  },
};

export const mysqlServer = {
  engine: "mysql",
  name: "MariaDB",
  url: process.env.MYSQL_URL,
  skip: skipWithout("MYSQL_URL"),
  async admin(sql, url = this.url) {
    const { default: mysql } = await import("mysql2/promise");
    const connection = await mysql.createConnection({ uri: url, multipleStatements: true });
    return connection
      .query(sql)
      .then(([rows]) => rows)
      .finally(() => connection.end());
  },
  newDatabase() {
    return newDatabase(this);
  },
};

/** What marks a server as MySQL itself. Tests read `isMysql` where it differs from MariaDB. */
export const MYSQL_8 = { name: "MySQL 8", isMysql: true };

// MYSQL_URL may name either. If the server is down, the tests that use it report that.
if (mysqlServer.url) {
  const [answer] = await mysqlServer.admin("SELECT VERSION() AS version").catch(() => []);
  if (answer && !answer.version.includes("MariaDB")) Object.assign(mysqlServer, MYSQL_8);
}

/** Another server of the same kind. */
export const serverAt = (server, url) => ({ ...server, url, skip: false });

export const servers = [postgresServer, mysqlServer];
