import assert from "node:assert/strict";
import { test } from "node:test";
import { introspect } from "../../lib/catalog/index.ts";
import { assertLines, database, described } from "../catalog/helpers.ts";
import { id, nullable, pick, refused } from "../support/fixture.ts";

const FULL = { full: true };

export function catalogFull(target) {
  const refers = (column, parent, action = "") => `FOREIGN KEY (${column}) REFERENCES ${parent} (id) ${action}`;
  const q = (name) => (target.engine === "mysql" ? `\`${name}\`` : `"${name}"`);
  const time = pick(target, ["DATETIME", "timestamptz", "TIMESTAMP"]);

  test("only full adds sizes, defaults and lists of values", async () => {
    // MySQL takes the default of a JSON or BLOB column only as an expression.
    const long = (literal) => (target.isMysql ? `(${literal})` : literal);
    const backslash = pick(target, ["\\", "\\", "\\\\"]);
    const { tables, warnings, db, driver } = await described(
      target,
      [
        `CREATE TABLE item (id INT PRIMARY KEY, title VARCHAR(20) NOT NULL DEFAULT 'it''s ${backslash} (é)',
          code VARCHAR(8) UNIQUE, price DECIMAL(8,2) NOT NULL DEFAULT -1.5, n INT NOT NULL DEFAULT -4,
          big BIGINT NOT NULL DEFAULT 9007199254740993, sold BOOLEAN NOT NULL DEFAULT FALSE,
          made_at ${time} NOT NULL DEFAULT CURRENT_TIMESTAMP, doc JSON NOT NULL DEFAULT ${long(`'{"a b": [1]}'`)},
          data ${pick(target, ["BLOB DEFAULT x'00ff'", "bytea DEFAULT '\\x00ff'", `BLOB DEFAULT ${long("x'00ff'")}`])},
          sum INT NOT NULL DEFAULT (abs(-1) + 1), note TEXT CHECK (${pick(target, ["length", "char_length", "char_length"])}(note) <= 9),
          state VARCHAR(9) CHECK (state IN ('new', 'a, ''b''') OR state IS NULL))`,
      ],
      FULL,
    );
    const sum = pick(target, [
      "abs(-1) + 1",
      "(abs('-1'::integer) + 1)",
      `(abs(${target.isMysql ? "-(1)" : "-1"}) + 1)`,
    ]);
    assert.deepEqual(tables.item.columns, {
      id,
      title: { type: "text", maxLength: 20, default: "it's \\ (é)" },
      code: nullable("text", { maxLength: 8, unique: true }),
      price: {
        type: "decimal",
        scale: 2,
        precision: 8,
        default: "-1.50",
        ...pick(target, [{ sqlType: "DECIMAL(8,2)" }, {}, {}]),
      },
      n: { type: "integer", default: -4 },
      big: { type: "bigint", default: "9007199254740993" },
      sold: { type: "boolean", default: false },
      madeAt: { type: "timestamp", default: "now" },
      doc: { type: "json", default: { "a b": [1] } },
      data: nullable("blob", { default: "00ff" }),
      sum: { type: "integer", defaultSql: { [target.engine]: sum } },
      note: nullable("text", { maxLength: 9 }),
      state: nullable("text", { values: ["new", "a, 'b'"] }),
    });
    assert.equal(tables.item.checks, undefined);
    assertLines(
      warnings.map(({ problem }) => problem),
      target.engine === "mysql" ? [/case-insensitive collation of unique column "code"/] : [],
    );
    assert.equal((await db.insert("item", { id: 1 })).title, tables.item.columns.title.default);

    const [{ columns }] = await introspect(driver);
    const plain = [{ type: "text", hasDefault: true }, nullable("text"), nullable("text")];
    assert.deepEqual([columns.title, columns.code, columns.state], plain);
  });

  test("full describes indexes on columns, and keeps a name only if every engine accepts it", async () => {
    const partial = (statement) => [statement, statement, ""];
    const { tables, warnings } = await described(
      target,
      [
        "CREATE TABLE t (id INT PRIMARY KEY, a INT, b VARCHAR(9), live BOOLEAN, gone DATE)",
        "CREATE INDEX t_ba ON t (b, a)",
        "CREATE INDEX t_ba_again ON t (b, a)",
        "CREATE UNIQUE INDEX t_pair ON t (a, live)",
        partial("CREATE UNIQUE INDEX t_some ON t (a) WHERE gone IS NULL AND (b = 'x AND y' AND NOT live)"),
        partial("CREATE UNIQUE INDEX t_either ON t (a) WHERE gone IS NULL AND live OR b = 'x'"),
        [
          "CREATE INDEX t_odd ON t (a, lower(b))",
          "CREATE INDEX t_odd ON t (a, lower(b))",
          "CREATE FULLTEXT INDEX t_odd ON t (b)",
        ],
        `CREATE TABLE u (a INT, b INT${pick(target, [", UNIQUE (a, b)", "", ", UNIQUE t (a, b)"])})`,
        ["", "CREATE UNIQUE INDEX sqlite_u ON u (a, b)", ""],
      ],
      FULL,
    );
    const some = { columns: ["a"], unique: true, where: { gone: null, b: "x AND y", live: false }, sqlName: "t_some" };
    assert.deepEqual(tables.t.indexes, [
      { columns: ["b", "a"], sqlName: "t_ba" },
      { columns: ["a", "live"], unique: true, sqlName: "t_pair" },
      ...(target.engine === "mysql" ? [] : [some]),
    ]);
    assert.deepEqual(tables.u.indexes, [{ columns: ["a", "b"], unique: true }]);
    assertLines(
      warnings.map(({ problem }) => problem),
      [...(target.engine === "mysql" ? [] : [/"t_either" .* left out/]), /"t_odd" .* left out/],
    );
  });

  test("full describes each foreign key's delete rule, and writes restrict explicitly for a link table", async () => {
    const { tables } = await described(
      target,
      [
        "CREATE TABLE p (id INT PRIMARY KEY)",
        `CREATE TABLE c (owner_id INT, helper_id INT, judge_id INT, ${refers("owner_id", "p", "ON DELETE CASCADE")},
          ${refers("helper_id", "p", "ON DELETE SET NULL")}, ${refers("judge_id", "p")})`,
        `CREATE TABLE link (from_id INT, to_id INT, ${refers("from_id", "p")}, ${refers("to_id", "p", "ON DELETE CASCADE")})`,
      ],
      FULL,
    );
    const rules = ({ relations }) => Object.values(relations).map(({ onDelete }) => onDelete);
    assert.deepEqual(rules(tables.c), ["cascade", "set null", undefined]);
    assert.deepEqual(rules(tables.link), ["restrict", "cascade"]);
  });

  test("full names Prisma's links by their tables, and links through a table whose other columns have defaults", async () => {
    const [A, B] = [q("A"), q("B")];
    const pair = `member_id INT NOT NULL, team_id INT NOT NULL, ${refers("member_id", "member")}, ${refers("team_id", "team")}`;
    const { tables, db, driver } = await described(
      target,
      [
        ...["member", "role", "team"].map((name) => `CREATE TABLE ${name} (id INT PRIMARY KEY)`),
        `CREATE TABLE ${q("_MemberToRole")} (${A} INT NOT NULL, ${B} INT NOT NULL, ${refers(A, "member")}, ${refers(B, "role")})`,
        `CREATE TABLE ${q("_Implies")} (${A} INT NOT NULL, ${B} INT NOT NULL, ${refers(A, "role")}, ${refers(B, "role")})`,
        `CREATE TABLE seat (since ${time} NOT NULL DEFAULT CURRENT_TIMESTAMP, ${pair}, PRIMARY KEY (member_id, team_id))`,
        `CREATE TABLE fee (amount INT NOT NULL, ${pair}, PRIMARY KEY (member_id, team_id))`,
        `CREATE TABLE visit (at ${time} NOT NULL DEFAULT CURRENT_TIMESTAMP, ${pair})`,
        ...["member", "role", "team"].map((name) => `INSERT INTO ${name} VALUES (1)`),
      ],
      FULL,
    );
    const many = ({ relations }) => Object.keys(relations).filter((name) => relations[name].through);
    assert.deepEqual([tables.member, tables.role, tables.team].map(many), [
      ["roles", "teams"],
      ["bRoles", "aRoles", "members"],
      ["members"],
    ]);
    await db.syncIds("member", 1, "teams", [1]);
    assert.deepEqual(await db.all("team", { include: { members: true } }), [{ id: 1, members: [{ id: 1 }] }]);
    assert.deepEqual(many((await introspect(driver)).find(({ name }) => name === "member")), ["bs"]);
  });

  test("bigint: number describes 64-bit columns as integer, unless one holds a value past 2^53", async () => {
    const { tables, db, warnings, driver } = await described(
      target,
      [
        "CREATE TABLE p (id BIGINT PRIMARY KEY, hash BIGINT NOT NULL)",
        `CREATE TABLE c (p_id BIGINT NOT NULL, ${refers("p_id", "p")})`,
        "INSERT INTO p VALUES (9007199254740991, -9007199254740993)",
        "INSERT INTO c VALUES (9007199254740991)",
      ],
      { bigint: "number" },
    );
    assert.deepEqual([tables.p.columns, tables.c.columns], [{ id, hash: "bigint" }, { pId: "integer" }]);
    assert.deepEqual(await db.all("c"), [{ pId: 9007199254740991 }]);
    assertLines(
      warnings.map(({ problem }) => problem),
      [/"hash" holds values past 2\^53/],
    );
    await refused(introspect(driver, { bigint: "string" }), "INVALID_QUERY", /"bigint"/);
  });

  test("check reports a database that is narrower than the descriptor, or lacks its default, values or uniqueness", async () => {
    const { check, run } = await database(target, [
      `CREATE TABLE t (s VARCHAR(9) NOT NULL DEFAULT 'a', price DECIMAL(8,2) NOT NULL DEFAULT 1.5, n INT NOT NULL,
        state VARCHAR(9) NOT NULL CHECK (state IN ('a', 'b')), at ${time} NOT NULL DEFAULT CURRENT_TIMESTAMP,
        tags ${pick(target, ["TEXT", "text[]", "JSON"])} NOT NULL, UNIQUE (s, n))`,
    ]);
    const right = {
      s: { type: "text", maxLength: 5, default: "a" },
      price: { type: "decimal", scale: 2, precision: 8, default: "1.5" },
      n: "integer",
      state: { type: "text", values: ["b", "a"], ordered: true },
      at: { type: "timestamp", default: "now" },
      tags: { type: "text", array: true },
    };
    const indexes = [{ columns: ["n", "s"], unique: true }, { columns: ["price"] }];
    assertLines(await check([{ name: "t", columns: right, indexes }]), []);
    const stricter = [{ name: "t", columns: { ...right, state: { type: "text", values: ["a"] } } }];
    assertLines(await check(stricter), target.engine === "sqlite" ? [/allows "b"/] : []);
    await run([`INSERT INTO t (n, state, tags) VALUES (1, 'b', '${pick(target, ["[]", "{}", "[]"])}')`]);
    assertLines(await check(stricter), [/^t.state: .*"values"/]);
    const wrong = [
      ["s", { maxLength: 10 }, /holds 9 characters .* "maxLength" is 10/],
      ["s", { default: "b" }, /another default/],
      ["s", { unique: true }, /no unique index on \("s"\)/],
      ["price", { precision: 9 }, /holds 8 digits/],
      ["price", { default: "1.51" }, /another default/],
      ["state", { default: "a" }, /"default", but none/],
      ["state", { values: ["a", "b", "c"] }, /"c" in "values", but not in the database/],
      ["at", { default: "2024-01-31T00:00:00Z" }, /another default/],
      ["n", { type: "integer", array: true }, /but an array in the descriptor/],
    ];
    for (const [key, change, pattern] of wrong) {
      const column = typeof right[key] === "string" ? change : { ...right[key], ...change };
      assertLines(await check([{ name: "t", columns: { ...right, [key]: column } }]), [pattern]);
    }
  });
}
