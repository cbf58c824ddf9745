import { sqlFor } from "../../catalog/compare/wanted.ts";
import type { DdlTarget } from "../../ddl/target.ts";
import type { Migration, MigrationStep } from "../format.ts";
import type { History } from "../history.ts";
import { type Action, applyGroup, type ChangePlan, groupEnd, type RowCheck } from "./change.ts";
import type { Definitions } from "./definitions.ts";
import { checkDependents } from "./dependents.ts";
import { Edits } from "./edits.ts";
import { Renames } from "./renames.ts";
import { constraintChecks } from "./row-checks.ts";
import { serverActions } from "./servers.ts";
import { type SqliteMode, sqliteStatements } from "./sqlite.ts";

/** Where a group of steps is planned. Planning applies the steps to `history` and to `definitions`. */
export interface Planning extends SqliteMode {
  readonly target: DdlTarget;
  readonly history: History;
  readonly definitions: Definitions;
}

/** What PostgreSQL needs before rows are checked and tables altered. */
function postgresPreparation(edits: Edits): string[] {
  const checked = edits.changed.filter(({ columns }) => columns.some(({ checks }) => checks.length > 0));
  const convertsTimes = edits.changed.some(({ columns }) =>
    columns.some(({ after, isRetyped, fill }) => (isRetyped && after.type === "timestamp") || fill !== undefined),
  );
  return [
    // A table cannot be altered while a deferred constraint has rows left to check.
    ...(edits.changed.length + edits.dropped.length > 0 ? ["SET CONSTRAINTS ALL IMMEDIATE"] : []),
    ...(convertsTimes ? ["SET LOCAL TIME ZONE 'UTC'"] : []),
    ...checked.map(({ stored }) => `LOCK TABLE ${edits.sqlName(stored)} IN ACCESS EXCLUSIVE MODE`),
  ];
}

/** Plans the group of steps that begins at `start`. */
export function planGroup(planning: Planning, migration: Migration, start: number): ChangePlan {
  const { target, history, definitions } = planning;
  const { key } = target.engine;
  const step = migration.steps[start] as MigrationStep;
  if ("sql" in step) {
    const sql = sqlFor(key, step.sql);
    if (sql !== undefined) definitions.follow(sql);
    return { checks: [], actions: sql === undefined ? [] : [{ sql }] };
  }

  const edits = new Edits(target, definitions, applyGroup(history, migration, start, groupEnd(migration, start)));
  checkDependents(edits);
  const renames = new Renames(edits);
  const checks: (string | RowCheck)[] = [
    ...(key === "postgres" ? postgresPreparation(edits) : []),
    ...edits.changed.flatMap(({ columns }) => columns.flatMap((column) => column.checks)),
    ...constraintChecks(edits),
  ];
  const actions =
    key === "sqlite" ? toActions(sqliteStatements(edits, renames, planning)) : serverActions(edits, renames);
  renames.updateDefinitions();
  return { checks, actions };
}

/** Attaches each check to the statement that follows it. */
function toActions(items: readonly (string | RowCheck)[]): Action[] {
  return items.flatMap((sql, i) => {
    const previous = items[i - 1];
    return typeof sql === "string" ? { sql, before: typeof previous === "object" ? [previous] : [] } : [];
  });
}

/** The checks and statements of a plan, in the order in which they run. */
export function itemsOf({ checks, actions }: ChangePlan): (string | RowCheck)[] {
  return [...checks, ...actions.flatMap(({ before = [], sql, after }) => [...before, sql, ...(after ? [after] : [])])];
}
