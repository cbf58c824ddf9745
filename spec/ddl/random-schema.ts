// Seeded random schemas, with every type and option, and the extreme values of each column.
import fc from "fast-check";

const AWKWARD = [
  'a"b',
  "a`b",
  "it's",
  "select",
  "a b",
  "a?b",
  "$1",
  "a\\b",
  "a.b",
  "a;--b",
  "/*c*/",
  "ÜberGröße",
  "日本語",
  "%s",
];
const TEXTS = [
  "",
  "it's",
  "a\\'\"b",
  "?",
  "$1",
  "'); DROP TABLE t; --",
  "😀",
  "line\nbreak",
  "NULL",
  "now",
  " a ",
  "007",
];
const TIMES = [
  "0001-01-01T00:00:00.000Z",
  "9999-12-31T23:59:59.999Z",
  "1969-12-31T23:59:59.999Z",
  "2038-01-19T03:14:08.000Z",
];

const EXTREMES = {
  uuid: [
    "00000000-0000-0000-0000-000000000000",
    "ffffffff-ffff-ffff-ffff-ffffffffffff",
    "12345678-1234-1234-1234-123456789e12",
  ],
  integer: [Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER, 0],
  bigint: [2n ** 63n - 1n, -(2n ** 63n), 0n],
  real: [Number.MAX_VALUE, -Number.MIN_VALUE, 0.1 + 0.2, 1e21],
  boolean: [true, false],
  timestamp: TIMES.map((time) => new Date(time)),
  date: ["0001-01-01", "9999-12-31"],
  json: [{ a: [1, null, "😀\\'"] }, 0.30000000000000004, "12", [], false],
  blob: [new Uint8Array(), new Uint8Array([0, 39, 92, 255])],
};
const TYPES = ["text", "text", "decimal", ...Object.keys(EXTREMES)];
const KEY_TYPES = ["integer", "bigint", "uuid", "text", "date", "timestamp", "blob", "decimal"];

/** Values that a column must hold. One that is in no index can hold long ones too. */
export function extremesOf(column, isIndexed = true) {
  const { type, maxLength, values, scale, precision = 35 + scale } = column;
  if (column.array) return [[], extremesOf({ ...column, array: false })];
  if (values) return values;
  if (type === "decimal") {
    const most = `${"9".repeat(precision - scale) || "0"}${scale ? `.${"9".repeat(scale)}` : ""}`;
    return [most, `-${most}`, scale ? `0.${"1".padStart(scale, "0")}` : "1"];
  }
  if (type === "blob" && !isIndexed) return [...EXTREMES.blob, new Uint8Array(70_000).fill(200)];
  if (type !== "text") return EXTREMES[type];
  const longest = "😀".repeat(maxLength ?? (isIndexed ? 150 : 20_000));
  return [longest, ...TEXTS.filter((text) => text.length <= (maxLength ?? Infinity))];
}

/** Each table has `sqlName`s that need quoting, or are as long as PostgreSQL allows. */
export function randomSchema(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat(1e9)), { seed, numRuns: 5000 });
  const below = (n) => numbers.pop() % n;
  const chance = (n) => below(n) === 0;
  const oneOf = (list) => list[below(list.length)];
  const sqlName = (key) => (chance(3) ? `${"long_".repeat(13).slice(0, 63 - key.length)}${key}` : oneOf(AWKWARD) + key);

  function shape(type) {
    if (type === "timestamp") return { type, format: oneOf([undefined, "iso", "unix", "unixMs"]) };
    if (type !== "decimal") return { type };
    const [precision, scale] = oneOf([
      [10, 2],
      [15, 15],
      [15, 0],
      [30, 10],
      [undefined, 2],
      [undefined, 30],
    ]);
    return { type, precision, scale };
  }

  function column(key) {
    const described = { ...shape(oneOf(TYPES)), sqlName: sqlName(key), nullable: chance(2), unique: chance(6) };
    if (described.type === "text" && chance(2)) {
      const values = [...new Set([oneOf(TEXTS), oneOf(TEXTS), "z"])];
      Object.assign(described, chance(2) ? { values, ordered: chance(2) } : { maxLength: oneOf([1, 60, 500, 20_000]) });
    }
    if (!described.format && !described.ordered && chance(6)) described.array = true;
    if (chance(2)) described.default = extremesOf(described).at(described.type === "text" ? -1 - below(2) : below(2));
    if (described.type === "timestamp" && !described.array && chance(4)) described.default = "now";
    return described;
  }

  function table(name) {
    const columns = {};
    const keys = ["k0", "k1"].slice(0, 1 + below(2));
    for (const key of keys) columns[key] = { ...shape(oneOf(KEY_TYPES)), sqlName: sqlName(key), primaryKey: true };
    if (keys.length === 1 && /^(integer|bigint)$/.test(columns.k0.type)) columns.k0.autoIncrement = chance(2);
    const others = Array.from({ length: 3 + below(6) }, (_, i) => `c${i}`);
    for (const key of others) columns[key] = column(key);

    const indexes = Array.from({ length: below(3) }, (_, i) => {
      const tested = oneOf(others);
      const isComparable = columns[tested].type !== "json" && !columns[tested].array && !columns[tested].maxLength;
      const value =
        isComparable && chance(2) ? extremesOf(columns[tested]).at(-1) : columns[tested].nullable ? null : undefined;
      return {
        columns: [...new Set([oneOf(others), oneOf([...keys, ...others])])],
        unique: chance(2),
        where: value !== undefined && chance(2) ? { [tested]: value } : undefined,
        sqlName: chance(3) ? sqlName(`${name}i${i}`) : undefined,
      };
    });
    return { name, sqlName: sqlName(name), columns, indexes, relations: {} };
  }

  const tables = ["t0", "t1", "t2"].map(table);
  const keysOf = ({ columns }) => Object.keys(columns).filter((key) => columns[key].primaryKey);
  // Any table can be chosen as the parent, which produces self-references and cycles.
  for (const child of tables) {
    const parent = oneOf(tables);
    const foreignKey = keysOf(parent).map((key) => `f${key}`);
    for (const key of keysOf(parent)) {
      const { primaryKey: _key, autoIncrement: _auto, ...same } = parent.columns[key];
      child.columns[`f${key}`] = { ...same, sqlName: sqlName(`f${key}`), nullable: true };
    }
    const onDelete = oneOf([undefined, "cascade", "set null", "restrict"]);
    if (chance(2)) child.relations.parent = { kind: "belongsTo", table: parent.name, foreignKey, onDelete };
    else parent.relations[`${child.name}s`] = { kind: "hasMany", table: child.name, foreignKey, onDelete };
  }
  const [near, far] = [oneOf(tables), oneOf(tables)];
  near.relations.linked = {
    kind: "belongsToMany",
    table: far.name,
    through: { sqlName: sqlName("link") },
    foreignKey: keysOf(near).map((key) => `near${key}`),
    otherKey: keysOf(far).map((key) => `far${key}`),
  };
  return tables;
}
