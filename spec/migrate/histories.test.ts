// Two real applications' schema histories, replayed with generated rows in every table.
import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, describe, test } from "node:test";
import { ensureTables } from "../../lib/ddl/index.ts";
import { createMapper } from "../../lib/index.ts";
import { migrate } from "../../lib/migrate/index.ts";
import { range, refused } from "../support/fixture.ts";
import { mysql2, pg, sqlJs } from "../support/targets.ts";
import { assertMatches, assertSameTables, describedTables, Project, schemaOf } from "./helpers.ts";

const folder = join(process.env.CHINOOK_DIR ?? "", "../histories");
const noHistories =
  process.env.CHINOOK_DIR && existsSync(folder) ? false : "there is no histories folder beside CHINOOK_DIR";

/** Row n holds the nth value in every column, so keys are unique and foreign keys find their row. */
function valueFor({ type, values, scale = 0, maxLength }, n) {
  const make = {
    text: () => values?.[n % values.length] ?? `${n}'é`.slice(0, maxLength),
    uuid: () => `0000000${n}-aaaa-4bbb-8ccc-000000000000`,
    integer: () => n,
    bigint: () => BigInt(n),
    real: () => n / 4,
    decimal: () => n.toFixed(scale),
    boolean: () => n % 2 === 0,
    timestamp: () => new Date(n * 86_400_000),
    json: () => ({ n }),
    blob: () => Uint8Array.of(n, 0),
  };
  return make[type]();
}

const columnsOf = (table) => Object.values(table.columns);
const isUnique = ({ descriptor }, { key, unique }) =>
  unique || descriptor.indexes?.some((index) => index.unique && `${index.columns}` === key);
const tablesOf = (schema) => new Map(schema?.tables.map((table) => [table.sqlName, table]));

/** The fills and hand-written steps that a change needs, and the rows that it should leave. Rows are keyed by SQL name. */
function expectation(before, schema, { rename, drop }, rows, quote) {
  const oldName = (name) => Object.keys(rename).find((key) => rename[key] === name) ?? name;
  const fill = {};
  const corrections = [];
  const expected = new Map();
  for (const table of schema.tables) {
    const from = oldName(table.sqlName);
    const old = !drop.includes(from) && tablesOf(before).get(from);
    if (!old) continue;
    const getters = columnsOf(table).map((column) => {
      const label = `${table.sqlName}.${column.sqlName}`;
      const name = oldName(label).split(".")[1];
      const source = !drop.includes(`${from}.${name}`) && columnsOf(old).find(({ sqlName }) => sqlName === name);
      if (source && column.values && rows.get(from).some((row) => !column.values.includes(row[name]))) {
        const kept = column.values.find((value) => source.values.includes(value));
        corrections.push({ sql: `UPDATE ${quote(from)} SET ${quote(name)} = '${kept}'` });
        return [column.sqlName, () => kept];
      }
      if (!source && column.type === "text" && !column.nullable && isUnique(table, column)) {
        fill[label] = { sql: "id" };
        return [column.sqlName, (row) => `${row.id}`];
      }
      if (source?.type === column.type) return [column.sqlName, (row) => row[name]];
      const isGiven = !source && column.default !== "now" && (column.default !== undefined || column.nullable);
      if (!isGiven) fill[label] = valueFor(column, 1);
      const fallback =
        column.type === "bigint" && column.default !== undefined ? BigInt(column.default) : column.default;
      return [column.sqlName, () => (isGiven ? (fallback ?? null) : fill[label])];
    });
    expected.set(
      table.sqlName,
      rows.get(from).map((row) => Object.fromEntries(getters.map(([name, get]) => [name, get(row)]))),
    );
  }
  return { fill, corrections, expected };
}

async function readRows(db, table) {
  const rows = await db.all(table.name, {
    orderBy: table.primaryKey.length > 0 ? table.primaryKey : Object.keys(table.columns).slice(0, 2),
  });
  return rows.map((row) => Object.fromEntries(columnsOf(table).map(({ key, sqlName }) => [sqlName, row[key]])));
}

/** Gives each empty table three rows, parents first. */
async function addRows(db, schema, rows) {
  const waiting = schema.tables.filter(({ sqlName }) => !rows.get(sqlName)?.length);
  const isReady = (table) =>
    Object.values(table.relations).every(
      ({ kind, table: name }) =>
        kind !== "belongsTo" || name === table.name || !waiting.some((one) => one.name === name),
    );
  while (waiting.length > 0) {
    const [table] = waiting.splice(waiting.findIndex(isReady), 1);
    for (const n of range(3))
      await db.insert(
        table.name,
        Object.fromEntries(columnsOf(table).map((column) => [column.key, valueFor(column, n)])),
      );
    rows.set(table.sqlName, await readRows(db, table));
  }
}

for (const target of [sqlJs, pg, mysql2]) {
  describe(`real histories on ${target.name}`, { skip: target.skip || noHistories }, () => {
    after(() => target.end());
    for (const name of ["umami", "memos"]) {
      test(`${name} keeps its rows through every step`, async () => {
        const driver = await target.open();
        const project = new Project();
        const descriptors = new Map();
        let rows = new Map();
        let before = null;
        for (const [i, step] of JSON.parse(readFileSync(join(folder, `${name}.json`), "utf8")).entries()) {
          for (const gone of [...step.drop, ...Object.keys(step.rename)]) descriptors.delete(gone);
          for (const [sqlName, descriptor] of Object.entries(step.tables)) descriptors.set(sqlName, descriptor);
          const schema = schemaOf(...descriptors.values());
          const { fill, corrections, expected } = expectation(before, schema, step, rows, driver.dialect.quote);
          const options = { rename: step.rename, drop: step.drop, fill };
          if (corrections.length > 0) await refused(project.change(driver, schema, options), "INVALID_VALUE");
          await project.change(driver, schema, options, (steps) => [...corrections, ...steps]);
          const db = createMapper(schema, driver);
          for (const [table, kept] of expected)
            assert.deepEqual(await readRows(db, tablesOf(schema).get(table)), kept, `${table} after step ${i}`);
          await assertMatches(schema, driver);
          [before, rows] = [schema, expected];
          await addRows(db, schema, rows);
        }

        const migrated = await describedTables(driver);
        for (const create of [(fresh) => ensureTables(before, fresh), (fresh) => migrate(project.migrations, fresh)]) {
          const fresh = await target.open();
          await create(fresh);
          assertSameTables(await describedTables(fresh), migrated);
        }
      });
    }
  });
}
