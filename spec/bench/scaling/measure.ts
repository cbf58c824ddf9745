// Times each call at two sizes, on tables of that size.
import assert from "node:assert/strict";
import { GCProfiler } from "node:v8";
import { createMapper, defineSchema, defineTable, oneOf } from "../../../dist/index.js";
import { open, series } from "../open.ts";
import { interleave, sample } from "../timing.ts";

const CHILDREN = 2;
const KEYS = {
  integer: { sqlType: "INTEGER", sql: (n) => n, of: (n) => n },
  text: { sqlType: "VARCHAR(20)", sql: (n) => `'key-' || (${n})`, of: (n) => `key-${n}` },
};
const id = (type) => ({ type, primaryKey: true });

const schema = defineSchema([
  ...Object.keys(KEYS).flatMap((type) => [
    defineTable({
      name: `${type}Parent`,
      columns: { id: id(type), name: "text" },
      relations: { children: { kind: "hasMany", table: `${type}Child`, foreignKey: "parentId" } },
    }),
    defineTable({ name: `${type}Child`, columns: { id: id("integer"), parentId: type, name: "text" } }),
  ]),
  defineTable({ name: "entry", columns: { id: id("integer"), name: "text" } }),
  defineTable({ name: "note", columns: { id: id("integer"), name: "text" } }),
  defineTable({ name: "link", columns: { ownerId: id("integer"), itemId: id("integer") } }),
  defineTable({
    name: "owner",
    columns: { id: id("integer") },
    relations: { itemIds: { kind: "belongsToManyIds", table: "integerChild", through: "link", otherKey: "itemId" } },
  }),
]);

async function seed({ exec, analyze }, size) {
  for (const [type, key] of Object.entries(KEYS)) {
    const [parent, child] = [`${type}_parent_${size}`, `${type}_child_${size}`];
    await exec(`
      CREATE TABLE ${parent} (id ${key.sqlType} PRIMARY KEY, name TEXT NOT NULL);
      CREATE TABLE ${child} (id INTEGER PRIMARY KEY, parent_id ${key.sqlType} NOT NULL, name TEXT NOT NULL);
      INSERT INTO ${parent} SELECT ${key.sql("n")}, 'Parent ' || n FROM ${series(size)};
      INSERT INTO ${child} SELECT n, ${key.sql(`1 + n % ${size}`)}, 'Child ' || n FROM ${series(size * CHILDREN)};
      CREATE INDEX ${child}_parent ON ${child} (parent_id)`);
    for (const table of [parent, child]) await analyze(table);
  }
  await exec(`
    CREATE TABLE entry_${size} (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
    CREATE TABLE note_${size} (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
    CREATE TABLE link_${size} (owner_id INTEGER, item_id INTEGER, PRIMARY KEY (owner_id, item_id));
    CREATE TABLE owner_${size} (id INTEGER PRIMARY KEY);
    INSERT INTO owner_${size} VALUES (1)`);
}

/** The simplest include: two statements, a Map, and object literals. */
async function parentsByHand({ rows }, size) {
  const parents = new Map();
  for (const [id, name] of await rows(`SELECT id, name FROM integer_parent_${size}`)) {
    parents.set(id, { id, name, children: [] });
  }
  for (const [id, parentId, name] of await rows(
    `SELECT id, parent_id, name FROM integer_child_${size} ORDER BY 2, 1`,
  )) {
    parents.get(parentId).children.push({ id, parentId, name });
  }
  return [...parents.values()];
}

function updateMany(database, db, size, length) {
  const rows = Array.from({ length }, (_, i) => ({ id: i + 1, name: `Renamed ${i}` }));
  return {
    async reset() {
      await database.empty(`note_${size}`);
      await database.exec(`INSERT INTO note_${size} SELECT n, 'Note ' || n FROM ${series(rows.length)}`);
      await database.analyze(`note_${size}`);
    },
    run: () => db.updateMany("note", rows, { returning: false }),
    counted: (updated) => (updated / length) * size,
  };
}

/** `counted` receives the result of `run`, and must return `size`. */
function tasksOf(database, db, size, updates) {
  const numbers = Array.from({ length: size }, (_, i) => i + 1);
  const entries = numbers.map((n) => ({ id: n, name: `Entry ${n}` }));
  const halfNew = numbers.map((n) => n + size / 2);
  const counted = (rows) => rows.length;
  const parents = (type) => ({
    run: () => db.all(`${type}Parent`, { include: { children: true } }),
    counted: (rows) => rows.filter(({ children }) => children.length === CHILDREN).length,
  });
  const listed = (type, ids = numbers.map(KEYS[type].of)) => ({
    run: () => db.all(`${type}Parent`, { where: { id: oneOf(ids) } }),
    counted,
  });
  return {
    driverRows: { run: () => database.rows(`SELECT id, name FROM integer_parent_${size}`), counted },
    rows: { run: () => db.all("integerParent"), counted },
    insertMany: { reset: () => database.empty(`entry_${size}`), run: () => db.insertMany("entry", entries), counted },
    parentsByHand: { ...parents("integer"), run: () => parentsByHand(database, size) },
    integerParents: parents("integer"),
    textParents: parents("text"),
    integerIds: listed("integer"),
    textIds: listed("text"),
    updateMany: updateMany(database, db, size, updates),
    syncIds: {
      async reset() {
        await database.empty(`link_${size}`);
        await database.exec(`INSERT INTO link_${size} SELECT 1, n FROM ${series(size)}`);
        await database.analyze(`link_${size}`);
      },
      run: () => db.syncIds("owner", 1, "itemIds", halfNew),
      counted: () => db.count("link", { itemId: oneOf(halfNew) }),
    },
  };
}

/** A call's time, and how much of that went on garbage collection. */
async function sampleWithCollection({ run, reset }, calls) {
  await reset?.();
  const profiler = new GCProfiler();
  profiler.start();
  const time = await sample({ run }, calls);
  const microseconds = profiler.stop().statistics.reduce((sum, { cost }) => sum + cost, 0);
  return { time, collecting: microseconds / 1000 / calls };
}

/** For each workload, the samples at each of `sizes`. */
export async function measure({ target, workloads, rounds, sizes, updates }) {
  const database = await open(target);
  const driver = database.adapt(database.handle());
  const bySize = [];
  for (const [i, size] of sizes.entries()) {
    await seed(database, size);
    const renamed = schema.renameTables((name) => `${name}_${size}`);
    bySize.push(tasksOf(database, createMapper(renamed, driver), size, updates[i]));
  }
  const results = {};
  for (const name of workloads) {
    const tasks = [];
    for (const [i, size] of sizes.entries()) {
      const task = bySize[i][name];
      await task.reset?.();
      assert.equal(await task.counted(await task.run()), size, `${name} on ${target.driver}`);
      // A sample reads as many rows at either size, and so pays its share of garbage collection.
      tasks.push({ ...task, calls: task.reset ? 1 : sizes.at(-1) / size });
    }
    results[name] = await interleave(tasks, rounds, sampleWithCollection);
  }
  return results;
}
