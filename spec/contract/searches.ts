// The calls behind a search form: one row or an error, optional fields, and text in any case.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  and,
  at,
  contains,
  endsWith,
  every,
  everyRow,
  not,
  omitUndefined,
  or,
  some,
  startsWith,
} from "../../lib/index.ts";
import { fixture, id, ids, nullable, refused } from "../support/fixture.ts";

const TABLES = [
  { name: "team", columns: { id, name: "text" }, relations: { users: { kind: "hasMany", table: "user" } } },
  { name: "user", columns: { id, teamId: "integer", name: nullable("text") } },
];

const LONG = "Съешь же ещё этих мягких французских булок, да выпей чаю";
/** The texts in each group differ only in case, and no text holds one from another group. */
const GROUPS = [
  ["Émile", "éMILE"],
  ["Emile", "emile"],
  ["ΟΔΟΣ", "οδος", "οδοσ"],
  ["Straße", "STRAẞE"],
  ["strasse"],
  ["kır"],
  ["KIR", "kir"],
  ["𐐀😀東京", "𐐨😀東京"],
  ["a%_!\\.[b]*?^$(c|d)+{1} -", "A%_!\\.[B]*?^$(C|D)+{1} -"],
  ["axy!\\z[b]*?^$(c|d)+{1} -"],
  ["two\nlines", "TWO\nLINES"],
  [LONG, LONG.toUpperCase()],
];

export function searches(target) {
  async function teams() {
    const { db } = await fixture(target, TABLES);
    await db.insertMany("team", [
      { id: 1, name: "a" },
      { id: 2, name: "b" },
    ]);
    await db.insertMany("user", [
      { id: 1, teamId: 1, name: "x" },
      { id: 2, teamId: 2, name: null },
    ]);
    return db;
  }

  test("get and getBy return the row, or throw NOT_FOUND", async () => {
    const db = await teams();
    const shape = { select: ["name"], include: { users: { select: ["id"] } } };
    assert.deepEqual(await db.get("team", 1), { id: 1, name: "a" });
    assert.deepEqual(await db.get("team", 1, shape), { name: "a", users: [{ id: 1 }] });
    assert.deepEqual(await db.getBy("team", { name: "b" }, shape), { name: "b", users: [{ id: 2 }] });
    await refused(db.get("team", 3), "NOT_FOUND", /"team" has that key/);
    await refused(db.get("team", 1, { where: { name: "b" } }), "NOT_FOUND");
    await refused(db.getBy("team", { name: "c" }), "NOT_FOUND", /"team" matches/);
  });

  test("omitUndefined drops undefined keys, and keeps null", async () => {
    const db = await teams();
    const found = async (filter) => ids(await db.all("user", { where: omitUndefined(filter), orderBy: "id" }));
    assert.deepEqual(await found({ teamId: 1, name: undefined }), [1]);
    assert.deepEqual(await found({ teamId: undefined, name: null }), [2]);
    assert.deepEqual(await found({ teamId: undefined }), [1, 2]);
    assert.equal(await db.count("team", { users: some(omitUndefined({ name: undefined })) }), 2);
    assert.equal(await db.deleteWhere("user", and({ teamId: 1 }, omitUndefined({ name: undefined }))), 1);
  });

  test("a filter that omitUndefined emptied widens no write and no scope", async () => {
    const db = await teams();
    const empty = omitUndefined({ name: undefined });
    for (const where of [
      empty,
      and(empty),
      or({ id: 9 }, empty),
      { users: some(empty) },
      { users: every(and(empty)) },
    ]) {
      await refused(db.updateWhere("team", where, { name: "z" }), "INVALID_QUERY", /everyRow/);
      await refused(db.deleteWhere("team", where), "INVALID_QUERY", /everyRow/);
      await refused(db.update("team", { id: 1, name: "z" }, { where }), "INVALID_QUERY", /omitUndefined/);
      await refused(db.delete("team", 1, { where }), "INVALID_QUERY", /omitUndefined/);
      await refused(() => db.with({ scope: { team: where } }), "INVALID_QUERY", /omitUndefined/);
    }
    for (const scope of [{ "*": empty }, omitUndefined({ team: undefined })])
      await refused(() => db.with({ scope }), "INVALID_QUERY", /omitUndefined/);
    assert.equal(await db.count("team", { name: or("a", "b") }), 2);
  });

  test("a strict scope names every table that it leaves without a filter", async () => {
    const db = await teams();
    const strict = (scope, from = db) => from.with({ scope, strict: true });
    await refused(() => strict({}), "INVALID_QUERY", /for "team", "user"\./);
    for (const team of [{}, { team: {} }, { team: and() }, { team: or({ id: 1 }, {}) }])
      await refused(() => strict({ "*": { teamId: 1 }, ...team }), "INVALID_QUERY", /for "team"\./);
    const open = strict({ "*": { teamId: 1 }, team: everyRow });
    assert.deepEqual([await open.count("team"), await open.count("user")], [2, 1]);
    assert.equal(await strict({ team: { users: some() } }, db.with({ scope: { user: { id: 1 } } })).count("team"), 1);
  });

  test("ignoreCase ignores case and nothing else, whatever the collation", async () => {
    const types = { "item.v": ["TEXT", 'text COLLATE "C"', "TEXT COLLATE utf8mb4_general_ci"] };
    const { db } = await fixture(target, [{ name: "item", columns: { id, v: nullable("text"), doc: "json" } }], {
      types,
    });
    const rows = GROUPS.flatMap((texts, group) =>
      texts.flatMap((text) => [text, `${text}\n`, `>${text}`, `>${text}<`].map((v, form) => ({ v, group, form }))),
    ).map((row, i) => ({ ...row, id: i + 1 }));
    await db.insertMany("item", [...rows.map(({ id, v }) => ({ id, v, doc: { v } })), { id: 0, v: null, doc: {} }]);
    const found = async (where) => ids(await db.all("item", { where, orderBy: "id", select: ["id"] }));

    for (const [search, forms] of [
      [contains, [0, 1, 2, 3]],
      [startsWith, [0, 1]],
      [endsWith, [0, 2]],
    ]) {
      assert.deepEqual(await found({ v: search("", { ignoreCase: true }) }), ids(rows));
      for (const [group, texts] of GROUPS.entries()) {
        const isMatch = (row) => row.group === group && forms.includes(row.form);
        const tests = texts.map((text) => search(text, { ignoreCase: true }));
        for (const v of tests) assert.deepEqual(await found({ v }), ids(rows.filter(isMatch)), texts[0]);
        assert.deepEqual(await found({ doc: at("v", tests[0]) }), ids(rows.filter(isMatch)), texts[0]);
        assert.deepEqual(await found({ v: not(tests[0]) }), ids(rows.filter((row) => !isMatch(row))), texts[0]);
      }
    }
    await refused(() => contains("a", { ignorecase: true }), "INVALID_QUERY", /ignoreCase/);
  });
}
