// What the three ways of running migrations share.
import type { RunQuery } from "../../catalog/catalog.ts";
import type { Database } from "../../ddl/locking.ts";
import { copyError, PlainmetaError, quoted } from "../../errors.ts";
import { sql } from "../../sql/filter/fragment.ts";
import type { Migration } from "../format.ts";
import type { RowCheck } from "../plan/change.ts";
import { type Backlog, backlogOf } from "./backlog.ts";
import { Ledger } from "./ledger.ts";

/** Told as each migration starts and ends. */
export interface Observer {
  started(name: string): void;
  finished(name: string): void;
}

/** One call of `migrate`. */
export class Run {
  readonly database: Database;
  readonly migrations: readonly Migration[];
  /** The names of the migrations that this call has finished. */
  readonly finished: string[] = [];
  readonly #observer: Observer | undefined;
  readonly #hashes = new Map<Migration, string>();
  #current: Migration | undefined = undefined;
  #step: number | undefined = undefined;

  constructor(database: Database, migrations: readonly Migration[], observer: Observer | undefined) {
    this.database = database;
    this.migrations = migrations;
    this.#observer = observer;
  }

  async read(query: RunQuery): Promise<[Ledger, Backlog]> {
    const ledger = await Ledger.read(this.database.target, query);
    return [ledger, await this.backlog(ledger)];
  }

  backlog(ledger: Ledger): Promise<Backlog> {
    return backlogOf(this.migrations, ledger, this.#hashes);
  }

  /** Notes what is about to run, for the observer and for error messages. */
  at(migration: Migration, step?: number): void {
    if (migration !== this.#current) this.#observer?.started(migration.name);
    this.#current = migration;
    this.#step = step;
  }

  finish({ name }: Migration): void {
    this.#current = undefined;
    this.finished.push(name);
    this.#observer?.finished(name);
  }

  /** The error, with the name of the migration that was running. */
  explain(error: unknown): unknown {
    if (!(error instanceof PlainmetaError) || !this.#current) return error;
    const step = this.#step === undefined ? undefined : this.#current.steps[this.#step];
    const place = step && "sql" in step ? ` at step ${Number(this.#step) + 1}` : "";
    return copyError(error, `Migration ${quoted(this.#current.name)} failed${place}. ${error.message}`);
  }
}

/** Runs statements, and throws at the first check that finds rows. */
export async function execute(query: RunQuery, items: readonly (string | RowCheck)[]): Promise<void> {
  for (const item of items) {
    if (typeof item === "string") {
      await query(sql.raw(item));
      continue;
    }
    const [found] = await query<{ total: unknown }>(sql.raw(`SELECT COUNT(*) AS total ${item.rows}`));
    const count = Number(found?.total);
    if (count > 0) throw new PlainmetaError(item.code, item.message(count === 1 ? "1 row" : `${count} rows`));
  }
}
