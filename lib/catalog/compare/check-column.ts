// Differences in a column that are problems. Each fault is the rest of a sentence whose subject is the column.
import { quoted } from "../../errors.ts";
import { defaultsToNow } from "../../schema/declared.ts";
import type { Column } from "../../schema/descriptor.ts";
import { isForeignText } from "../../sql/dialects/standard.ts";
import { type CatalogColumn, type Reader, type Shape, TIME_FORMATS } from "../catalog.ts";
import { isOtherValue } from "../constants.ts";
import { chooseShape, isLabelList, isUntyped } from "../shapes.ts";
import type { DifferenceKind } from "./differences.ts";
import { type EngineKey, sqlFor } from "./wanted.ts";

const normalizedType = (sqlType = ""): string =>
  sqlType
    .toLowerCase()
    .replace(/\(.*\)| without time zone|"/gs, "")
    .replace(/\bint\b/, "integer")
    .replace(/\s+/g, "");

const list = (values: readonly string[]): string => values.map(quoted).join(", ");

const describeShape = ({ type, format }: Shape): string =>
  type !== "timestamp" ? type : `timestamp with ${format ? `format "${format}"` : "no format"}`;

function enumFault({ type, values }: Column, { shapes: [usual], allowed }: CatalogColumn): string | undefined {
  const labels = usual?.values ?? allowed;
  if (type !== "text" || !labels) return undefined;
  if (!values) {
    // A CHECK on a text column sorts as text, so the descriptor need not repeat it.
    const advice = `is an enum in the database, and needs "values" to sort and filter correctly: ${list(labels)}.`;
    return usual?.ordered ? advice : undefined;
  }
  // The descriptor may be stricter than a check, unless that check is the column's type, as on SQLite.
  const added = usual?.values ? labels.filter((value) => !values.includes(value)) : [];
  const dropped = values.filter((value) => !labels.includes(value));
  const faults = [
    ...(added.length > 0 ? [`allows ${list(added)} in the database, but not in "values"`] : []),
    ...(dropped.length > 0 ? [`has ${list(dropped)} in "values", but not in the database`] : []),
  ];
  return faults.length > 0 ? `${faults.join(", and ")}.` : undefined;
}

/** A database may allow more than the descriptor does, but not less. */
function sizeFault({ maxLength = 0, precision = 0 }: Column, actual: CatalogColumn): string | undefined {
  if (maxLength > (actual.maxLength ?? Infinity)) {
    return `holds ${actual.maxLength} characters in the database, but "maxLength" is ${maxLength}.`;
  }
  const isNarrower = precision > (actual.precision ?? Infinity);
  return isNarrower ? `holds ${actual.precision} digits in the database, but "precision" is ${precision}.` : undefined;
}

/** None of the samples is null. */
export function typeFault(
  reader: Reader,
  column: Column,
  actual: CatalogColumn,
  samples: readonly unknown[],
): string | undefined {
  if (!column.array) return scalarFault(reader, column, actual, samples);
  if (actual.element) {
    const items = { ...column, array: false, sqlType: column.sqlType?.replace(/\[]$/, "") };
    const named = { sqlType: actual.sqlType.replace(/\[]$/, ""), alias: actual.alias?.replace(/\[]$/, "") };
    const fault = scalarFault(reader, items, { ...actual, ...actual.element, ...named }, []);
    return fault && `is an array, whose item type ${fault}`;
  }
  const takesJson = !reader.nativeArrays && (actual.shapes[0]?.type === "json" || actual.also?.includes("json"));
  if (!takesJson) return `is ${actual.sqlType} in the database, but an array in the descriptor.`;
  return samples.every((value) => /^\s*\[/.test(`${value}`)) ? undefined : "holds values that are not JSON lists.";
}

function scalarFault(
  reader: Reader,
  column: Column,
  actual: CatalogColumn,
  samples: readonly unknown[],
): string | undefined {
  const { type, sqlType, scale } = column;
  const differs = (described: string): string =>
    `is ${actual.sqlType} in the database, but ${described} in the descriptor.`;
  const named = [actual.sqlType, actual.alias].some((name) => name && normalizedType(name) === normalizedType(sqlType));
  const isCreatedAsText = reader.engine === "mysql" && isLabelList(column) && /char|text/.test(actual.sqlType);
  if (isForeignText(column) && !isCreatedAsText)
    return named || isUntyped(actual) || sqlType === "ANY" ? undefined : differs(`${sqlType}`);

  const usual = actual.shapes[0];
  // A descriptor that names the declared type may differ from it on purpose, as those from introspect do.
  const allowed = named ? [...actual.shapes, chooseShape(reader, actual, samples).shape] : [usual];
  if (!allowed.some((shape) => shape?.type === type) && !actual.also?.includes(type)) {
    const advice = usual ? "" : ` To read it as text, set "sqlType" to ${quoted(actual.sqlType)}.`;
    return differs(type) + advice;
  }
  if (type === "decimal" && scale !== undefined && usual?.scale !== undefined && scale !== usual.scale) {
    return differs(`of scale ${scale}`);
  }
  const fault = enumFault(column, actual) ?? sizeFault(column, actual) ?? reader.fault?.(column, actual);
  if (fault || reader.holds(column, samples, actual)) return fault;

  const other = TIME_FORMATS.map((format) => ({ type, format })).find(
    (shape) => type === "timestamp" && reader.holds(shape, samples, actual),
  );
  return `holds values that do not fit ${column.values ? '"values"' : describeShape(column)}.${other ? ` They fit ${describeShape(other)}.` : ""}`;
}

/** Only a constant or the current time can be compared. */
function hasOtherDefault(column: Column, actual: CatalogColumn): boolean | undefined {
  const isNow = defaultsToNow(column);
  if (actual.default === undefined) return actual.defaultsToNow && column.type === "timestamp" && !isNow;
  return isNow || isOtherValue(column, actual.default, column.default);
}

/** Compares where NULL is allowed, and what an insert may leave out. A view declares neither. */
export function* constraintFaults(
  column: Column,
  actual: CatalogColumn,
  engine: EngineKey,
): Generator<[DifferenceKind, string]> {
  const filled = actual.hasDefault || actual.autoIncrement || actual.generated;
  // MariaDB cannot declare a generated column NOT NULL.
  if (actual.nullable && !column.nullable && !actual.generated) {
    yield ["surplus", "is nullable in the database, but not in the descriptor."];
  }
  if (column.nullable && !actual.nullable && !actual.keepsOldNulls) {
    yield ["mismatch", "is NOT NULL in the database, but nullable in the descriptor."];
  }
  if (actual.generated && !column.readOnly) yield ["mismatch", 'is computed by the database, and needs "readOnly".'];
  if (column.autoIncrement && !filled) yield ["mismatch", 'has "autoIncrement", but the database does not number it.'];

  const expression = sqlFor(engine, column.defaultSql);
  if (column.default !== undefined && column.default !== null) {
    if (!actual.hasDefault) yield ["mismatch", 'has a "default", but none in the database.'];
    else if (hasOtherDefault(column, actual))
      yield ["surplus", "has another default in the database than in the descriptor."];
  } else if (expression !== undefined && !/^[\s(]*null[\s)]*$/i.test(expression)) {
    if (!filled) yield ["mismatch", 'has a "defaultSql", but no default in the database.'];
  } else if (column.hasDefault && !filled && !actual.nullable) {
    yield ["mismatch", 'has "hasDefault", but no default in the database.'];
  }
}
