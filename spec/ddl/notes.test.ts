// Differences that planTables notes, and that do not stop ensureTables.
import assert from "node:assert/strict";
import { test } from "node:test";
import { checkSchema } from "../../lib/catalog/index.ts";
import { tableStatements } from "../../lib/ddl/index.ts";
import { assertLines } from "../catalog/helpers.ts";
import { id, nullable, refused, serial } from "../support/fixture.ts";
import { belongsTo, database, lines, NO_PLAN, onEveryEngine, schemaOf } from "./helpers.ts";

const t = (columns, rest = {}) => ({ name: "t", columns: { id, ...columns }, ...rest });
const c = (column) => t({ c: column });
const parent = { name: "parent", columns: { id } };
const child = (options) => t({ parentId: "integer" }, { relations: { parent: belongsTo("parent", options) } });
const pair = (...indexes) => t({ a: "integer", b: nullable("integer") }, { indexes });
const text = (options) => c({ type: "text", ...options });
const decimal = (options) => c({ type: "decimal", ...options });

// What the table was, what it becomes, the notes, and the engines on which nothing differs or it is a problem instead.
const CHANGES = {
  "onDelete is removed": [child({ onDelete: "cascade" }), child(), [/"cascade" on delete .* means "restrict"/]],
  "the key gains a column": [t({ owner: "integer" }), t({ owner: id }), [/key is \("id"\) .* \("id", "owner"\)/]],
  "a numbered key gains a column": [
    t({ id: serial, owner: "integer" }),
    t({ id: serial, owner: id }),
    [/key is \("id"\)/],
  ],
  "the key is removed": [t({}), t({ id: "integer" }), [/key is \("id"\) .* descriptor has none/]],
  "a 32-bit column becomes a bigint": [
    c({ type: "integer", sqlType: "integer" }),
    c("bigint"),
    [/every bigint/],
    "sqlite",
  ],
  "unique is removed": [c({ type: "integer", unique: true }), c("integer"), [/"t_c_key" on \("c"\) is unique in/]],
  "a unique index becomes an ordinary one": [
    pair({ columns: ["a"], unique: true }),
    pair({ columns: ["a"] }),
    [/is unique in/],
  ],
  "a partial unique index is removed": [
    pair({ columns: ["a"], unique: true, where: { b: null } }),
    pair(),
    [/on \("a"\) is unique in/],
  ],
  "an index is removed": [pair({ columns: ["a", "b"] }), pair(), [/on \("a", "b"\) is in no descriptor/]],
  "desc is removed": [
    pair({ columns: ["a", "b"], desc: ["b"] }),
    pair({ columns: ["a", "b"] }),
    [/\("b"\) descending/],
  ],
  "maxLength is removed": [text({ maxLength: 9 }), text(), [/only 9 characters/]],
  "maxLength is removed from a unique column": [
    text({ maxLength: 200, unique: true }),
    text({ unique: true }),
    [/only 200/],
  ],
  "limited text becomes JSON": [text({ maxLength: 9 }), c("json"), [/only 9 characters of JSON/]],
  "maxLength shrinks": [text({ maxLength: 9 }), text({ maxLength: 5 }), [/9 characters .* is 5/]],
  "maxLength is added": [text(), text({ maxLength: 5 }), [/no limit/], "mysql"],
  "one of values is removed": [text({ values: ["a", "b"] }), text({ values: ["a"] }), [/allows "b"/], "sqlite"],
  "values is removed": [text({ values: ["a", "b"], maxLength: 1 }), text({ maxLength: 1 }), [/allows only "a", "b"/]],
  "values is added": [text(), text({ values: ["a"] }), [/allows any text/]],
  "precision is removed": [decimal({ precision: 9, scale: 2 }), decimal({ scale: 2 }), [/only 9 digits/]],
  "scale is removed": [decimal({ scale: 2 }), decimal(), [/scale of 2/]],
  "a default is removed": [text({ default: "a" }), text(), [/has a default in the database/]],
  "autoIncrement is removed": [t({ id: serial }), t({}), [/numbered by the database/]],
  "a column is removed": [c(nullable("text")), t({}), [/"c" is in no descriptor/]],
  "a check is removed": [t({}, { checks: { big: "id > 9" } }), t({}), [/"big" is in no descriptor/]],
};

