// The descriptor options that hold SQL or a direction: defaultSql, checks, desc and sqlType.
import assert from "node:assert/strict";
import { test } from "node:test";
import { checkSchema } from "../../lib/catalog/index.ts";
import { openCatalog } from "../../lib/catalog/open.ts";
import { sql } from "../../lib/index.ts";
import { assertLines } from "../catalog/helpers.ts";
import { id, nullable, pick, refused } from "../support/fixture.ts";
import { database, lines, NO_PLAN, onEveryEngine, schemaOf } from "./helpers.ts";

const t = (columns, rest = {}) => ({ name: "t", columns: { id, ...columns }, ...rest });
const COLUMNS = {
  n: "integer",
  price: { type: "decimal", scale: 2, precision: 9 },
  code: { type: "text", maxLength: 9 },
  flag: "boolean",
  day: nullable("date"),
};
const checked = (checks) => t(COLUMNS, { checks });

// The servers report most of these in other words.
const CONDITIONS = [
  "n > 0",
  "n != -1 AND (price >= 1.50 OR day IS NULL)",
  "n BETWEEN 1 AND 10",
  "NOT (n > 5)",
  "n IN (1, 2, 3)",
  "n IN (1)",
  "n NOT IN (7)",
  "n IN (id, 2)",
  "n-1 < 1e3 -- a comment",
  "n % 2 = 1",
  "code IN ('a', 'b')",
  "code <> '' AND day IS NOT NULL",
  "code LIKE 'a%'",
  "code <> 'it''s é'",
  "length(code) <= 5",
  "lower(code) = code",
  "trim(code) = code",
  "round(price) > 0",
  "coalesce(n, 0) + abs(id) > 0",
  "CAST(n AS decimal(10, 2)) > 0",
  "flag",
  "flag OR n > 1",
  "flag = true",
  "flag IS TRUE",
  "day > '2020-1-2'",
  "CASE WHEN flag THEN n ELSE 1 END > 0",
];

