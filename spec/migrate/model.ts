// A random schema with rows, random changes to it, and what each change should do to the rows.
// Tables and columns are objects that keep their identity when they are renamed. A row is a Map by column.
import fc from "fast-check";
import { defineSchema, defineTable } from "../../lib/index.ts";

const NAMES = ["a", "b", "c", "name", "order", "text", 'q"x', "it's", "a b", "k`y", "größe", "x?"];
const UUIDS = [1, 2, 3, 4].map((n) => `0000000${n}-aaaa-4bbb-8ccc-000000000000`);
const SAMPLES = {
  text: ["7", "-12", "0", "007", "1.50", "a", "A", "it's \\ 😀", "2024-02-29", "2023-02-29", UUIDS[0], "[1]", "7 "],
  integer: [0, 1, 7, -12, 1000, Number.MAX_SAFE_INTEGER],
  bigint: [0n, 1n, 7n, -12n, 2n ** 62n + 1n],
  real: [0, 1, -12, 1.5, 1.255],
  decimal: ["0", "1", "-12", "1.5", "1.255", "12345.5"],
  boolean: [true, false],
  uuid: UUIDS,
  date: ["2024-02-29", "1999-12-31"],
  timestamp: [new Date(0), new Date("2024-02-29T23:59:59.123Z"), new Date("1969-01-01T00:00:01Z")],
  json: [[1], { a: "😀" }, "7"],
  blob: [Uint8Array.of(0, 39, 255), Uint8Array.of()],
};
const NUMBERS = ["integer", "bigint", "real", "decimal", "boolean"];
const MISFIT = Symbol("misfit");
const keyOf = (value) => JSON.stringify(value, (_, item) => (typeof item === "bigint" ? `${item}` : item));

function toNumber(text, { type, scale, precision }) {
  const [, sign, whole, digits = ""] = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?$/.exec(text) ?? [];
  const fraction = digits.replace(/0+$/, "");
  if (whole === undefined) return MISFIT;
  if (type === "real") return `${Number(text)}` === sign + whole + (fraction && `.${fraction}`) ? Number(text) : MISFIT;
  if (type === "decimal") {
    const fits = fraction.length <= scale && whole.replace(/^0$/, "").length <= precision - scale;
    return fits ? sign + whole + (scale ? `.${fraction.padEnd(scale, "0")}` : "") : MISFIT;
  }
  if (fraction) return MISFIT;
  if (type === "boolean") return { 0: false, 1: true }[sign + whole] ?? MISFIT;
  return type === "bigint" ? BigInt(sign + whole) : Number.isSafeInteger(Number(text)) ? Number(text) : MISFIT;
}

/** The value in a column of another type or size. */
function converted(value, from, to) {
  if (value === null) return null;
  if (Boolean(from.array) !== Boolean(to.array) || (to.array && from.type !== to.type)) return MISFIT;
  if (to.array) {
    const items = value.map((item) => converted(item, { ...from, array: false }, { ...to, array: false }));
    return items.includes(MISFIT) ? MISFIT : items;
  }
  const text = from.type === "boolean" ? `${Number(value)}` : `${value}`;
  if (NUMBERS.includes(to.type)) {
    if (from.type === "text" && text.includes(".") && !/real|decimal/.test(to.type)) return MISFIT;
    return NUMBERS.includes(from.type) || from.type === "text" ? toNumber(text, to) : MISFIT;
  }
  if (to.type === "text") {
    const fits = [...text].length <= (to.maxLength ?? Infinity) && (to.values?.includes(text) ?? true);
    return /text|integer|bigint|decimal|uuid|date/.test(from.type) && fits ? text : MISFIT;
  }
  if (from.type === to.type) return value;
  if (from.type !== "text") return MISFIT;
  if (to.type === "json") return /^(-?(0|[1-9]\d*)(\.\d+)? ?|\[1])$/.test(text) ? JSON.parse(text) : MISFIT;
  return /uuid|date/.test(to.type) && SAMPLES[to.type].includes(text) ? text : MISFIT;
}

export class Model {
  tables = [];
  /** The options of the next draft. */
  options = { rename: {}, drop: [], fill: {} };
  #numbers;

  constructor(seed) {
    this.#numbers = fc.sample(fc.noBias(fc.nat(1e9)), { seed, numRuns: 20_000 });
    for (let i = 0; i < 3; i++) this.#addTable();
    for (let i = 0; i < 2; i++) this.#addForeignKey(this.#pick(this.tables));
    this.fillEmptyTables();
  }

