import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { ge, lt, ne, oneOf } from "../../lib/index.ts";
import {
  compare,
  computedOf,
  keyOf,
  measure,
  measuredType,
  measuresOf,
  pathsOf,
  related,
  relationsOf,
  shopRows,
  stockedShops,
} from "../support/shops.ts";
import { allPages } from "./paging.ts";

const check = (numRuns, arbitrary, predicate) =>
  fc.assert(fc.asyncProperty(fc.noBias(arbitrary), predicate), { seed: 20261221, numRuns, endOnFailure: true });

const ofTenant = Object.fromEntries(
  Object.entries(shopRows).map(([name, rows]) => [name, rows.filter((row) => row.tenant !== 2)]),
);

/** A mapper and the rows that it can see. */
const viewOf = (db, scoped) => (scoped ? [db.with({ scope: { "*": { tenant: 1 } } }), ofTenant] : [db, shopRows]);

const TESTS = [
  [(value) => value, (order) => order === 0],
  [(value) => oneOf([value]), (order) => order === 0],
  [ne, (order) => order !== 0],
  [ge, (order) => order >= 0],
  [lt, (order) => order < 0],
];
const havingChoice = fc.option(fc.record({ test: fc.constantFrom(...TESTS), at: fc.nat(50) }));

/** A `having` on one value, whose operand is taken from the rows, so that it matches some. */
function havingOf(choice, { name, type }, values) {
  const present = values.filter((value) => value !== null);
  if (!choice || present.length === 0) return { holds: () => true };
  const operand = present[choice.at % present.length];
  const [operator, holds] = choice.test;
  return {
    having: { [name]: operator(operand) },
    holds: (value) => value !== null && holds(compare(type, value, operand)),
  };
}

const direction = fc.record({ desc: fc.boolean(), nulls: fc.constantFrom(undefined, "first", "last") });
const termsOf = (values) => fc.array(fc.tuple(fc.oneof(...values), direction), { maxLength: 2 });
const orderByOf = (terms) => terms.map(([{ name }, rest]) => ({ field: name, ...rest }));

/** A stable sort, so that rows in the order of their keys stay so among ties. */
function sorted(rows, terms, read) {
  const byTerm = (a, b, [value, { desc, nulls }]) => {
    const [x, y] = [read(value, a), read(value, b)];
    const order = compare(value.type, x, y);
    if (nulls && (x === null || y === null)) return nulls === "first" ? order : -order;
    return desc ? -order : order;
  };
  return rows.toSorted((a, b) => terms.map((term) => byTerm(a, b, term)).find(Boolean) ?? 0);
}

const valuesOf = (table) =>
  fc
    .array(computedOf(table), { minLength: 1, maxLength: 3 })
    .map((all) => all.map((one, i) => ({ ...one, name: `v${i}` })));
const computeOf = (values) => Object.fromEntries(values.map(({ name, given }) => [name, given]));

/** A read's options, and the evaluator's answer to it for some rows. */
function readOf(table) {
  return valuesOf(table).chain((values) => {
    const terms = termsOf([fc.constantFrom(...values), fc.constantFrom(...pathsOf(table, 2))]);
    return fc.tuple(terms, havingChoice).map(([terms, choice]) => (world) => {
      const all = world[table].map((row) => values[0].of(world, row));
      const { having, holds } = havingOf(choice, values[0], all);
      const ordered = (rows) =>
        sorted(
          rows.filter((row) => holds(values[0].of(world, row))),
          terms,
          (value, row) => value.of(world, row),
        );
      const extras = (row) => Object.fromEntries(values.map((value) => [value.name, value.of(world, row)]));
      return {
        options: { compute: computeOf(values), having, orderBy: [...orderByOf(terms), ...keyOf(table)] },
        answer: (rows) => ordered(rows).map((row) => ({ ...row, ...extras(row) })),
      };
    });
  });
}

const anyTable = fc.constantFrom("shop", "item", "tag");

