// The tenant property test for the scope itself: random entries, split over several `with` calls, against a model.
import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { everyRow, increment } from "../../lib/index.ts";
import { ids } from "../support/fixture.ts";
import {
  hasCycle,
  hasNegation,
  isVisible,
  relatedRows,
  relationsOf,
  scopeCalls,
  scopeOf,
} from "../support/scope-model.ts";
import { stockedTracker, TRACKER, TRACKER_ROWS as WORLD } from "../support/tracker.ts";

const byId = { orderBy: "id" };
const shown = async (db, table) => ids(await db.all(table, { select: ["id"], ...byId }));
const codeOf = (promise) =>
  promise.then(
    () => "stored",
    (error) => error.code,
  );

function assertWithin(found, allowed, message) {
  assert.deepEqual(
    found.filter((one) => !allowed.includes(one)),
    [],
    message,
  );
}

/** Returns the mapper after each call, or undefined if a call is refused because of a cycle. */
function narrowed(db, calls) {
  const mappers = [];
  try {
    for (const entries of calls) mappers.push((mappers.at(-1) ?? db).with({ scope: scopeOf(entries) }));
    return mappers;
  } catch (error) {
    assert.ok(hasCycle(calls.flat()), error.message);
    assert.match(`${error.code} ${error.message}`, /^(INVALID_QUERY The scope has a cycle|LIMIT_EXCEEDED The scope)/);
    return undefined;
  }
}

/** Includes and `load` return the related rows that the mapper shows, and nothing for a parent that it hides. */
async function checkRelations(db, table, visible) {
  for (const [relation, { kind, table: target }] of relationsOf(table)) {
    const expected = (row) =>
      relatedRows(WORLD, table, row, relation)
        .filter(([one, link]) => visible[target].includes(one.id) && (!link || visible.issueLabel.includes(link.id)))
        .map(([one]) => one.id);
    const found = (row) => ids([row[relation] ?? []].flat());
    const live = WORLD[table].filter((row) => !row.deletedAt);
    for (const row of await db.load(table, live, [relation])) {
      const isHidden = kind !== "belongsTo" && !visible[table].includes(row.id);
      assert.deepEqual(found(row), isHidden ? [] : expected(row), `load of ${table}.${relation}`);
    }
    for (const row of await db.all(table, { include: [relation], strategy: "join" })) {
      assert.deepEqual(found(row), expected(row), `include of ${table}.${relation}`);
    }
  }
}

/** Writes reach the rows that the mapper shows and no others, and a moved row stays where the model can see it. */
async function checkWrites(db, all, { entries, isExact }, table, visible, pick) {
  assert.equal(await db.updateWhere(table, everyRow, { n: increment(0) }), visible[table].length);
  const hidden = WORLD[table].find((row) => !visible[table].includes(row.id));
  if (hidden) {
    assert.equal(await codeOf(db.update(table, { id: hidden.id, n: 1 })), "NOT_FOUND");
    assert.equal(await codeOf(db.delete(table, hidden.id)), "NOT_FOUND");
    assert.equal(await db.deleteWhere(table, { id: hidden.id }), 0);
  }

  const row = pick(WORLD[table].filter((one) => visible[table].includes(one.id)));
  const [, parent] = pick(relationsOf(table).filter(([, { kind }]) => kind === "belongsTo")) ?? [];
  if (!row || !parent) return;
  const change = { [parent.foreignKey]: pick(WORLD[parent.table]).id };
  const moved = { ...row, ...change };
  const after = { ...WORLD, [table]: WORLD[table].map((one) => (one === row ? moved : one)) };
  const ways = [
    () => db.update(table, { id: row.id, ...change }),
    () => db.updateMany(table, [{ id: row.id, ...change }], { returning: false }),
    () => db.updateWhere(table, { id: row.id }, change),
    () => db.upsert(table, moved),
  ];
  const outcome = await codeOf(pick(ways)());
  assert.deepEqual(await all.find(table, row.id), outcome === "stored" ? moved : row);
  if (outcome !== "stored") {
    const isAllowed = isExact && [after, WORLD].every((world) => isVisible(world, entries, table, moved, false));
    assert.ok(!isAllowed, `a change that keeps ${table} ${row.id} inside was refused`);
    return assert.equal(outcome, "CHECK_VIOLATION");
  }
  await all.update(table, row);
  // A check that reads its own table may see the other rows as they were before the statement.
  const isInside = [after, WORLD].some((world) => isVisible(world, entries, table, moved, true));
  assert.ok(isInside, `${table} ${row.id} was moved outside`);
}

export function generatedScopes(target) {
  test("a random scope is refused at once, or shows and changes no row that the model hides", {
    skip: target.skipLarge,
  }, async () => {
    const { db, all } = await stockedTracker(target);
    const seen = { refused: 0, cyclic: 0, split: 0 };
    let tooDeep = 0;

    async function check(calls, draws) {
      const pick = (list) => list[draws.next().value % list.length];
      const entries = calls.flat();
      const mappers = narrowed(db, calls);
      const [single] = narrowed(db, [entries]) ?? [];
      if (!mappers || !single) return void seen.refused++;
      const isCyclic = hasCycle(entries);
      const isMonotone = !entries.some(({ condition }) => hasNegation(condition));
      if (isCyclic) seen.cyclic++;
      if (calls.length > 1) seen.split++;

      const split = mappers.at(-1);
      const visible = {};
      for (const { name } of TRACKER) {
        const bound = (isOptimistic) =>
          ids(WORLD[name].filter((row) => isVisible(WORLD, entries, name, row, isOptimistic)));
        const atOnce = await shown(single, name);
        if (!isCyclic) assert.deepEqual(bound(true), bound(false), "with no cycle, the model has one answer");
        assertWithin(atOnce, bound(true), `shows a hidden ${name}`);
        if (isMonotone || !isCyclic) assertWithin(bound(false), atOnce, `hides a visible ${name}`);

        visible[name] = calls.length > 1 ? await shown(split, name) : atOnce;
        assertWithin(visible[name], atOnce, `splitting the scope shows a ${name}`);
        if (isMonotone) assert.deepEqual(visible[name], atOnce);
        if (calls.length > 1)
          assertWithin(visible[name], await shown(mappers.at(-2), name), `a later call shows a ${name}`);
      }
      const table = pick(entries.map((entry) => (entry.table === "*" ? "issue" : entry.table)));
      await checkRelations(split, table, visible);
      await checkWrites(split, all, { entries, isExact: isMonotone }, table, visible, pick);
    }
    const property = fc.asyncProperty(scopeCalls, fc.infiniteStream(fc.noBias(fc.nat())), (calls, draws) =>
      check(calls, draws).catch((error) => {
        // Cloudflare allows less deeply nested SQL than other builds of SQLite.
        if (!/maximum depth 100\)/.test(error.message)) throw error;
        tooDeep++;
      }),
    );
    const numRuns = Number(process.env.SCOPE_RUNS ?? (target.name === "sql.js" ? 300 : 40));
    await fc.assert(property, { seed: 20261224, unbiased: true, numRuns, endOnFailure: true });
    assert.ok(tooDeep < numRuns / 4, `${tooDeep} scopes were too deep for the database`);
    for (const [kind, count] of Object.entries(seen))
      assert.ok(count > numRuns / 20, `too few ${kind} scopes: ${count}`);
  });
}
