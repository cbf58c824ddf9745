// Compares the migrations with the ledger, and the database with what the migrations add up to.
import type { RunQuery } from "../../catalog/catalog.ts";
import { compareTables } from "../../catalog/compare/compare.ts";
import { sameList } from "../../catalog/compare/wanted.ts";
import { problemText } from "../../ddl/plan.ts";
import type { DdlTarget } from "../../ddl/target.ts";
import { PlainmetaError, quoted } from "../../errors.ts";
import { invalidSchema, type Migration } from "../format.ts";
import { History } from "../history.ts";
import { withReferred } from "../plan/change.ts";
import { Definitions } from "../plan/definitions.ts";
import { type Entry, hashOf, type Ledger, type Progress } from "./ledger.ts";

/** The migrations in the order in which this database has run them, and will run them. */
export interface Backlog {
  readonly finished: readonly Migration[];
  readonly pending: readonly Migration[];
  /** How far the first pending migration has got. */
  readonly progress: Progress;
}

/** The entry for a migration that is finished or, with `progress`, for one that got that far. */
export async function entryOf({ name, steps }: Migration, progress?: Progress): Promise<Entry> {
  return { name, hash: await hashOf(steps.slice(0, progress?.steps)), progress };
}

/** `hashes` keeps the hash of each finished migration, since one run compares with the ledger many times. */
export async function backlogOf(
  migrations: readonly Migration[],
  { entries }: Ledger,
  hashes: Map<Migration, string>,
): Promise<Backlog> {
  const waiting = new Map(migrations.map((migration) => [migration.name, migration]));
  const finished: Migration[] = [];
  const pending: Migration[] = [];
  const unknown: Entry[] = [];
  let progress: Progress = { steps: 0 };
  for (const entry of entries) {
    const migration = waiting.get(entry.name);
    if (!migration) {
      unknown.push(entry);
      continue;
    }
    const known = entry.progress ? undefined : hashes.get(migration);
    const hash = known ?? (await entryOf(migration, entry.progress)).hash;
    if (!entry.progress) hashes.set(migration, hash);
    if (hash !== entry.hash) {
      invalidSchema(
        entry.progress
          ? `Migration ${quoted(entry.name)} has run as far as step ${entry.progress.steps}, and that part was edited afterwards. Restore it, and correct only the later steps.`
          : `Migration ${quoted(entry.name)} has run, and was edited afterwards. Restore it, and put the change in a new migration.`,
      );
    }
    waiting.delete(entry.name);
    (entry.progress ? pending : finished).push(migration);
    progress = entry.progress ?? progress;
  }
  pending.push(...waiting.values());
  // An older release has nothing pending, and starts. With something pending, the schema to start from is unknown.
  if (pending[0] && unknown[0]) {
    const [state, advice] = unknown[0].progress
      ? ["has run a part of", "Restore it, and correct the steps that have not run."]
      : ["has run", "Merge the branch that has it."];
    invalidSchema(
      `Migration ${quoted(pending[0].name)} cannot run, since the database ${state} ${quoted(unknown[0].name)}, which is not among these migrations. ${advice}`,
    );
  }
  return { finished, pending, progress };
}

/** Throws if migrations conflict, in order of name or in the order in which this database runs them. */
export function checkConflicts(migrations: readonly Migration[], { finished, pending }: Backlog): void {
  new History(migrations);
  if (!sameList(migrations, [...finished, ...pending])) new History([...finished, ...pending]);
}

/** The schema at the point where the first pending migration goes on. */
export function historyOf({ finished, pending: [next], progress }: Backlog): History {
  const history = new History(finished);
  if (next) history.apply(next, 0, progress.steps);
  return history;
}

/**
 * Reads the tables of every SQL schema that the migrations name. If a group of steps was interrupted, its tables are
 * returned as they were before it, so that planning it again gives the same statements.
 */
export async function readDefinitions(target: DdlTarget, query: RunQuery, backlog: Backlog): Promise<Definitions> {
  const names = [...backlog.finished, ...backlog.pending].flatMap(({ steps }) =>
    steps.flatMap((step) => ("createTable" in step ? step.createTable : "renameTable" in step ? step.to : [])),
  );
  const schemas = new Set(names.flatMap((name) => (typeof name === "string" ? [] : name.schema)));
  const definitions = await Definitions.read(target, query, [...schemas]);
  for (const original of backlog.progress.group?.originals ?? []) definitions.replace(original, original.table);
  return definitions;
}

/** Throws unless the database has all that the history describes. `subject` begins the message. */
export async function verify(target: DdlTarget, query: RunQuery, history: History, subject: string): Promise<void> {
  const tables = withReferred(history.tables);
  for (const { indexes, foreignKeys } of tables) {
    // Other tools do not index foreign keys, and nothing depends on such an index.
    const isOfKey = ({ columns, unique }: (typeof indexes)[number]) =>
      !unique && foreignKeys.some((key) => sameList(key.columns, columns));
    for (const index of indexes) Object.assign(index, { implied: isOfKey(index) });
  }
  const { differences } = await compareTables(target, tables, query, "minimal");
  const problems = differences.filter(({ kind }) => kind !== "note").map(problemText);
  if (problems.length > 0)
    throw new PlainmetaError("INVALID_SCHEMA", `${subject}:\n- ${problems.join("\n- ")}`, { problems });
}

export const hasOwnSql = ({ steps }: Migration): boolean => steps.some((step) => "sql" in step);

export const verifyOwnSql = (target: DdlTarget, query: RunQuery, history: History): Promise<void> =>
  verify(target, query, history, 'Its "sql" steps leave the database unlike what the migrations describe');
