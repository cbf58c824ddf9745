import type { Connection, Driver, RunResult, Statement, Step } from "../../mapper/connection/driver.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { driverOf, type Openable } from "../handle.ts";
import { bareSql, changesRows, checkUserSql } from "../sqlite/text.ts";
import { exactIntegerQuery, splitAtPlaceholders, withBytes, withIntegers, workerdDialect } from "./workerd.ts";

interface D1Statement {
  bind(...values: unknown[]): D1Statement;
  raw(options: { columnNames: true }): Promise<[columns: string[], ...rows: unknown[][]]>;
}

/** The part of a D1 binding, or of one of its sessions, that is used. */
export interface D1Binding {
  prepare(sql: string): unknown;
  batch(statements: never[]): Promise<{ results?: unknown[] }[]>;
}

const NO_TRANSACTIONS = "D1 has none: it runs only single statements and batches that are known in advance.";

/**
 * SQL that rolls a batch back by failing. The JSON path is invalid, and the error quotes it, which identifies the step.
 */
const failStep = (index: number): string => `json_extract('{}', 'plainmeta_step_${index}')`;
const FAILED_STEP = /plainmeta_step_(\d+)/;

/** D1's own count includes the rows that triggers changed, and is available only when rows are returned as objects. */
const needsCount = ({ sql, expect }: Statement): boolean =>
  expect === "count" || (expect === "any" && changesRows(sql) && !/\breturning\b/i.test(bareSql(sql)));

function connectionOf(database: D1Binding): Connection {
  function prepare({ sql, params }: Pick<Statement, "sql" | "params">): D1Statement {
    const [text, ...values] = withIntegers(splitAtPlaceholders(sql), params);
    return (database.prepare(text) as D1Statement).bind(...values);
  }

  /** Returns the statement that follows a step, to count its rows or to check that count against `must`. */
  function counter(step: Step, index: number): D1Statement | undefined {
    const { must, sql, params, writes } = step;
    if (!must) return needsCount(step) ? prepare({ sql: "SELECT changes() AS n", params: [] }) : undefined;
    const checked = (count: string): string =>
      `SELECT iif(${count} = ${must.rows}, ${must.rows}, ${failStep(index)}) AS n`;
    return prepare(
      writes ? { sql: checked("changes()"), params: [] } : { sql: `${checked("count(*)")} FROM (${sql})`, params },
    );
  }

  async function batch(steps: readonly Step[]): Promise<RunResult[]> {
    if (steps.length === 0) return [];
    for (const { sql, params, expect } of steps) if (expect === "any") checkUserSql(sql, params);
    const counters = steps.map(counter);
    const statements = steps.flatMap((step, i) => [prepare(step), counters[i] ?? []].flat());
    const answers = await database.batch(statements as never[]).catch((error) => {
      const failed = FAILED_STEP.exec(error?.message);
      throw (failed && steps[Number(failed[1])]?.must?.error()) || error;
    });
    let read = 0;
    const nextRows = (): unknown[][] => (answers[read++]?.results ?? []).map(Object.values as never);
    return counters.map((counted) => ({
      rows: withBytes(nextRows()),
      rowCount: counted ? Number(nextRows()[0]?.[0]) : 0,
    }));
  }

  return {
    async run(statement) {
      if (needsCount(statement)) return (await batch([statement]))[0] as RunResult;
      const isUserSql = statement.expect === "any";
      if (isUserSql) checkUserSql(statement.sql, statement.params);
      const [columns, ...rows] = await prepare(statement).raw({ columnNames: true });
      const again = isUserSql && exactIntegerQuery(statement.sql, rows);
      if (!again) return { rows: withBytes(rows), rowCount: 0, columns };
      const [, ...marked] = await prepare({ ...statement, sql: again.sql }).raw({ columnNames: true });
      return { rows: withBytes(again.read(marked)), rowCount: 0, columns };
    },
    batch,
    // Calls are independent. Having `release` tells the mapper not to queue them.
    release() {},
  };
}

// Hosted D1 reports its own failures by message alone. After a reset or a lost connection, a write may have been stored.
const INTERRUPTED =
  /reset because|(to be|and was) reset|exceeded timeout|Replica disconnected|client disconnected|Cannot resolve D1|internal error; reference/i;
const OVERLOADED = /is overloaded|queued for too long/;

/** A driver for Cloudflare D1: `d1Driver(env.DB)`. D1 has no transactions, but each call of the mapper is atomic. */
export function d1Driver(database: Openable<D1Binding>): Driver {
  const workerd = workerdDialect();
  const dialect: Dialect = {
    ...workerd,
    explain(error) {
      // SQLite's own messages can quote any text.
      if (/: SQLITE_[A-Z]/.test(error.message)) return workerd.explain(error);
      const message = error.message.replace(/^(D1_\w+: |Error: )+|\.$/g, "");
      if (OVERLOADED.test(message)) return ["BUSY", message];
      return INTERRUPTED.test(message) ? ["CONNECTION_FAILED", message] : workerd.explain(error);
    },
    // A batch returns rows as objects, where a column with a numeric name would move to the front. A plus changes its
    // name.
    expression(column, sql, use) {
      const expression = workerd.expression(column, sql, use);
      return use === "read" && /^\d+$/.test(column.sqlName) ? `+${expression}` : expression;
    },
  };
  const driver = driverOf(database, {
    name: "d1Driver",
    dialect,
    method: "batch",
    adapt(handle) {
      const connection = connectionOf(handle);
      return { acquire: () => connection, close() {} };
    },
  });
  return { ...driver, noTransactions: NO_TRANSACTIONS };
}
