// With foreign keys off, SQLite can rebuild a table without copying the tables that refer to it.
import type { RunQuery } from "../../catalog/catalog.ts";
import { sqlFor } from "../../catalog/compare/wanted.ts";
import { queryOn } from "../../catalog/open.ts";
import type { Database } from "../../ddl/locking.ts";
import type { Connection } from "../../mapper/connection/driver.ts";
import { Lender } from "../../mapper/connection/lender.ts";
import { Session } from "../../mapper/connection/session.ts";
import { sql } from "../../sql/filter/fragment.ts";
import type { Migration } from "../format.ts";

/** Thrown to undo a migration, which then runs again with foreign keys on and so gets their usual errors and actions. */
export class BrokenForeignKey extends Error {}

/** Keys cannot be switched inside a transaction, so they stay on if a hand-written step may rely on a cascade. */
export function mayTurnKeysOff({ driver, target }: Database, { steps, transaction }: Migration): boolean {
  const own = steps.flatMap((step) => ("sql" in step ? (sqlFor("sqlite", step.sql) ?? "") : []));
  const mayCascade = own.some((text) => transaction === false || /\b(delete|replace|drop\s+table)\b/i.test(text));
  return target.engine.key === "sqlite" && driver.keepsPragmas === true && own.length < steps.length && !mayCascade;
}

export async function checkForeignKeys(query: RunQuery): Promise<void> {
  const broken = await query(sql`SELECT 1 FROM pragma_foreign_key_check LIMIT 1`).catch(() => [true]);
  if (broken.length > 0) throw new BrokenForeignKey();
}

/** Holds the connection from before the keys go off until they are back on, so that no other call runs without them. */
export async function withKeysOff<T>(
  database: Database,
  work: (held: Database, enforcesKeys: boolean) => Promise<T>,
): Promise<T> {
  const { settings, lender } = database.session;
  const connection = await lender.enter();
  try {
    const held: Connection = {
      run: (statement, inside) => connection.run(statement, inside),
      inTransaction: connection.inTransaction,
    };
    const session = new Session(settings, new Lender({ acquire: () => held }, settings.waitTimeoutMs));
    const query = queryOn(session);
    const read = async (pragma: string): Promise<number> =>
      Number(Object.values((await query<object>(sql.raw(`PRAGMA ${pragma}`)))[0] ?? {})[0]);
    const set = async (keys: number, legacy: number): Promise<void> => {
      await query(sql.raw(`PRAGMA foreign_keys = ${keys}`));
      await query(sql.raw(`PRAGMA legacy_alter_table = ${legacy}`));
    };
    const before = [await read("foreign_keys"), await read("legacy_alter_table")] as const;
    try {
      await set(0, 0);
      // The keys stay on if the connection's owner has a transaction open.
      return await work({ ...database, session, query }, (await read("foreign_keys")) !== 0);
    } finally {
      await set(...before);
    }
  } finally {
    lender.leave(connection, false);
  }
}
