// Shops with a composite key, their items, signs and tags, and an evaluator of computed values over them in memory.
import fc from "fast-check";
import { fixture, id, nullable, range } from "./fixture.ts";

const shopKey = ["region", "no"];
const parentKey = ["parentRegion", "parentNo"];
const ofShop = { region: nullable("text"), no: nullable("integer") };
const tenant = "integer";

const descriptors = [
  {
    name: "shop",
    columns: {
      region: { type: "text", primaryKey: true },
      no: id,
      tenant,
      name: nullable("text"),
      parentRegion: nullable("text"),
      parentNo: nullable("integer"),
    },
    relations: {
      parent: { kind: "belongsTo", table: "shop", foreignKey: parentKey },
      branches: { kind: "hasMany", table: "shop", foreignKey: parentKey },
      items: { kind: "hasMany", table: "item", foreignKey: shopKey },
      sign: { kind: "hasOne", table: "sign", foreignKey: shopKey },
    },
  },
  {
    name: "item",
    columns: {
      id,
      tenant,
      ...ofShop,
      price: nullable("decimal", { scale: 2 }),
      big: nullable("bigint"),
      at: nullable("timestamp"),
    },
    relations: {
      shop: { kind: "belongsTo", table: "shop", foreignKey: shopKey },
      tags: { kind: "belongsToMany", table: "tag", through: "itemTag" },
    },
  },
  { name: "sign", columns: { id, tenant, ...ofShop, text: nullable("text") } },
  {
    name: "tag",
    columns: { id, tenant, weight: nullable("real") },
    relations: { items: { kind: "belongsToMany", table: "item", through: "itemTag" } },
  },
  { name: "itemTag", columns: { itemId: id, tagId: id } },
];
const descriptorOf = (name) => descriptors.find((one) => one.name === name);
const typeOf = (column) => column.type ?? column;

function makeRows() {
  const draws = fc.sample(fc.noBias(fc.nat(9999)), { seed: 11, numRuns: 1000 });
  const one = (...choices) => choices[draws.pop() % choices.length];
  const anyShop = () => ({ region: one("n", "n", "s", "s", "s", null), no: one(1, 1, 2, 2, 3, 4, 9) });
  const tenant = () => one(1, 1, 1, 2);
  const times = ["2023-12-31T23:59:59.999Z", "2024-01-01T00:00:00Z", "2024-01-31T20:00:00Z", "2024-02-29T03:00:00Z"];
  return {
    shop: range(12).map((n) => {
      const { region: parentRegion, no: parentNo } = anyShop();
      const own = { region: n <= 6 ? "n" : "s", no: ((n - 1) % 6) + 1 };
      return { ...own, tenant: tenant(), name: one("a", "b", "c", null), parentRegion, parentNo };
    }),
    item: range(30).map((id) => ({
      id,
      tenant: tenant(),
      ...anyShop(),
      price: one("0.10", "0.20", "0.30", "9.00", "10.00", "-0.30", null),
      big: one(2n ** 53n + 1n, 2n ** 53n + 2n, -1n, null),
      at: one(...times.map((time) => new Date(time)), null),
    })),
    sign: range(10).map((id) => ({ id, tenant: tenant(), ...anyShop(), text: one("x", "y", "z", null) })),
    tag: range(5).map((id) => ({ id, tenant: tenant(), weight: one(0.5, 1.25, -2, null) })),
    itemTag: range(30).flatMap((itemId) => range(4).flatMap((tagId) => one([], [], [{ itemId, tagId }]))),
  };
}

export const shopRows = makeRows();

export async function stockedShops(target) {
  const { db } = await fixture(target, descriptors);
  for (const [name, rows] of Object.entries(shopRows)) await db.insertMany(name, rows, { returning: false });
  return db;
}

export const keyOf = (name) => (name === "shop" ? shopKey : ["id"]);

/** Orders two values of a type, NULL first. */
export function compare(type, a, b) {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  const [x, y] = type === "decimal" ? [Number(a), Number(b)] : [a, b];
  return x < y ? -1 : Number(x > y);
}

