// A dialect that lists every member of this release, and one that spreads SQLite's and replaces optional members.
import assert from "node:assert/strict";
import { createBuilder, createMapper, type Dialect, mysql, postgres, sql, sqlite } from "plainmeta";
import { tableStatements } from "plainmeta/ddl";
import { sqlJsDriver } from "plainmeta/drivers";
import initSqlJs from "sql.js";
import { NOW, schema, useShop } from "./shop.js";

const listed: Dialect = {
  name: "listed",
  maxParams: 999,
  maxSortLength: Infinity,
  returning: true,
  defaultKeyword: false,
  rowComparison: false,
  sharesWithQueries: false,
  assignsAtOnce: true,
  quote: (name) => `[${name}]`,
  placeholder: () => "?",
  encode: (value, column) => sqlite.encode(value, column),
  expression: (column, text, use) => sqlite.expression(column, text, use),
  operand: (column, placeholder, use) => sqlite.operand(column, placeholder, use),
  ilike: (text, pattern, bind) => `lower(${text}) LIKE lower(${bind(pattern)}) ESCAPE '!'`,
  inList: (text, _key, values, bind) => `${text} IN (${values.map((value) => bind(value)).join(", ")})`,
  keyTable: (_keys, tuples, bind) =>
    tuples
      .map((tuple, n) => `SELECT ${n} AS n, ${tuple.map((value, i) => `${bind(value)} AS v${i}`).join(", ")}`)
      .join(" UNION ALL "),
  orderBy: (text, desc, nulls) => `${text} ${desc ? "DESC" : "ASC"}${nulls ? ` NULLS ${nulls}` : ""}`,
  limit: (limit, offset) => ` LIMIT ${limit ?? -1} OFFSET ${offset ?? 0}`,
  lock: () => "",
  onConflict: (on, assignments, indexWhere) => sqlite.onConflict(on, assignments, indexWhere),
  excluded: (name) => `excluded.${name}`,
  reread: (table, _columns) => table,
  begin: (run, options) => sqlite.begin(run, options),
  survived: (run) => sqlite.survived(run),
  explain: (error) => sqlite.explain(error),

  conversion: (_column, usual) => ({ encode: (value) => usual.encode(value), parse: (stored) => usual.parse(stored) }),
  arrays: undefined,
  literal: (text) => `'${text.replaceAll("'", "''")}'`,
  wholeNumber: (_value, placeholder, _before) => `CAST(${placeholder} AS INTEGER)`,
  specialTest: (_key, _sign, _value, _bind) => undefined,
  coerce: (column) => sqlite.coerce?.(column),
  jsonValue: (text, path, _kind) =>
    `json_extract(${text}, '$${path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("")}')`,
  jsonItems: (text, _kind) => ({ source: `json_each(${text}) AS own_items`, item: "own_items.value" }),
  computed: (column, text) => sqlite.computed?.(column, text) ?? text,
  period: (_column, text, unit) => `date(${text}, 'start of ${unit}')`,
  partialIndexes: true,
  overriding: "",
  tellsFirstId: false,
  locksGaps: false,
  updateFrom: false,
  listsValues: (_column) => false,
  pickByKey: undefined,
  addsAsFloats: true,
  failUnless: (marker) => ["json_extract('{}', CASE WHEN ", ` THEN '$' ELSE '${marker}' END) IS NOT NULL`],
};

const prefixed: Dialect = {
  ...sqlite,
  name: "sqlite-prefixed-times",
  conversion(column, usual) {
    if (column.type !== "timestamp") return usual;
    return { encode: (value) => `@${usual.encode(value)}`, parse: (stored) => usual.parse(String(stored).slice(1)) };
  },
};

const SQL = await initSqlJs();
function open(dialect: Dialect) {
  const database = new SQL.Database().run(tableStatements(schema, sqlite).join(";"));
  return createMapper(schema, { ...sqlJsDriver(database), dialect });
}

await useShop(open(listed));

const legacy = open(prefixed);
await legacy.insert("maker", { name: "Lamy" });
await legacy.insert("item", { makerId: 1, sku: "pen" });
assert.deepEqual((await legacy.insert("sale", { itemId: 1, buyer: "ann", paid: "1.00", at: NOW })).at, NOW);
assert.deepEqual(await legacy.query(sql`SELECT substr(at, 1, 11) AS day FROM sale`), [{ day: "@2024-05-01" }]);

// The members that SQLite has no use for can be wrapped too.
const { arrays } = postgres;
assert.ok(arrays);
const bracketed: Dialect = {
  ...postgres,
  arrays: {
    join: (items) => `[1:${items.length}]=${arrays.join(items)}`,
    split: (stored, column) => arrays.split(stored, column),
    test: (text, quantity, placeholder) => arrays.test(text, quantity, placeholder),
  },
};
const [labels] = createBuilder(schema, bracketed).count("item", { labels: ["a", "b"] }).params;
assert.match(String(labels), /^\[1:2\]=\{/);

const picking: Dialect = {
  ...mysql,
  pickByKey: (_column, ref, key, ids) => ({ before: `ELT(FIELD(${key}, ${ids}), `, after: ")", kept: ref }),
};
assert.deepEqual(createBuilder(schema, picking).count("maker"), createBuilder(schema, mysql).count("maker"));