export function computedProperties(target) {
  test("computed values, having and orderings agree with an evaluator, in all and in pages", async () => {
    const whole = await stockedShops(target);
    const cases = anyTable.chain((table) => fc.tuple(fc.constant(table), readOf(table), fc.boolean()));
    await check(70, cases, async ([table, read, scoped]) => {
      const [db, world] = viewOf(whole, scoped);
      const { options, answer } = read(world);
      const expected = answer(world[table]);
      const note = JSON.stringify(options, (_, value) => (typeof value === "bigint" ? `${value}` : value));
      assert.deepEqual(await db.all(table, options), expected, note);
      assert.deepEqual(await allPages(db, table, { ...options, limit: 4 }), expected, note);
      assert.equal((await db.page(table, { ...options, limit: 1, total: true })).total, expected.length);
    });
  });

  test("computed values, having and orderings agree with an evaluator in includes, under both strategies", async () => {
    const whole = await stockedShops(target);
    const cases = anyTable.chain((table) =>
      fc.constantFrom(...relationsOf(table).filter(([name]) => name !== "sign")).chain(([name, relation]) =>
        fc.record({
          table: fc.constant(table),
          relation: fc.constant({ name, ...relation }),
          outer: readOf(table),
          inner: readOf(relation.table),
          limit: fc.constantFrom(undefined, 2, 5),
          scoped: fc.boolean(),
        }),
      ),
    );
    await check(50, cases, async ({ table, relation, outer, inner, limit, scoped }) => {
      const [db, world] = viewOf(whole, scoped);
      const [parents, children] = [outer(world), inner(world)];
      const isOne = relation.kind === "belongsTo";
      const { orderBy, ...unordered } = children.options;
      const nested = isOne ? unordered : { ...unordered, orderBy, limit };
      const expected = parents
        .answer(world[table])
        .slice(0, limit)
        .map((row) => {
          const rows = children.answer(related(world, table, row, relation.name));
          return { ...row, [relation.name]: isOne ? (rows[0] ?? null) : rows.slice(0, limit) };
        });
      for (const strategy of ["batch", "join"]) {
        const options = { ...parents.options, limit, strategy, include: { [relation.name]: nested } };
        assert.deepEqual(await db.all(table, options), expected);
      }
    });
  });

  test("aggregates over paths and computed values agree with an evaluator", async () => {
    const whole = await stockedShops(target);
    const cases = anyTable.chain((table) =>
      fc.option(valuesOf(table), { freq: 2 }).chain((values) => {
        const value = fc.oneof(...[values, pathsOf(table, 2)].filter(Boolean).map((all) => fc.constantFrom(...all)));
        return fc.record({
          table: fc.constant(table),
          values: fc.constant(values),
          groups: fc.uniqueArray(value, { maxLength: 2, selector: ({ name }) => name }),
          measured: value,
          picks: fc.tuple(fc.nat(20), fc.nat(20), fc.nat(20)),
          choice: havingChoice,
          direction,
          slice: fc.constantFrom({}, { limit: 3 }, { offset: 1 }),
          scoped: fc.boolean(),
        });
      }),
    );
    await check(120, cases, async ({ table, values, groups, measured, picks, choice, direction, slice, scoped }) => {
      const [db, world] = viewOf(whole, scoped);
      const pick = (list, i) => list[picks[i] % list.length];
      // A sum of averages is not exact in floats.
      const isExact = (kind) => !measured.given?.avg || !["sum", "avg"].includes(kind);
      const kind = pick(["countDistinct", ...measuresOf(measured.type).filter(isExact)], 0);
      const outputs = [
        ...groups.map((group) => ({ ...group, of: (rows) => group.of(world, rows[0]) })),
        { name: "count", type: "integer", of: (rows) => rows.length },
        {
          name: `${kind}.${measured.name}`,
          type: measuredType(kind, measured.type),
          of: (rows) =>
            measure(
              kind,
              measured.type,
              rows.map((row) => measured.of(world, row)),
            ),
        },
      ];
      const byGroup = new Map();
      for (const row of world[table]) {
        const id = groups.map((group) => `${group.of(world, row)?.valueOf()}`).join();
        byGroup.set(id, [...(byGroup.get(id) ?? []), row]);
      }
      const [filtered, first] = [pick(outputs, 1), pick(outputs, 2)];
      const { having, holds } = havingOf(choice, filtered, [...byGroup.values()].map(filtered.of));
      const terms = [[first, direction], ...outputs.slice(0, groups.length).map((group) => [group, {}])];
      const kept = [...byGroup.values()].filter((rows) => holds(filtered.of(rows)));
      const expected = sorted(kept, terms, (output, rows) => output.of(rows))
        .slice(slice.offset, slice.limit)
        .map((rows) => ({
          ...Object.fromEntries(outputs.slice(0, -1).map((output) => [output.name, output.of(rows)])),
          [kind]: { [measured.name]: outputs.at(-1).of(rows) },
        }));
      const options = {
        compute: values ? computeOf(values) : undefined,
        groupBy: groups.map(({ name }) => name),
        count: true,
        [kind]: measured.name,
        having,
        orderBy: { field: first.name, ...direction },
        ...slice,
      };
      assert.deepEqual(await db.aggregate(table, options), expected);
    });
  });
}
