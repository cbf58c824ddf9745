import { invalidQuery, PlainmetaError, quoted, unknownName } from "../../../errors.ts";
import { writeTables, writeWhere } from "../../filter/where.ts";
import type { Field } from "../../model/field.ts";
import { equalKeys, isToMany, type Join, refs, type SqlTable } from "../../model/sql-table.ts";
import type { Writer } from "../../writer.ts";
import { breakTies, type Term, writeOrder } from "../order.ts";
import { type Bindings, type Expression, toField } from "./expression.ts";

const MAX_PATH_LENGTH = 8;
const MAX_JOINS = 32;

/** A path, split into the relations that it follows and the column that it ends at. */
export interface Route {
  readonly relations: readonly string[];
  readonly key: string;
}

/** A related row that is joined, and those of its columns that are used. */
interface JoinedRow {
  readonly join: Join;
  readonly alias: string;
  /** The SQL of the key that it is joined on, in the previous row of the path. */
  readonly own: readonly string[];
  readonly fields: Set<Field>;
}

/** Splits a path. Only with `fromMany` may its first relation lead to several rows. */
export function routeOf(start: SqlTable, path: unknown, { fromMany = false } = {}): Route {
  const relations: string[] = [];
  let table = start;
  let rest = path;
  while (typeof rest === "string" && !table.byKey.has(rest)) {
    const text = rest;
    // A name may have dots of its own, so the longest one that matches wins.
    const [name] = Object.keys(table.definition.relations)
      .filter((one) => text.startsWith(`${one}.`))
      .sort((a, b) => b.length - a.length);
    if (name === undefined) refuseName(table, text);
    const join = table.join(name);
    if (isToMany(join) && !(fromMany && relations.length === 0)) {
      invalidQuery(
        `The path ${quoted(path)} ${start.place} goes through ${quoted(name)}, which has many rows. Compute a count, min or max of them.`,
      );
    }
    if (relations.push(name) > MAX_PATH_LENGTH) {
      throw new PlainmetaError(
        "LIMIT_EXCEEDED",
        `A path ${start.place} follows more than ${MAX_PATH_LENGTH} relations.`,
      );
    }
    table = join.target;
    rest = text.slice(name.length + 1);
  }
  return { relations, key: table.field(rest).key };
}

function refuseName(table: SqlTable, text: string): never {
  if (table.hasRelation(text)) invalidQuery(`${quoted(text)} ${table.place} is a relation. Name one of its columns.`);
  return text.includes(".") ? table.unknownRelation(text.slice(0, text.indexOf("."))) : table.unknownColumn(text);
}

function use(row: JoinedRow, field: Field): string {
  row.fields.add(field);
  return `${row.alias}._c${field.index}`;
}

/**
 * Writes the ORDER BY and LIMIT for a to-one relation that finds several rows. They pick the same row as an include.
 */
function writeFirst(w: Writer, table: SqlTable): void {
  const order: Term[] = [];
  breakTies(table, order);
  writeOrder(w, table, order).add(w.dialect.limit(1, undefined, w.bind));
}

/** Writes a subquery over a relation's rows, from its FROM to the end of its condition. */
function writeRelated(w: Writer, join: Join, own: readonly string[], paths?: Paths): Writer {
  const lead = writeTables(w.add(" FROM "), { target: join.target, link: join.link, paths });
  return w.add(lead).add(equalKeys(join.match, (i) => own[i]));
}

/** Joins a related row as a subquery with renamed columns, so that no name in a fragment becomes ambiguous. */
function writeJoin(w: Writer, row: JoinedRow): void {
  const { join, own, fields } = row;
  const { target, match } = join;
  const isByKey = target.key.every((field) => match.includes(field));
  const keys = (isByKey ? match : target.key).map((field) => use(row, field));
  const columns = Array.from(fields, (field) => `${field.ref} AS _c${field.index}`);
  writeTables(w.add(` LEFT JOIN (SELECT ${columns.join(", ")} FROM `), { target });
  w.add(`) AS ${row.alias} ON `);
  if (isByKey) w.add(keys.map((key, i) => `${key} = ${own[i]}`).join(" AND "));
  else {
    writeFirst(writeRelated(w.add(`(${keys.join(", ")}) = (SELECT ${refs(target.key)}`), join, own), target);
    w.add(")");
  }
}

