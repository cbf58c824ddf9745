import { writeFileSync } from "node:fs";
import initSqlJs from "sql.js";

const SQL = await initSqlJs();

/** Writes an SQLite file on which `statements` have run, starting from `bytes` if given, and returns its path. */
export function sqliteFile(path, statements, bytes) {
  const database = new SQL.Database(bytes).run(statements);
  writeFileSync(path, database.export());
  database.close();
  return path;
}