await onEveryEngine((target) => {
  test("checks are created and enforced, and no rewriting by the server is taken for a difference", async () => {
    // MySQL 8 rejects a condition that is only a column.
    const conditions = CONDITIONS.filter((one) => !(target.isMysql8 && one === "flag"));
    const { db, run, ensure, plan } = await database(target, [
      checked(Object.fromEntries(conditions.map((one, i) => [`c${i}`, one]))),
    ]);
    await run("DROP TABLE t");
    const table = checked({
      positive: "n > 0",
      elsewhere: { [target.engine === "sqlite" ? "mysql" : "sqlite"]: "n < 0" },
    });
    await ensure(table);
    assert.deepEqual(await plan(table), NO_PLAN);
    const row = { price: "1.00", code: "a", flag: true };
    await db.insert("t", { ...row, id: 1, n: 1 });
    await refused(db.insert("t", { ...row, id: 2, n: 0 }), "CHECK_VIOLATION");
  });

  test("a check is found by its SQL under another name, and one that was edited is noted", async () => {
    const edits = {
      bound: ["n > 0", "n > 1"],
      operator: ["price > 0", "price >= 0"],
      longer: ["id > 0", "id > 0 AND n < 100"],
      other: ["day IS NULL OR n > 0", "day IS NULL OR id > 0"],
      call: ["round(price, 1) > 1", "round(price, 1) > 2"],
      list: ["code IN ('a', 'b')", "code IN ('a', 'b', 'c')"],
    };
    const version = (i) => checked(Object.fromEntries(Object.entries(edits).map(([name, tests]) => [name, tests[i]])));
    const { plan } = await database(target, [version(0)]);
    const { statements, problems, notes } = await plan(version(1));
    assert.deepEqual([statements, problems], [[], []]);
    assertLines(
      lines(notes),
      Object.keys(edits).map((name) => new RegExp(`Check "${name}" is .* in the database, but`)),
    );
    const renamed = checked(Object.fromEntries(Object.entries(edits).map(([name, [old]]) => [`${name}2`, old])));
    assert.deepEqual(await plan(renamed), NO_PLAN);
  });

  test("a check that an existing table lacks is added, or on SQLite is a problem", async () => {
    const { driver, run, ensure, plan } = await database(target, [t({})]);
    const table = t({ n: nullable("integer") }, { checks: { positive: "n > 0" } });
    assertLines(lines(await checkSchema(schemaOf(table), driver)), [/"n" is missing/, /Check "positive" is missing/]);
    if (target.engine === "sqlite") {
      return void (await refused(
        ensure(table),
        "INVALID_SCHEMA",
        /"positive" is missing, and SQLite cannot.*\n.*plainmeta migration/,
      ));
    }
    await ensure(table);
    assert.deepEqual(await plan(table), NO_PLAN);
    await refused(run("INSERT INTO t VALUES (1, 0)"), "CHECK_VIOLATION");
  });

  test("a check may be stricter than values or maxLength", async () => {
    const columns = { a: { type: "text", values: ["x", "y", "z"] }, b: { type: "text", maxLength: 9 } };
    const { db } = await database(target, [
      t(columns, { checks: { few: "a IN ('x', 'y')", short: "length(b) <= 5" } }),
    ]);
    await refused(db.insert("t", { id: 1, a: "z", b: "" }), "CHECK_VIOLATION");
  });

  test("the check for values does not take the name of a described one", async () => {
    const { db } = await database(target, [
      t({ c: { type: "text", values: ["a", "b"] } }, { checks: { t_c_check: "c <> 'b'" } }),
    ]);
    await refused(db.insert("t", { id: 1, c: "b" }), "CHECK_VIOLATION");
  });

  test("defaultSql fills a column, is noted if it differs, and is a problem if the database has no default", async () => {
    const table = (sum) =>
      t({
        sum: { type: "integer", defaultSql: sum },
        word: { type: "text", maxLength: 9, defaultSql: "lower('AB')" },
        made: { type: "timestamp", defaultSql: "CURRENT_TIMESTAMP" },
        token: {
          type: "text",
          maxLength: 40,
          defaultSql: { sqlite: "hex(randomblob(16))", postgres: "gen_random_uuid()", mysql: "uuid()" },
        },
        none: nullable("integer", { defaultSql: { [target.engine === "sqlite" ? "mysql" : "sqlite"]: "1" } }),
      });
    const { db, plan } = await database(target, [table("1 + 2")]);
    const row = await db.insert("t", { id: 1 });
    assert.deepEqual([row.sum, row.word, row.none, row.token.length >= 32], [3, "ab", null, true]);
    assertLines(lines((await plan(table("1 + 3"))).notes), [/"sum" has the default .* but "defaultSql" is 1 \+ 3/]);
    const { problems } = await plan(t({ none: nullable("integer", { defaultSql: "1" }) }));
    assertLines(lines(problems), [/"none" has a "defaultSql", but no default/]);
  });

  test("a column with defaultSql is added to existing rows, on SQLite only if it is constant", async () => {
    const { ensure, db } = await database(target, [t({})], ["INSERT INTO t VALUES (1)"]);
    const a = { type: "integer", defaultSql: "7" };
    await ensure(t({ a }));
    const computed = ensure(t({ a, b: { type: "integer", defaultSql: "abs(-8)" } }));
    if (target.engine === "sqlite") await refused(computed, "INVALID_SCHEMA", /only a constant default/);
    else await computed;
    assert.deepEqual(
      await db.query(sql`SELECT * FROM t`).then(([row]) => Object.values(row).map(Number)),
      target.engine === "sqlite" ? [1, 7] : [1, 7, 8],
    );
    const foreign = {
      name: "u",
      columns: { c: { type: "text", defaultSql: { [target.engine === "sqlite" ? "mysql" : "sqlite"]: "1" } } },
    };
    await refused(ensure(foreign), "INVALID_SCHEMA", /"c" is required, but its "defaultSql" has no SQL for/);
  });

  test("an index descends where desc says, and one in another direction does not stand in for it", async () => {
    const table = (...indexes) => t({ a: "integer", b: "text" }, { indexes });
    const [up, down] = [{ columns: ["a", "b"] }, { columns: ["a", "b"], desc: ["b"] }];
    for (const [first, second] of [
      [up, down],
      [down, up],
    ]) {
      const { driver, ensure, plan } = await database(target, [table(first)]);
      assert.equal((await ensure(table(first, second))).length, 1);
      assert.deepEqual(await plan(table(first, second)), NO_PLAN);
      const { reader, query } = openCatalog(driver, "the test");
      const { indexes } = (await reader.tables(query, undefined)).find(({ name }) => name === "t");
      const directions = indexes.filter(({ name }) => name.endsWith("idx")).map(({ name, desc }) => [name, desc]);
      assert.deepEqual(Object.fromEntries(directions), { t_a_b_idx: [], t_a_b_desc_idx: ["b"] });
    }
  });

  test("a sqlType that the database lacks is ignored or rejected by name, and never reaches it", async () => {
    const { ensure, run } = await database(target, [t({})]);
    const names = [
      "NONE",
      "UNSIGNED BIG INT",
      "no_such_type",
      "public.citext",
      "NVARCHAR(MAX)",
      "inet(5)",
      "record",
      "inet6",
      "char(300)",
      "user",
    ];
    const rejected = [];
    for (const [i, sqlType] of names.entries()) {
      const c = nullable("text", { sqlType });
      for (const table of [{ name: `u${i}`, columns: { c } }, t({ [`c${i}`]: c })]) {
        await ensure(table).catch((error) => {
          assert.match(`${error.code} ${error.message}`, /^INVALID_SCHEMA .*Column "c\d*" has the "sqlType"/);
          rejected.push(sqlType);
        });
      }
    }
    const accepted = pick(target, [
      names,
      ["NVARCHAR(MAX)", "char(300)"],
      ["public.citext", "NVARCHAR(MAX)", ...(target.isMysql8 ? [] : ["inet6"])],
    ]);
    assert.deepEqual(
      rejected,
      names.flatMap((name) => (accepted.includes(name) ? [] : [name, name])),
    );
    if (target.engine !== "postgres") return;

    await run('CREATE DOMAIN "Odd name" AS text', "CREATE DOMAIN score AS int");
    const known = [
      '"Odd name"',
      "PUBLIC.Score",
      "time(3) with time zone",
      "bit varying(4)",
      "interval day to second(2)",
      "inet[]",
      '"char"',
    ];
    const columns = Object.fromEntries(known.map((sqlType, i) => [`c${i}`, { type: "text", sqlType }]));
    assert.equal((await ensure({ name: "known", columns })).length, 1);
  });
});
