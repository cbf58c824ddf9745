// PostgreSQL treats a parameter as text if it cannot infer a type. These casts give a fragment its declared type.
import type { Dialect } from "../dialect.ts";

/** A cast to an integer would round a fraction that should be refused, and one from a float keeps only 15 digits. */
const exactNumber = (sql: string): string => `${sql}::text::numeric`;

/** A cast would take a time with no zone to be in the session's zone, and not in UTC. */
function asInstant(sql: string): string {
  // The literals take the type of `sql`, and are equal only as timestamptz. The planner folds this to a constant.
  const isZoned = `CASE WHEN FALSE THEN ${sql} ELSE '2000-01-02 00:00+01' END = '2000-01-01 23:00Z'`;
  const hasOffset = `${sql}::text ~* ':[0-9.]+ ?(Z|[-+][0-9:]+)$'`;
  return `CASE WHEN ${isZoned} OR ${hasOffset} THEN ${sql}::timestamptz ELSE ${sql}::timestamp AT TIME ZONE 'UTC' END`;
}

export const declared: Dialect["declared"] = ({ type, scale }, sql) => {
  switch (type) {
    case "integer":
    case "bigint":
      return { sql: exactNumber(sql) };
    case "decimal":
      return { sql: scale === undefined ? `${sql}::numeric` : `ROUND(${sql}::numeric, ${scale})` };
    case "text":
    case "uuid":
      return { sql: `${sql}::${type}` };
    // Most types of number have no cast to boolean.
    case "boolean":
      return { sql: `${sql}::text::boolean` };
    case "timestamp":
      return { sql: asInstant(sql) };
    // A cast would take a time's day in the session's zone. This only resolves a bare parameter, to text.
    case "date":
      return { sql: `CASE WHEN TRUE THEN ${sql} END` };
    case "blob":
      return { sql: `${sql}::bytea` };
    default:
      return { sql };
  }
};
