// Random filters and orderings, each with a JavaScript function that computes the expected result.
import fc from "fast-check";
import * as p from "../../lib/index.ts";
import { id, nullable } from "./fixture.ts";

/** A few values of each type that can be compared, in ascending order. */
export const SAMPLES = {
  text: ["", "a", "a%", "a_b", "ab", "b"],
  integer: [-1, 0, 2, 10],
  bigint: [1n, 2n ** 53n, 2n ** 53n + 1n],
  real: [-0.5, 0.1, 2],
  decimal: ["-2.00", "9.50", "10.00"],
  boolean: [false, true],
  timestamp: [new Date(0), new Date(1), new Date(1000)],
  date: ["1999-12-31", "2000-01-01"],
  blob: [new Uint8Array([0]), new Uint8Array([0, 1]), new Uint8Array([255])],
  required: [1, 2],
};

const columnOf = (key) => (key === "required" ? "integer" : nullable(key, key === "decimal" ? { scale: 2 } : {}));

export const sampleTable = {
  name: "sample",
  columns: { id, ...Object.fromEntries(Object.keys(SAMPLES).map((key) => [key, columnOf(key)])) },
};

const cellOf = ([key, values]) => [key, fc.constantFrom(...values, ...(key === "required" ? [] : [null]))];

export const sampleRows = fc
  .sample(fc.record(Object.fromEntries(Object.entries(SAMPLES).map(cellOf))), { seed: 1, numRuns: 36, unbiased: true })
  .map((row, i) => ({ ...row, id: i + 1 }));

// SQL's logic has three values. Null is "unknown".
export const negate = (truth) => (truth === null ? null : !truth);
export const all = (truths) => (truths.includes(false) ? false : truths.includes(null) ? null : true);
export const any = (truths) => negate(all(truths.map(negate)));

function comparisonOf(key, values) {
  const value = fc.constantFrom(...values);
  const rank = (one) => values.indexOf(one);
  const on = (operator, test) => ({
    where: { [key]: operator },
    holds: (row) => (row[key] === null ? null : test(row[key])),
  });
  const equals = (row, one) => (one === null ? row[key] === null : row[key] === null ? null : row[key] === one);
  const text = fc.constantFrom("a", "%", "_", "b", "");
  return fc.oneof(
    fc.option(value).map((one) => ({ where: { [key]: one }, holds: (row) => equals(row, one) })),
    fc.option(value).map((one) => ({ where: { [key]: p.ne(one) }, holds: (row) => negate(equals(row, one)) })),
    value.map((one) => on(p.lt(one), (cell) => rank(cell) < rank(one))),
    value.map((one) => on(p.le(one), (cell) => rank(cell) <= rank(one))),
    value.map((one) => on(p.gt(one), (cell) => rank(cell) > rank(one))),
    value.map((one) => on(p.ge(one), (cell) => rank(cell) >= rank(one))),
    fc
      .tuple(value, value)
      .map(([a, b]) => on(p.between(a, b), (cell) => rank(cell) >= rank(a) && rank(cell) <= rank(b))),
    fc.boolean().map((yes) => ({ where: { [key]: p.isNull(yes) }, holds: (row) => (row[key] === null) === yes })),
    fc
      .array(fc.option(value), { maxLength: 14, size: "max" })
      .map((list) => ({ where: { [key]: p.oneOf(list) }, holds: (row) => any(list.map((one) => equals(row, one))) })),
    ...(key === "text"
      ? [
          text.map((part) => on(p.contains(part), (cell) => cell.includes(part))),
          text.map((part) => on(p.startsWith(part), (cell) => cell.startsWith(part))),
          text.map((part) => on(p.endsWith(part), (cell) => cell.endsWith(part))),
        ]
      : []),
  );
}

/** `{ where, holds(row) }`, over columns that hold these values. */
export function filterOf(samples) {
  const leaf = fc.oneof(...Object.entries(samples).map(([key, values]) => comparisonOf(key, values)));
  const combine = (operator, logic) => (parts) => ({
    where: operator(...parts.map(({ where }) => where)),
    holds: (row) => logic(parts.map(({ holds }) => holds(row))),
  });
  return fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc.array(tie("filter"), { maxLength: 3 }).map(combine(p.and, all)),
      fc.array(tie("filter"), { maxLength: 3 }).map(combine(p.or, any)),
      fc.tuple(tie("filter")).map(combine(p.not, ([truth]) => negate(truth))),
    ),
  })).filter;
}

export function orderingOf(keys) {
  const term = fc.record({
    field: fc.constantFrom(...keys),
    desc: fc.boolean(),
    nulls: fc.constantFrom("first", "last", undefined),
  });
  return fc.array(term, { minLength: 1, maxLength: 3 });
}

/** Sample rows in the order of the terms, and then of their ids. */
export function sorted(rows, terms, samples = SAMPLES) {
  const compare = (a, b, { field, desc, nulls = desc ? "last" : "first" }) => {
    if (a[field] === null || b[field] === null)
      return ((a[field] === null) - (b[field] === null)) * (nulls === "last" ? 1 : -1);
    return (samples[field].indexOf(a[field]) - samples[field].indexOf(b[field])) * (desc ? -1 : 1);
  };
  return rows.toSorted((a, b) => terms.map((term) => compare(a, b, term)).find(Boolean) ?? a.id - b.id);
}

const times = fc.date({
  min: new Date("0001-01-01T00:00:00Z"),
  max: new Date("9999-12-31T23:59:59.999Z"),
  noInvalidDate: true,
});
const texts = fc.string({ unit: "binary", maxLength: 20 }).filter((text) => !/\0|^\uFEFF/.test(text));

/** Any value of each column type that all three databases can hold. */
export const ANY_VALUE = {
  text: texts,
  uuid: fc.uuid(),
  integer: fc.maxSafeInteger(),
  bigint: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  real: fc.double({ noNaN: true, noDefaultInfinity: true }).map((real) => real + 0),
  decimal: fc.integer({ min: -1e14, max: 1e14 }).map((cents) => (cents / 100).toFixed(2)),
  boolean: fc.boolean(),
  timestamp: times,
  date: times.map((time) => time.toISOString().slice(0, 10)),
  json: fc.json({ maxDepth: 3 }).map(JSON.parse),
  blob: fc.uint8Array({ maxLength: 20 }),
};

/** MySQL reads a JSON number exactly if it has up to 15 digits, and is between 1e-7 and 1e15 in size. */
const shortened = (real) => (Math.abs(real) > 1e-7 && Math.abs(real) < 1e15 ? Number(real.toPrecision(15)) : 0);
const withShortNumbers = (json) =>
  JSON.parse(JSON.stringify(json), (_, value) => (typeof value === "number" ? shortened(value) : value));

/** `ANY_VALUE`, without the values that this target's JSON would change. `inArray` is for an array's items. */
export function anyValueOn({ isMysql }, { inArray = false } = {}) {
  if (!isMysql) return ANY_VALUE;
  const real = inArray ? ANY_VALUE.real.map(shortened) : ANY_VALUE.real;
  return { ...ANY_VALUE, real, json: ANY_VALUE.json.map(withShortNumbers) };
}
