// The table that records which migrations have run, and how far an unfinished one got.
import { LEDGER_TABLE, type RunQuery } from "../../catalog/catalog.ts";
import { utf8 } from "../../ddl/names.ts";
import { tableStatements } from "../../ddl/plan.ts";
import type { DdlTarget } from "../../ddl/target.ts";
import { hex } from "../../schema/bytes.ts";
import type { Fragment } from "../../schema/row-types.ts";
import { defineSchema } from "../../schema/schema.ts";
import { defineTable } from "../../schema/table.ts";
import { sql } from "../../sql/filter/fragment.ts";
import { canonicalJson } from "../format.ts";
import type { Original } from "../plan/definitions.ts";

/** How far a migration got, where it does not run in one transaction. */
export interface Progress {
  /** How many of its steps are done. */
  readonly steps: number;
  /** On MySQL: the statements of the next group of steps that are done, and the tables as they were before those. */
  readonly group?: { readonly statements: number; readonly hash: string; readonly originals: readonly Original[] };
  /** A statement that commits by itself, and may have run. If so, its fingerprint has changed and `next` applies. */
  readonly started?: {
    readonly sql: string;
    readonly fingerprint: string;
    readonly next: Pick<Entry, "hash" | "progress">;
  };
}

export interface Entry {
  readonly name: string;
  /** Of the steps that are done. */
  readonly hash: string;
  /** Undefined once the migration has finished. */
  readonly progress?: Progress;
  /** Set by a process that is about to continue, so that others leave the remaining work to it. */
  readonly claim?: string;
}

export async function hashOf(value: unknown): Promise<string> {
  return hex(
    new Uint8Array(await crypto.subtle.digest("SHA-256", utf8(canonicalJson(value)) as Uint8Array<ArrayBuffer>)),
  );
}

function createStatements({ dialect }: DdlTarget): Fragment[] {
  const columns = {
    name: { type: "text", primaryKey: true, maxLength: 255 },
    position: { type: "integer", unique: true },
    hash: { type: "text", maxLength: 64 },
    finishedAt: { type: "text", nullable: true, maxLength: 24 },
    progress: { type: "text", nullable: true },
    claim: { type: "text", nullable: true, maxLength: 64 },
  } as const;
  const table = defineTable({ name: "ledger", sqlName: LEDGER_TABLE, columns });
  return tableStatements(defineSchema([table]), dialect).map((statement) => sql.raw(statement));
}

const EXISTS = {
  sqlite: `SELECT 1 AS found FROM sqlite_master WHERE name = '${LEDGER_TABLE}'`,
  postgres: `SELECT 1 AS found FROM pg_class WHERE relname = '${LEDGER_TABLE}' AND pg_table_is_visible(oid)`,
  mysql: `SELECT 1 AS found FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = '${LEDGER_TABLE}'`,
};

export class Ledger {
  /** In the order in which they ran. */
  readonly entries: Entry[];
  readonly #target: DdlTarget;
  #exists: boolean;

  constructor(target: DdlTarget, entries: Entry[] | undefined) {
    this.#target = target;
    this.#exists = entries !== undefined;
    this.entries = entries ?? [];
  }

  static async read(target: DdlTarget, query: RunQuery): Promise<Ledger> {
    if ((await query(sql.raw(EXISTS[target.engine.key]))).length === 0) return new Ledger(target, undefined);
    const rows = await query<Record<string, string | null>>(
      sql`SELECT name, hash, progress, claim FROM ${sql.id(LEDGER_TABLE)} ORDER BY ${sql.id("position")}`,
    );
    const entries = rows.map(({ name, hash, progress, claim }) => ({
      name: `${name}`,
      hash: `${hash}`,
      progress: progress ? JSON.parse(progress) : undefined,
      claim: claim ?? undefined,
    }));
    return new Ledger(target, entries);
  }

  /**
   * The statements that store an entry. The table is created with the first one. The last statement changes one row,
   * unless another process has changed the ledger since it was read.
   */
  record(entry: Entry): Fragment[] {
    const { name, hash, claim = null } = entry;
    const progress = entry.progress ? JSON.stringify(entry.progress) : null;
    const finishedAt = entry.progress ? null : new Date().toISOString();
    const table = sql.id(LEDGER_TABLE);
    const index = this.entries.findIndex((one) => one.name === name);
    const [old] = index < 0 ? [] : this.entries.splice(index, 1, entry);
    if (old) {
      return [
        sql`UPDATE ${table} SET hash = ${hash}, finished_at = ${finishedAt}, progress = ${progress}, claim = ${claim}
          WHERE name = ${name} AND hash = ${old.hash} AND finished_at IS NULL`,
      ];
    }
    const create = this.#exists ? [] : createStatements(this.#target);
    this.#exists = true;
    const position = sql.id("position");
    const insert = sql`INSERT INTO ${table} (name, ${position}, hash, finished_at, progress, claim)
      VALUES (${name}, ${this.entries.push(entry)}, ${hash}, ${finishedAt}, ${progress}, ${claim})`;
    return [...create, insert];
  }

  async write(query: RunQuery, entry: Entry): Promise<void> {
    for (const statement of this.record(entry)) await query(statement);
  }

  /** Removes the last entry, which must be of a migration that has changed nothing. */
  async forgetLast(query: RunQuery): Promise<void> {
    await query(
      sql`DELETE FROM ${sql.id(LEDGER_TABLE)} WHERE name = ${this.entries.pop()?.name} AND finished_at IS NULL`,
    );
  }

  /** Removes the claims that begin with `owner`. */
  static async release(query: RunQuery, owner: string): Promise<void> {
    await query(sql`UPDATE ${sql.id(LEDGER_TABLE)} SET claim = NULL WHERE claim LIKE ${`${owner}%`}`);
  }
}