await onEveryEngine((target) => {
  for (const [name, [before, after, notes, except]] of Object.entries(CHANGES)) {
    if (except === target.engine) continue;
    test(`${name}: there is a note, and nothing is run`, async () => {
      const { driver, plan, ensure } = await database(target, [parent, before]);
      const found = await plan(parent, after);
      assertLines(lines(found.notes), notes);
      assert.deepEqual([found.problems, await ensure(parent, after)], [[], []]);
      assert.deepEqual(await checkSchema(schemaOf(parent, after), driver), []);
    });
  }

  test("a removed relation leaves a foreign key, which is noted", async () => {
    const { plan } = await database(target, [parent, child()]);
    const { notes } = await plan(parent, t({ parentId: "integer" }));
    assert.match(lines(notes).at(-1), /foreign key \("parent_id"\) to "parent" is in no relation/);
  });

  test("a unique index that is made partial is added, and the old one is noted", async () => {
    const { plan, ensure } = await database(target, [pair({ columns: ["a"], unique: true })]);
    const partial = pair({ columns: ["a"], unique: true, where: { b: null } });
    assert.equal((await ensure(partial)).length, 1);
    assertLines(lines((await plan(partial)).notes), [/"t_a_key" on \("a"\) is unique in the database/]);
  });

  test("a unique index that holds the softDelete column is noted, before and after it is created", async () => {
    const { plan, ensure } = await database(target, []);
    const columns = { a: "integer", goneAt: nullable("timestamp", { softDelete: true }) };
    const table = t(columns, { indexes: [{ columns: ["a", "goneAt"], unique: true }] });
    const note = /"gone_at" is NULL in every live row.* partial index.*where: { goneAt: null }/;
    assertLines(lines((await plan(table)).notes), [note]);
    await ensure(table);
    assertLines(lines((await plan(table)).notes), [note]);
  });

  test("a nullable column that nothing fills is noted, unless the database computes it", async () => {
    const { plan, ensure, run } = await database(target, []);
    const table = t({ a: nullable("integer", { readOnly: true }), b: nullable("integer", { hasDefault: true }) });
    assertLines(lines((await plan(table)).notes), [
      /"a" has "readOnly", but is created as an ordinary/,
      /"b" has "hasDefault"/,
    ]);
    await ensure(table);
    assertLines(lines((await plan(table)).notes), [/"a" has "readOnly", but is an ordinary/, /"b" has "hasDefault"/]);
    await run(
      "DROP TABLE t",
      "CREATE TABLE t (id int PRIMARY KEY, a int GENERATED ALWAYS AS (id + 1) STORED, b int DEFAULT 1)",
    );
    assert.deepEqual(await plan(table), NO_PLAN);
  });

  test("a described view is never created or altered, and nothing refers to it", async () => {
    const { driver, plan, ensure, run } = await database(target, []);
    const view = { ...parent, view: true, indexes: [{ columns: ["id"] }] };
    const ran = await ensure(view, child());
    assert.deepEqual(ran, tableStatements(schemaOf(view, child()), driver.dialect));
    assert.doesNotMatch(ran.join(), /parent\b/);
    assertLines(lines((await plan(view, child())).notes), [/View "parent" is missing/]);
    assertLines(lines(await checkSchema(schemaOf(view, child()), driver)), [/View "parent" is missing/]);

    await run("CREATE VIEW parent AS SELECT id FROM t");
    assert.deepEqual(await plan(view, child()), NO_PLAN);
    assertLines(lines((await plan(parent)).notes), [/"parent" is a view in the database. Set "view"/]);

    await run("DROP VIEW parent", "CREATE TABLE parent (id int NOT NULL PRIMARY KEY)");
    assertLines(lines((await plan(view)).notes), [/is a table in the database/]);
    await refused(ensure({ ...view, columns: { id, n: nullable("text") } }), "INVALID_SCHEMA", /missing from the view/);
  });

  test("an existing foreign key gets no index, unless a descriptor lists one", async () => {
    const { plan, ensure } = await database(
      target,
      [parent],
      [
        "CREATE TABLE t (id int PRIMARY KEY, parent_id bigint NOT NULL, FOREIGN KEY (parent_id) REFERENCES parent (id))",
      ],
    );
    const table = child();
    // MySQL indexes every foreign key by itself.
    const isMysql = target.engine === "mysql";
    assert.deepEqual(await ensure(parent, table), []);
    assertLines(lines((await plan(parent, table)).notes), isMysql ? [] : [/\("parent_id"\) has no index/]);
    const indexed = { ...table, indexes: [{ columns: ["parentId"] }] };
    assert.equal((await ensure(parent, indexed)).length, isMysql ? 0 : 1);
    assert.deepEqual(await plan(parent, indexed), NO_PLAN);
  });

  test("an existing foreign key gets no second unique index in the descriptor's order of columns", async () => {
    const { plan } = await database(
      target,
      [],
      [
        "CREATE TABLE a (x int NOT NULL, y int NOT NULL, UNIQUE (y, x))",
        "CREATE TABLE b (x int NOT NULL, y int NOT NULL, FOREIGN KEY (y, x) REFERENCES a (y, x))",
      ],
    );
    const columns = { x: "integer", y: "integer" };
    const relations = { a: belongsTo("a", { foreignKey: ["x", "y"], references: ["x", "y"] }) };
    const { statements, notes } = await plan({ name: "a", columns }, { name: "b", columns, relations });
    assert.deepEqual([statements, notes.filter(({ table }) => table === "a")], [[], []]);
  });

  // PostgreSQL and MySQL 8.4 allow no such foreign key.
  if (target.engine !== "postgres" && !target.isMysql8) {
    test("columns that an existing foreign key refers to are not made unique, even for a new one", async () => {
      const { plan, ensure, run } = await database(
        target,
        [],
        [
          "CREATE TABLE a (id int NOT NULL, lang int NOT NULL, PRIMARY KEY (id, lang))",
          "CREATE TABLE b (a_id int NOT NULL, FOREIGN KEY (a_id) REFERENCES a (id))",
          "INSERT INTO a VALUES (1, 1)",
        ],
      );
      const a = { name: "a", columns: { id, lang: id } };
      const b = {
        name: "b",
        columns: { aId: "integer" },
        relations: { a: belongsTo("a", { foreignKey: "aId", references: "id" }) },
      };
      assert.deepEqual(await ensure(a, b), []);
      assert.match(lines((await plan(a, b)).notes).at(-1), /refers to \("id"\) of "a", which is not unique/);
      const added = { ...b, name: "added" };
      assert.doesNotMatch((await ensure(a, b, added)).join(), /UNIQUE|REFERENCES/);
      assert.match(lines((await plan(a, b, added)).notes).at(-1), /^added: .* is not created/);
      await run("INSERT INTO a VALUES (1, 2)", "INSERT INTO added VALUES (1)");
    });
  }

  test("checkSchema and planTables agree about which unique indexes are missing", async () => {
    const partial = (where) => ({ columns: ["a"], unique: true, where });
    const { driver, plan } = await database(target, [pair(partial({ b: null }))]);
    const cases = [
      [pair(partial({ b: null }), { columns: ["b"], unique: true }), /no unique index on \("b"\)\./],
      [pair(partial({ b: 1 })), /no unique index on \("a"\) where .b. = 1\./],
      [pair(partial(undefined)), /no unique index on \("a"\)\./],
    ];
    for (const [table, problem] of cases) {
      assertLines(lines(await checkSchema(schemaOf(table), driver)), [problem]);
      assert.equal((await plan(table)).statements.length, 1);
    }
  });

  test("a second descriptor of a table that does not fit it is a note for planTables only", async () => {
    const first = t({ n: "integer" });
    const second = { name: "other", sqlName: "t", columns: { id, n: "text" } };
    const { driver, plan } = await database(target, [first, { name: "brief", sqlName: "t", columns: { id } }]);
    const { problems, notes } = await plan(first, second);
    assertLines(lines(notes), [/^other: Column "n" is \S+ in the database, but text/]);
    assert.deepEqual([problems, await checkSchema(schemaOf(first, second), driver)], [[], notes]);
  });

  test("on a database with a ledger, ensureTables changes nothing, and fails only for what is needed", async () => {
    const state = { type: "text", values: ["a", "b"] };
    const columns = { state, n: "integer", rank: { type: "integer", default: 1 }, memo: nullable("text") };
    const { plan, ensure } = await database(target, [t(columns)], ["CREATE TABLE _plainmeta_migrations (name text)"]);
    assert.deepEqual(await plan(t(columns)), NO_PLAN);
    const older = t(
      { state: { ...state, values: ["a"] }, rank: { type: "integer", default: 0 }, memo: "text" },
      { indexes: [{ columns: ["rank"] }] },
    );
    assert.deepEqual(await ensure(older), []);

    const needs = [
      [[t(columns), parent], /Table "parent" is missing/],
      [[t({ ...columns, extra: nullable("text") })], /"extra" is missing/],
      [[t({ ...columns, n: { type: "integer", unique: true } })], /no unique index/],
      [[t({ ...columns, state: { ...state, values: ["a", "c"] } })], /"c" in "values", but not in the database/],
      [[t(columns, { checks: { big: "n > 9" } })], /Check "big" is missing/],
      [[t(columns, { relations: { up: belongsTo("t", { foreignKey: "n" }) } })], /foreign key \("n"\) is missing/],
    ];
    for (const [tables, message] of needs) {
      const error = await refused(ensure(...tables), "INVALID_SCHEMA", message);
      assert.match(error.message, /plainmeta migration/);
    }
    assert.deepEqual(await plan(t(columns)), NO_PLAN);
  });
});