export function measure(kind, type, all) {
  const values = all.filter((value) => value !== null);
  if (kind === "countDistinct") return new Set(values.map((value) => `${value.valueOf()}`)).size;
  if (values.length === 0) return null;
  if (kind === "min" || kind === "max") return values.sort((a, b) => compare(type, a, b)).at(kind === "min" ? 0 : -1);
  const cents = () => values.reduce((total, value) => total + Math.round(value * 100), 0);
  const sum = type === "decimal" ? (cents() / 100).toFixed(2) : values.reduce((total, value) => total + value);
  return kind === "sum" ? sum : Number(sum) / values.length;
}

export const measuredType = (kind, type) => ({ avg: "real", countDistinct: "integer" })[kind] ?? type;

export function measuresOf(type) {
  if (type === "boolean") return [];
  // An average of bigints is taken in floats, whose last digit depends on the order of the rows.
  if (type === "bigint") return ["sum", "min", "max"];
  return ["integer", "real", "decimal"].includes(type) ? ["sum", "avg", "min", "max"] : ["min", "max"];
}

/** The rows related to one, in the order of their keys, among the rows of `world`. */
export function related(world, name, row, relationName) {
  const { kind, table, foreignKey } = descriptorOf(name).relations[relationName];
  if (kind === "belongsToMany") {
    const isLinked = (other) =>
      world.itemTag.some((link) => link[`${name}Id`] === row.id && link[`${table}Id`] === other.id);
    return world[table].filter(isLinked);
  }
  const [own, match] = kind === "belongsTo" ? [foreignKey, shopKey] : [shopKey, foreignKey];
  return world[table].filter((other) => own.every((key, i) => row[key] !== null && row[key] === other[match[i]]));
}

export const relationsOf = (name) => Object.entries(descriptorOf(name).relations ?? {});

/** Every column and path of a table: its `name`, its `type`, and `of(world, row)`, which returns its value. */
export function pathsOf(name, depth) {
  const columns = Object.entries(descriptorOf(name).columns).map(([key, column]) => ({
    name: key,
    type: typeOf(column),
    of: (_world, row) => row[key],
  }));
  const toOne = relationsOf(name).filter(([, { kind }]) => depth > 0 && ["belongsTo", "hasOne"].includes(kind));
  const paths = toOne.flatMap(([relation, { table }]) =>
    pathsOf(table, depth - 1).map((path) => ({
      name: `${relation}.${path.name}`,
      type: path.type,
      of(world, row) {
        const [next] = related(world, name, row, relation);
        return next ? path.of(world, next) : null;
      },
    })),
  );
  return [...columns, ...paths];
}

const PERIODS = { year: [4, "-01-01"], month: [7, "-01"], day: [10, ""] };

/** An arbitrary computed value of a table: its descriptor `given`, its `type`, and `of(world, row)`. */
export function computedOf(name) {
  const paths = pathsOf(name, 3);
  const overRelation = fc.tuple(fc.constantFrom(...relationsOf(name)), fc.constantFrom(undefined, 1, 2));
  const aggregated = overRelation.chain(([[relation, { table }], tenant]) => {
    const where = tenant && { tenant };
    const rows = (world, row) => related(world, name, row, relation).filter((one) => !tenant || one.tenant === tenant);
    const measures = pathsOf(table, 1).flatMap((path) =>
      measuresOf(path.type).map((kind) => ({
        given: { [kind]: `${relation}.${path.name}`, where },
        type: measuredType(kind, path.type),
        of: (world, row) =>
          measure(
            kind,
            path.type,
            rows(world, row).map((one) => path.of(world, one)),
          ),
      })),
    );
    const counts = [
      { given: { count: relation, where }, type: "integer", of: (world, row) => rows(world, row).length },
      { given: { exists: relation, where }, type: "boolean", of: (world, row) => rows(world, row).length > 0 },
    ];
    return fc.oneof(fc.constantFrom(...counts), { arbitrary: fc.constantFrom(...measures), weight: 2 });
  });
  const periods = Object.entries(name === "item" ? PERIODS : {}).map(([period, [length, rest]]) => ({
    given: { period, field: "at" },
    type: "date",
    of: (_world, { at }) => at && at.toISOString().slice(0, length) + rest,
  }));
  const plain = paths.map((path) => ({ ...path, given: path.name }));
  const kinds = [aggregated, aggregated, fc.constantFrom(...plain)];
  return fc.oneof(...kinds, ...(periods.length > 0 ? [fc.constantFrom(...periods)] : []));
}