  #below = (n) => this.#numbers.pop() % n;
  #chance = (n) => this.#below(n) === 0;
  #pick = (list) => list[this.#below(list.length || 1)];
  #freeName = (list) => this.#pick(NAMES.filter((name) => !list.some((one) => one.name === name)));

  #shape(type = this.#pick([...Object.keys(SAMPLES), "text", "text", "integer", "decimal"])) {
    const [precision, scale] = this.#pick([
      [10, 3],
      [6, 1],
      [30, 4],
      [20, 0],
    ]);
    if (type === "decimal") return { type, precision, scale };
    if (type === "timestamp") return { type, format: this.#pick([undefined, "iso", "unix", "unixMs"]) };
    if (type !== "text") return { type, array: type === "integer" && this.#chance(6) };
    const values = ["a", ...SAMPLES.text.filter((text) => text !== "a" && !this.#chance(4))];
    return { type, array: this.#chance(8), ...this.#pick([{}, {}, { maxLength: 3 }, { maxLength: 40 }, { values }]) };
  }

  #sample(spec) {
    const item = { ...spec, array: false };
    const fitting = SAMPLES[spec.type].map((value) => converted(value, item, item)).filter((value) => value !== MISFIT);
    return spec.array ? [this.#pick(fitting), this.#pick(fitting)] : this.#pick(fitting);
  }

  #spec() {
    const shape = this.#shape();
    return { ...shape, nullable: this.#chance(2), default: this.#chance(3) ? this.#sample(shape) : undefined };
  }

  #addTable() {
    const id = { name: "id", spec: { type: "integer", autoIncrement: this.#chance(2) } };
    const table = { name: this.#freeName(this.tables), columns: [id], key: [id], indexes: [], keys: [], rows: [] };
    for (let i = 0; i < 3; i++) table.columns.push({ name: this.#freeName(table.columns), spec: this.#spec() });
    if (table.name) this.tables.push(table);
  }

  #addColumn(table, spec) {
    const column = { name: this.#freeName(table.columns), spec };
    if (!column.name) return undefined;
    table.columns.push(column);
    for (const row of table.rows) row.set(column, spec.default ?? null);
    return column;
  }

  #addForeignKey(table) {
    const parent = this.#pick(this.tables);
    const { autoIncrement, ...spec } = parent.columns[0].spec;
    const column = this.#addColumn(table, { ...spec, nullable: true });
    if (column) table.keys.push({ column, parent, onDelete: this.#pick(["cascade", "set null", undefined]) });
    return column;
  }

  /** Gives rows to the tables that have none, and returns those tables. */
  fillEmptyTables() {
    const empty = this.tables.filter(({ rows }) => rows.length === 0);
    for (const table of empty) {
      const valueFor = ({ spec }, n) =>
        spec === table.columns[0].spec
          ? converted(n, { type: "integer" }, spec)
          : spec.nullable && this.#chance(4)
            ? null
            : this.#sample(spec);
      for (const n of [1, 2, 3, 4]) {
        const row = new Map(table.columns.map((column) => [column, valueFor(column, n)]));
        for (const { column, parent } of table.keys)
          row.set(column, this.#pick(parent.rows)?.get(parent.columns[0]) ?? null);
        table.rows.push(row);
        if (this.#isBroken(table)) table.rows.pop();
      }
    }
    return empty;
  }

  #retype(table, column, shape, mayFill) {
    const from = column.spec;
    const keepsType =
      from.type === shape.type && Boolean(from.array) === Boolean(shape.array) && from.format === shape.format;
    column.spec = { ...shape, nullable: from.nullable };
    // JSON becomes text in each engine's own formatting.
    const fills = (mayFill && !keepsType && this.#chance(3)) || (from.type === "json" && shape.type === "text");
    if (fills) return this.#fill(table, column, () => true);
    for (const row of table.rows) row.set(column, converted(row.get(column), from, shape));
  }

  /** Fills with a constant, or with another column's old value. */
  #fill(table, column, applies) {
    const isAlike = (other) =>
      other !== column && other.old && other.old.shape === keyOf({ ...column.spec, nullable: 0, default: 0 });
    const source = this.#pick([...table.columns, ...(table.gone ?? [])].filter(isAlike));
    const constant = this.#sample(column.spec);
    const quoted = (quote) => quote + source.old.name.replaceAll(quote, quote + quote) + quote;
    column.fill = source ? { sql: { sqlite: quoted('"'), postgres: quoted('"'), mysql: quoted("`") } } : constant;
    for (const [i, row] of table.rows.entries())
      if (applies(row)) row.set(column, source ? source.old.values[i] : constant);
  }

  #changes(table) {
    const inKeys = (column) => column === table.columns[0] || table.keys.some((key) => key.column === column);
    const untouched = table.columns.filter((one) => one.old && !one.touched && !inKeys(one));
    const column = this.#pick(untouched);
    const isUsed =
      table.key.includes(column) ||
      table.check === column ||
      table.indexes.some(({ columns, where }) => [...columns, where].includes(column));
    const touch =
      (change, when = true) =>
      () => {
        if (!column || !when) return;
        column.touched = true;
        change();
      };
    const comparable = table.columns.filter(({ spec }) => !spec.array && spec.type !== "json");
    const isFree =
      !table.key.includes(column) && table.check !== column && !table.indexes.some(({ where }) => where === column);
    const retype = (shape) =>
      touch(
        () => this.#retype(table, column, shape, true),
        isFree && !(isUsed && (shape.array || shape.type === "json")),
      );
    return {
      addTable: () => this.#addTable(),
      dropTable: () => {
        if (this.tables.length < 3) return;
        this.tables = this.tables.filter((one) => one !== table);
        for (const child of this.tables) child.keys = child.keys.filter(({ parent }) => parent !== table);
      },
      renameTable: () => Object.assign(table, { name: this.#freeName(this.tables) ?? table.name }),
      swapTables: (other = this.#pick(this.tables)) => ([table.name, other.name] = [other.name, table.name]),
      addColumn: () => {
        const added = this.#addColumn(table, this.#chance(3) && column ? { ...column.spec } : this.#spec());
        if (added && table.old && this.#chance(2)) this.#fill(table, added, () => true);
      },
      dropColumn: touch(() => {
        table.columns = table.columns.filter((one) => one !== column);
        table.indexes = table.indexes.filter(({ columns, where }) => ![...columns, where].includes(column));
        table.gone = [...(table.gone ?? []), column];
      }, isFree),
      renameColumn: (one = this.#pick(table.columns)) =>
        Object.assign(one, { name: this.#freeName(table.columns) ?? one.name }),
      swapColumns: (a = this.#pick(table.columns), b = this.#pick(table.columns)) =>
        ([a.name, b.name] = [b.name, a.name]),
      retype: retype(this.#shape()),
      toNumber: retype(this.#shape(this.#pick(NUMBERS))),
      resize: retype(this.#shape(column?.spec.type)),
      nullable: touch(() => {
        column.spec = { ...column.spec, nullable: !column.spec.nullable };
        if (!column.spec.nullable && !this.#chance(3)) this.#fill(table, column, (row) => row.get(column) === null);
      }, isFree),
      default: touch(() =>
        Object.assign(column.spec, { default: this.#chance(3) ? undefined : this.#sample(column.spec) }),
      ),
      addIndex: () => {
        const columns = [...new Set([this.#pick(comparable), this.#pick(comparable)])];
        const where = this.#chance(3) ? this.#pick(comparable.filter(({ spec }) => spec.nullable)) : undefined;
        const isNew = !table.indexes.some((index) => index.columns[0] === columns[0]) && !inKeys(columns[0]);
        if (isNew) table.indexes.push({ columns, where, unique: this.#chance(2), desc: this.#chance(4) });
      },
      dropIndex: () => table.indexes.pop(),
      addForeignKey: () => this.#addForeignKey(table),
      dropForeignKey: () => table.keys.pop(),
      onDelete: () =>
        Object.assign(this.#pick(table.keys) ?? {}, { onDelete: this.#pick(["cascade", "set null", undefined]) }),
      check: () =>
        Object.assign(table, {
          check: this.#pick(untouched.filter(({ spec }) => spec.type === "integer" && !spec.array)),
        }),
      primaryKey: () => {
        const extra = untouched.find(
          ({ spec }) => !spec.nullable && !spec.array && /text|integer|date/.test(spec.type),
        );
        table.key = table.key.length === 1 && extra ? [table.columns[0], extra] : [table.columns[0]];
      },
      counter: ({ spec } = table.columns[0]) =>
        /integer|bigint/.test(spec.type) && Object.assign(spec, { autoIncrement: !spec.autoIncrement }),
      keyType: () => {
        // Every column that refers to the key changes with it.
        const shape = this.#pick([
          { type: "integer" },
          { type: "bigint" },
          { type: "text" },
          { type: "text", maxLength: 20 },
        ]);
        const children = this.tables.flatMap((child) =>
          child.keys.filter(({ parent }) => parent === table).map((key) => [child, key.column]),
        );
        for (const [owner, one] of [[table, table.columns[0]], ...children]) this.#retype(owner, one, shape, false);
      },
    };
  }

  #isBroken(table) {
    const isRepeated = (columns, rows) => {
      const keys = rows
        .map((row) => columns.map((column) => row.get(column)))
        .filter((values) => !values.includes(null));
      return new Set(keys.map(keyOf)).size < keys.length;
    };
    const { rows, columns, indexes, check } = table;
    return (
      rows.some((row) =>
        columns.some((one) => row.get(one) === MISFIT || (row.get(one) === null && !one.spec.nullable)),
      ) ||
      rows.some((row) => row.get(check) < 0) ||
      indexes.some(
        ({ unique, columns, where }) =>
          unique &&
          isRepeated(
            columns,
            rows.filter((row) => !where || row.get(where) === null),
          ),
      )
    );
  }

  /** Makes a few changes at once. Returns their kinds, and whether the stored rows allow them. */
  change() {
    const before = [...this.tables];
    for (const table of before) {
      Object.assign(table, { old: { name: table.name, columns: [...table.columns] }, gone: [] });
      for (const column of table.columns) {
        const shape = keyOf({ ...column.spec, nullable: 0, default: 0 });
        Object.assign(column, {
          touched: false,
          fill: undefined,
          old: { name: column.name, shape, values: table.rows.map((row) => row.get(column)) },
        });
      }
    }
    const kinds = Array.from({ length: 1 + this.#below(4) }, () => {
      const [kind, change] = this.#pick(Object.entries(this.#changes(this.#pick(this.tables))));
      change();
      return kind;
    });

    this.options = { rename: {}, drop: [], fill: {} };
    const { rename, drop, fill } = this.options;
    for (const table of before) {
      if (!this.tables.includes(table)) drop.push(table.old.name);
      else if (table.name !== table.old.name) rename[table.old.name] = table.name;
      for (const column of this.tables.includes(table) ? new Set([...table.old.columns, ...table.columns]) : []) {
        const [from, to] = [`${table.old.name}.${column.old?.name}`, `${table.name}.${column.name}`];
        if (!table.columns.includes(column)) drop.push(from);
        else if (column.old && column.old.name !== column.name) rename[from] = to;
        if (table.columns.includes(column)) fill[to] = column.fill;
      }
    }
    return { kinds, isAllowed: !this.tables.some((table) => this.#isBroken(table)) };
  }

  /** Returns a function that undoes the changes made from now on. */
  checkpoint() {
    const saved = structuredClone(this.tables);
    return () => Object.assign(this, { tables: saved });
  }

  logicalName = (table) => `t${this.tables.indexOf(table)}`;

  schema() {
    const descriptors = this.tables.map((table) => {
      const key = (column) => `c${table.columns.indexOf(column)}`;
      const columns = table.columns.map((column) => [
        key(column),
        { ...column.spec, sqlName: column.name, primaryKey: table.key.includes(column) },
      ]);
      const relations = table.keys.map(({ column, parent, onDelete }, i) => [
        `r${i}`,
        { kind: "belongsTo", table: this.logicalName(parent), foreignKey: key(column), references: "c0", onDelete },
      ]);
      const indexes = table.indexes.map(({ columns, where, unique, desc }) => ({
        columns: columns.map(key),
        unique,
        desc: desc ? [key(columns[0])] : undefined,
        where: where && { [key(where)]: null },
      }));
      const test = (quote) => `${quote}${table.check.name.replaceAll(quote, quote + quote)}${quote} >= 0`;
      // MySQL wants the names of checks to differ between tables.
      table.checkName ??= `positive_${this.#below(1e9)}`;
      const checks = table.check && { [table.checkName]: { sqlite: test('"'), postgres: test('"'), mysql: test("`") } };
      const described = {
        columns: Object.fromEntries(columns),
        relations: Object.fromEntries(relations),
        indexes,
        checks,
      };
      return { name: this.logicalName(table), sqlName: table.name, ...described };
    });
    return defineSchema(descriptors.map(defineTable));
  }

  rowsOf = ({ rows, columns }) =>
    rows.map((row) => Object.fromEntries(columns.map((column, i) => [`c${i}`, row.get(column)])));
}
