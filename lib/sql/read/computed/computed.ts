// Plans the option `compute`: each descriptor becomes a field.
import { invalidQuery, PlainmetaError, quoted } from "../../../errors.ts";
import {
  ANY,
  checkOptions,
  choice,
  FLAG,
  isCount,
  isPlain,
  type Rules,
  rules,
  sortOf,
  withMethods,
} from "../../../options.ts";
import type { AnyRow } from "../../../schema/objects.ts";
import { named, VALUE_TYPES } from "../../../schema/values.ts";
import { isFragment, writeBracketed } from "../../filter/fragment.ts";
import type { Node } from "../../filter/operators.ts";
import type { Field } from "../../model/field.ts";
import { DEFAULT_SCOPE } from "../../model/scope.ts";
import { columnOf, type Expression, toField } from "./expression.ts";
import { countOf, type Measure, measureOf, typed } from "./measures.ts";
import { type Paths, routeOf } from "./paths.ts";

const MAX_COMPUTED = 64;

interface Kind {
  readonly options: Rules;
  plan(paths: Paths, given: AnyRow, place: string): Expression;
}

function planCount(paths: Paths, { count, where }: AnyRow): Expression {
  return paths.subquery(paths.join(count), () => countOf("*"), { where });
}

function planExists(paths: Paths, { exists, where }: AnyRow): Expression {
  const column = columnOf({ type: "boolean" });
  const { sql } = paths.subquery(paths.join(exists), () => ({ column, sql: "1" }), { where });
  return { column, sql: `(EXISTS ${sql})` };
}

const measureKind = (measure: Measure): Kind => ({
  options: rules({ [measure]: ANY, where: ANY }),
  plan(paths, given, place) {
    const path = given[measure];
    const { relations, key } = routeOf(paths.table, path, { fromMany: true });
    if (relations.length === 0)
      invalidQuery(`"${measure}" ${place} takes "relation.column", not a column of the row itself.`);
    const select = (inner: Paths): Expression => {
      const field = toField(paths.table, path as string, inner.follow({ relations: relations.slice(1), key }));
      return measureOf(inner.table.model.dialect, measure, field);
    };
    return paths.subquery(paths.join(relations[0]), select, { where: given.where });
  },
});

function planPeriod(paths: Paths, given: AnyRow, place: string): Expression {
  const { dialect } = paths.table.model;
  const { column, ref } = paths.field(given.field);
  if (column.array || (column.type !== "timestamp" && column.type !== "date")) {
    invalidQuery(`"period" ${place} needs a timestamp or a date, and ${named(column)} is neither.`);
  }
  if (!dialect.period) invalidQuery(`The dialect ${quoted(dialect.name)} has no "period".`);
  return {
    column: columnOf({ type: "date", nullable: column.nullable }),
    sql: dialect.period(column, ref, given.period as "day"),
  };
}

function planFragment({ table, bindings }: Paths, { sql: fragment, ...descriptor }: AnyRow, place: string): Expression {
  if (descriptor.type === undefined) invalidQuery(`"sql" ${place} needs a "type".`);
  const column = columnOf(descriptor as never);
  if (column.scale !== undefined && column.type !== "decimal") invalidQuery(`"scale" ${place} needs the type decimal.`);
  const { dialect } = table.model;
  const { scale } = column;
  const text = bindings.text(table, (w) => writeBracketed(w, table, fragment as Node));
  const given = scale === undefined ? typed(dialect, column, text).sql : text;
  if (!dialect.declared) {
    return { column, sql: scale === undefined ? given : `ROUND(CAST(${given} AS DECIMAL(65, 30)), ${scale})` };
  }
  const { sql, original, read } = dialect.declared(column, given, text);
  if (original === undefined) return { column, sql, read };
  return { column, sql, read: read ?? dialect.expression(column, original, "read"), readsOriginal: true };
}

// The kinds of computed value, by the key that identifies each in a descriptor.
const KINDS: Readonly<Record<string, Kind>> = {
  count: { options: rules({ count: ANY, where: ANY }), plan: planCount },
  exists: { options: rules({ exists: ANY, where: ANY }), plan: planExists },
  sum: measureKind("sum"),
  avg: measureKind("avg"),
  min: measureKind("min"),
  max: measureKind("max"),
  period: { options: rules({ period: choice("year", "month", "day"), field: ANY }), plan: planPeriod },
  sql: {
    options: rules({
      sql: ["a fragment", isFragment],
      type: choice(...Object.keys(VALUE_TYPES)),
      nullable: FLAG,
      scale: ["a whole number from 0 to 30", (value) => isCount(value) && value <= 30],
      codec: withMethods("encode", "decode"),
    }),
    plan: planFragment,
  },
};

function planValue(paths: Paths, given: unknown, place: string): Expression {
  if (typeof given === "string") return paths.follow(routeOf(paths.table, given));
  if (!isPlain(given)) {
    const found = isFragment(given) ? "a bare fragment" : sortOf(given);
    invalidQuery(
      `The descriptor ${place} must be a path, or an object such as { count } or { type, sql }, not ${found}.`,
    );
  }
  const names = Object.keys(KINDS);
  const kind = KINDS[names.find((name) => given[name] !== undefined) ?? ""];
  if (!kind) invalidQuery(`The descriptor ${place} needs one of ${names.map(quoted).join(", ")}.`);
  checkOptions(given, kind.options, place);
  return kind.plan(paths, given, place);
}

function planField(paths: Paths, name: string, given: unknown): Field {
  const { table } = paths;
  const subject = `computed value ${quoted(name)} ${table.place}`;
  if (table.byKey.has(name) || table.hasRelation(name)) invalidQuery(`The ${subject} would hide a column or relation.`);
  if (name === "__proto__") invalidQuery(`The ${subject} needs another name.`);
  return toField(table, name, planValue(paths, given, `of ${subject}`));
}

/**
 * `planField` with a cache, which saves a tenth of the time of a page with counts. It covers descriptors of one key,
 * such as `{ count: "likes" }`, whose SQL is always the same unless there is a scope or a lock.
 */
function cachedField(paths: Paths, name: string, given: unknown): Field {
  const { cache, model } = paths.table;
  const isCacheable = model.scope === DEFAULT_SCOPE && !paths.bindings.relatedLock && isPlain(given);
  const [kind, other] = isCacheable ? Object.keys(given) : [];
  if (kind === undefined || other !== undefined) return planField(paths, name, given);
  const subject = (given as AnyRow)[kind];
  const known = cache.measures.get(name);
  if (known?.kind === kind && known.subject === subject) return known.field;
  const field = planField(paths, name, given);
  // A NUL marks a value that the dialect has bound, which belongs to this read only.
  if (!field.ref.includes("\0")) cache.measures.set(name, { kind, subject, field });
  return field;
}

/** The computed values by name. One that is undefined is left out. */
export function planComputed(paths: Paths, compute: AnyRow): Map<string, Field> {
  const { table } = paths;
  const names = Object.keys(compute).filter((name) => compute[name] !== undefined);
  if (names.length > MAX_COMPUTED) {
    throw new PlainmetaError("LIMIT_EXCEEDED", `A read ${table.place} computes more than ${MAX_COMPUTED} values.`);
  }
  const fields = new Map<string, Field>();
  for (const name of names) fields.set(name, cachedField(paths, name, compute[name]));
  return fields;
}
