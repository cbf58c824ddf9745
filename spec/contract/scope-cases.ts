// Scopes that are split, that have cycles, or that are too large. generated-scopes.ts tries random ones.
import assert from "node:assert/strict";
import { test } from "node:test";
import { and, createBuilder, everyRow, gt, oneOf, or, some } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";
import { stockedTracker } from "../support/tracker.ts";

const shown = async (db, table) => ids(await db.all(table, { orderBy: "id" }));
const TENANT = { "*": { orgId: 1 } };

export function scopeCases(target) {
  test("a scope that is split over two calls is the same in either order", async () => {
    const { db, all } = await stockedTracker(target);
    const comments = { comment: { issue: some() } };
    for (const [first, second] of [
      [comments, TENANT],
      [TENANT, comments],
    ]) {
      const mine = db.with({ scope: first }).with({ scope: second });
      assert.deepEqual(await shown(mine, "comment"), [1, 2, 4]);
      await refused(mine.insert("comment", { id: 20, n: 0, issueId: 11 }), "CHECK_VIOLATION");
      await refused(mine.update("comment", { id: 1, issueId: 11 }), "CHECK_VIOLATION");
      await refused(mine.delete("comment", 11), "NOT_FOUND");
      assert.equal(await mine.deleteWhere("comment", { id: gt(10) }), 0);
    }
    assert.equal(await all.count("comment"), 7);
  });

  test("a cycle that SQL cannot follow to its end is refused by name", async () => {
    const { db, schema, driver } = await stockedTracker(target);
    const scope = { ...TENANT, comment: or({ issue: some() }, { replyTo: some() }) };
    const message = /cycle, from "comment.replyTo" back to table "comment"/;
    await refused(() => db.with({ scope }), "INVALID_QUERY", message);
    await refused(() => createBuilder(schema, driver.dialect, { scope }), "INVALID_QUERY", message);

    // No single call has this cycle.
    const half = db.with({ scope: { issue: or({ orgId: 1 }, { pinned: some() }) } });
    await refused(() => half.with({ scope: { comment: { issue: some() } } }), "INVALID_QUERY", /cycle/);
  });

  test("a reply must be to a comment that is inside the scope", async () => {
    const { db } = await stockedTracker(target);
    const comment = and({ issue: some() }, or({ replyToId: null }, { replyTo: some() }));
    const mine = db.with({ scope: { ...TENANT, comment } });
    assert.deepEqual(await shown(mine, "comment"), [1, 2]);
    const reply = (replyToId) => ({ id: 20, n: 0, issueId: 1, replyToId });
    await refused(mine.insert("comment", reply(11)), "CHECK_VIOLATION");
    await refused(mine.update("comment", { id: 2, replyToId: 11 }), "CHECK_VIOLATION");
    assert.deepEqual(await mine.insert("comment", reply(2)), reply(2));
  });

  test("a cycle whose inner filter repeats a branch of the entry is exact", async () => {
    const { db } = await stockedTracker(target);
    const comment = or({ issue: some() }, { replyTo: some({ issue: some() }) });
    assert.deepEqual(await shown(db.with({ scope: { ...TENANT, comment } }), "comment"), [1, 2, 3, 4]);
  });

  test("load returns no related rows for a parent outside the scope", async () => {
    const { db } = await stockedTracker(target);
    const mine = db.with({ scope: TENANT });
    const loaded = await mine.load("issue", [{ id: 1 }, { id: 11 }], ["watchers", "watcherIds", "comments"]);
    assert.deepEqual(
      loaded.map(({ watchers, watcherIds, comments }) => [ids(watchers), watcherIds, ids(comments)]),
      [
        [[2], [2], [1, 2]],
        [[], [], []],
      ],
    );
  });

  test("a value that the program changes after with does not change the scope", async () => {
    class Tenant {
      constructor(number) {
        this.number = number;
      }
    }
    const codec = { encode: (tenant) => tenant.number, decode: (number) => new Tenant(number) };
    const columns = { id, at: "timestamp", key: "blob", tenant: { type: "integer", codec }, n: "integer" };
    const { db } = await fixture(target, [{ name: "item", columns }]);
    const rowOf = (n) => ({ id: n, n, at: new Date(n * 1000), key: Uint8Array.of(n), tenant: new Tenant(n) });
    await db.insertMany("item", [rowOf(1), rowOf(2)]);

    const { at, key, tenant } = rowOf(1);
    const nested = { n: 1 };
    const filters = [{ at }, { at: oneOf([at]) }, { key }, { tenant }, { tenant: oneOf([tenant]) }, or(nested)];
    const mappers = filters.map((item) => db.with({ scope: { item } }));
    at.setTime(2000);
    key[0] = tenant.number = nested.n = 2;
    for (const mine of mappers) assert.deepEqual(await shown(mine, "item"), [1]);
  });

  test("a scope that would take too much SQL is refused as such", async () => {
    const names = range(7).map((n) => `t${n}`);
    const others = (name) => names.filter((other) => other !== name);
    const each = (list, entryOf) => Object.fromEntries(list.map(entryOf));
    const tables = names.map((name) => ({
      name,
      columns: { id, ...each(others(name), (other) => [`${other}Id`, nullable("integer")]) },
      relations: each(others(name), (other) => [other, { kind: "belongsTo", table: other }]),
    }));
    const { db } = await fixture(target, tables);
    const mutual = each(names, (name) => [name, each(others(name), (other) => [other, some()])]);
    await refused(() => db.with({ scope: mutual }), "LIMIT_EXCEEDED", /^The scope of "t1" is too large/);

    let doubled = { id: 1 };
    for (const _ of range(25)) doubled = or(doubled, doubled);
    await refused(() => db.with({ scope: { t2: doubled } }), "LIMIT_EXCEEDED", /^The scope of "t2" is too large/);
    assert.equal(await db.with({ scope: { t2: everyRow } }).count("t2"), 0);
  });
}
