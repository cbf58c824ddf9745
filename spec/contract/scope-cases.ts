// Scopes that are split, that have cycles, or that are too large. generated-scopes.ts tries random ones.
import assert from "node:assert/strict";
import { test } from "node:test";
import { and, createBuilder, everyRow, gt, oneOf, or, some } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";
import { stockedTracker } from "../support/tracker.ts";

const shown = async (db, table) => ids(await db.all(table, { orderBy: "id" }));
const TENANT = { "*": { orgId: 1 } };
const optional = (relation) => or({ [`${relation}Id`]: null }, { [relation]: some() });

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

  test("a cycle that SQL cannot follow to its end is refused, and the error names it", async () => {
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
    const person = or({ id: 1 }, { boss: some({ id: 1, n: 0 }) });
    assert.deepEqual(await shown(db.with({ scope: { person } }), "person"), [1, 2]);
  });

  test("a filter on a relation's target does not count as a branch of its link table's entry", async () => {
    const { db } = await stockedTracker(target);
    const issueLabel = or({ n: 1 }, { issue: some({ labels: some({ n: 1 }) }) });
    await refused(() => db.with({ scope: { issueLabel } }), "INVALID_QUERY", /cycle/);
  });

  test("a nested filter that passes through a table twice applies its entry both times", async () => {
    const { db } = await stockedTracker(target);
    // Person 12 owns issue 2, whose only comment replies to the other tenant's.
    const person = { issues: some({ comments: some({ replyTo: some() }) }) };
    const mine = db.with({ scope: { ...TENANT, comment: { issue: some() }, person } });
    assert.deepEqual(await shown(mine, "person"), [1]);
  });

  test("a cycle is refused if a row can take its tenant from a chain of parents", async () => {
    const { db } = await stockedTracker(target);
    // A reply to comment 13 would need no issue, and its tenant would be known only two replies further up.
    const comment = and(optional("issue"), optional("replyTo"));
    await refused(() => db.with({ scope: { ...TENANT, comment } }), "INVALID_QUERY", /cycle, from "comment.replyTo"/);
    const mine = db.with({ scope: { ...TENANT, issue: and(optional("owner"), optional("pinned")) } });
    assert.deepEqual(await shown(mine, "issue"), [1, 2, 3]);
  });

  test("a row that a cycle names by its key must be inside the scope itself", async () => {
    const { db } = await stockedTracker(target);
    const comments = (comment) => shown(db.with({ scope: { ...TENANT, comment } }), "comment");
    assert.deepEqual(await comments({ issue: some({ pinned: some({ id: 1 }) }) }), [1, 2]);
    assert.deepEqual(await comments({ issue: some(), replyTo: some({ id: 1 }) }), [2]);
    // Comment 11 is the other tenant's, though issue 2 pins it and comment 4 replies to it.
    assert.deepEqual(await comments({ issue: some({ pinned: some({ id: 11 }) }) }), []);
    assert.deepEqual(await comments({ issue: some(), replyTo: some({ id: 11 }) }), []);
  });

  test("a cycle may go out and back over a many-to-many relation", async () => {
    const { db } = await stockedTracker(target);
    const colleagues = { person: { watched: some({ watchers: some({ bossId: 11 }) }) } };
    assert.deepEqual(await shown(db.with({ scope: colleagues }), "person"), [1, 12]);
    const issue = or({ orgId: 1 }, { watchers: some({ id: 12 }) });
    const guest = db.with({ scope: { issue, person: { watched: some() } } });
    assert.deepEqual(await shown(guest, "issue"), [1, 2, 3, 11]);
    assert.deepEqual(await shown(guest, "person"), [1, 2, 11, 12]);
  });

  test("under an or, a row can be visible through its own children, but not through a shared row", async () => {
    const { db } = await stockedTracker(target);
    const byChild = { issue: or({ orgId: 1 }, { comments: some({ replyToId: 11 }) }), comment: { issue: some() } };
    assert.deepEqual(await shown(db.with({ scope: byChild }), "issue"), [1, 2, 3, 11]);
    // The other tenant's issue 12 and its owner would each be visible only because the other is.
    const byOwner = { issue: or({ orgId: 1 }, { owner: some({ n: 1 }) }), person: { issues: some() } };
    await refused(() => db.with({ scope: byOwner }), "INVALID_QUERY", /cycle/);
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

  test("a scope that would need too much SQL is refused, and the error names the scope", async () => {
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
