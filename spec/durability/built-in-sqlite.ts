// Run by durability.test.ts under Bun and under a current Node, each of which has an SQLite client of its own.
import { bunSqliteDriver, nodeSqliteDriver } from "../../lib/drivers/index.ts";
import { durabilityOnFile } from "./sqlite-file.ts";

const [name, exported, driverOf] = process.versions.bun
  ? ["bun:sqlite", "Database", bunSqliteDriver]
  : ["node:sqlite", "DatabaseSync", nodeSqliteDriver];
const Database = (await import(name))[exported];
const openOther = (file) => new Database(file);

durabilityOnFile(name, { openOther, openDriver: (file) => driverOf(openOther(file)) });
