// The Chinook sample database, from the folder that CHINOOK_DIR names, on each engine.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mysql8 } from "./instances.ts";
import { scratch } from "./package.ts";
import { servers } from "./servers.ts";

const folder = process.env.CHINOOK_DIR;
const noChinook = folder ? false : "CHINOOK_DIR is not set";

// Loaded as they are, the dumps lose a trailing space (to N'...') and some backslashes that the SQLite file has.
const FAITHFUL = {
  postgres: (dump) => dump.replace(/(?<=, |\()N'/g, "'"),
  mysql: (dump) => `SET sql_mode = 'STRICT_ALL_TABLES,NO_BACKSLASH_ESCAPES'; ${dump}`,
};

async function loadInto(server) {
  const database = await server.newDatabase();
  const dump = readFileSync(join(folder, `${server.engine}.sql`), "utf8");
  await server.admin(FAITHFUL[server.engine](dump), database.url);
  return database;
}

/** `load()` returns the `url` of a fresh copy, and `drop()`. */
export const chinooks = [
  {
    name: "SQLite",
    engine: "sqlite",
    skip: noChinook,
    load() {
      const path = join(scratch(), "chinook.sqlite");
      writeFileSync(path, readFileSync(join(folder, "chinook.sqlite")));
      return { path, url: `sqlite:${path}`, drop() {} };
    },
  },
  ...servers.map((server) => ({
    name: server.name,
    engine: server.engine,
    skip: noChinook || server.skip,
    load: () => loadInto(server),
  })),
  {
    name: mysql8.name,
    engine: "mysql",
    skip: noChinook || mysql8.skip,
    async load() {
      const cleanUps = [];
      const server = await mysql8.start({ after: (cleanUp) => cleanUps.push(cleanUp) });
      return { ...(await loadInto(server)), drop: () => Promise.all(cleanUps.map((cleanUp) => cleanUp())) };
    },
  },
];