/** What can be read from the rows of one FROM: its table's columns, paths, and subqueries over its relations. */
export class Paths {
  readonly table: SqlTable;
  readonly bindings: Bindings;
  /** The read's computed values, once they are planned. They cannot refer to each other. */
  computed: ReadonlyMap<string, Field> | undefined = undefined;
  /** A locking clause would lock joined rows too, or be refused. So in a locked read, every path is a subquery. */
  locked: boolean;
  /** How many subqueries it is inside, which keeps their aliases apart. */
  readonly #level: number;
  #joined: Map<string, JoinedRow> | undefined = undefined;

  constructor(table: SqlTable, bindings: Bindings, level = 0) {
    this.table = table;
    this.bindings = bindings;
    this.#level = level;
    this.locked = bindings.relatedLock !== undefined;
  }

  /** Looks up a name in `orderBy`, `groupBy` or a measure: a computed value, a column or a path. */
  field(name: unknown): Field {
    const { table, computed } = this;
    const field = computed?.get(name as string) ?? table.byKey.get(name as string);
    if (field) return field;
    if (computed && typeof name === "string" && !name.includes(".") && !table.hasRelation(name)) {
      const known = [...computed.keys(), ...table.byKey.keys()];
      invalidQuery(unknownName("column or computed value", name, known, table.place));
    }
    return toField(table, name as string, this.follow(routeOf(table, name)));
  }

  follow({ relations, key }: Route): Expression {
    let { table } = this;
    let sqlOf = (field: Field): string => field.ref;
    for (const [i, name] of relations.entries()) {
      const join = this.join(name, table);
      const own = join.own.map(sqlOf);
      if (this.locked || join.target.key.length === 0) {
        return this.subquery(join, (inner) => inner.follow({ relations: relations.slice(i + 1), key }), {
          own,
          first: true,
        });
      }
      const row = this.#joinRow(relations.slice(0, i + 1).join("\0"), join, own);
      sqlOf = (field) => use(row, field);
      table = join.target;
    }
    const field = table.field(key);
    return { column: relations.length > 0 ? { ...field.column, nullable: true } : field.column, sql: sqlOf(field) };
  }

  #joinRow(id: string, join: Join, own: readonly string[]): JoinedRow {
    this.#joined ??= new Map();
    const row = this.#joined.get(id) ?? {
      join,
      own,
      alias: `_p${this.#level}_${this.#joined.size}`,
      fields: new Set(),
    };
    if (this.#joined.set(id, row).size <= MAX_JOINS) return row;
    throw new PlainmetaError(
      "LIMIT_EXCEEDED",
      `The paths ${this.table.place} follow more than ${MAX_JOINS} relations.`,
    );
  }

  /** A relation, under an alias that a subquery can use. */
  join(name: unknown, table = this.table): Join {
    return table.join(name, `_s${this.#level}`);
  }

  /** A subquery that evaluates `select` over a relation's rows, or with `first`, over only the first of them. */
  subquery(
    join: Join,
    select: (inner: Paths) => Expression,
    { own = join.own.map((field) => field.ref), where = undefined as unknown, first = false },
  ): Expression {
    const { target } = join;
    const inner = new Paths(target, this.bindings, this.#level + 1);
    const { column, sql, read = target.model.dialect.expression(column, sql, "read") } = select(inner);
    const rest = this.bindings.text(target, (w) => {
      writeRelated(w, join, own, inner);
      if (where !== undefined) writeWhere(w.add(" AND "), target, where);
      if (first) writeFirst(w, target);
      w.add(this.bindings.relatedLock ?? "");
    });
    return {
      column: first ? { ...column, nullable: true } : column,
      sql: `(SELECT ${sql}${rest})`,
      read: `(SELECT ${read}${rest})`,
    };
  }

  writeJoins(w: Writer): void {
    if (this.#joined) for (const row of this.#joined.values()) writeJoin(w, row);
  }
}
