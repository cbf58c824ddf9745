// Conversions of a fragment to its declared type, for MySQL and MariaDB. A cast there turns what it cannot read into 0
// or NULL with no error, so the original is read, for the decoder to refuse.
import type { Dialect } from "../dialect.ts";

const asDecimal = (sql: string): string => `CAST(${sql} AS DECIMAL(65, 30))`;

/**
 * As a float, 19.99 * 1.5 is just under 29.985, and would round down. So a float is first cut to its 15 reliable
 * digits.
 */
function rounded(sql: string, scale: number): string {
  // COALESCE has the type of both its arguments, and only a float prints without the trailing zero.
  const isFloat = `CONCAT(COALESCE(IF(FALSE, ${sql}, NULL), 0.10)) = '0.1'`;
  const places = `GREATEST(14 - FLOOR(LOG10(ABS(${sql}) + 1e-30)), ${scale + 1})`;
  return `ROUND(ROUND(${asDecimal(sql)}, IF(${isFloat}, LEAST(${places}, 30), 30)), ${scale})`;
}

/** The converted value, or the original's text if that is not a number. */
function unlessText(sql: string, converted: string): string {
  const text = `CAST(${sql} AS CHAR)`;
  return `IF(${text} REGEXP '^ *[-+.0-9][-+.0-9eE]* *$', ${converted}, ${text})`;
}

/** MariaDB's cast ignores an offset. */
function asTime(sql: string): string {
  const text = `CAST(${sql} AS CHAR)`;
  const shifted = `CONVERT_TZ(LEFT(${text}, CHAR_LENGTH(${text}) - 6), RIGHT(${text}, 6), '+00:00')`;
  return `CAST(IF(${text} LIKE '%:%:%:%', ${shifted}, REPLACE(${text}, 'Z', '')) AS DATETIME(6))`;
}

export const declared: Dialect["declared"] = ({ type, scale }, sql) => {
  switch (type) {
    case "integer":
      return { sql: `(${sql} + 0)`, original: sql };
    case "bigint":
      return { sql: `CAST(${sql} AS DECIMAL(65))`, original: sql };
    // A quotient of decimals is compared with more digits than it is printed with, so its float is read.
    case "real": {
      // MySQL prints every digit of a float only inside JSON.
      const float = `CAST(JSON_EXTRACT(JSON_ARRAY(${sql} + 0e0), '$[0]') AS CHAR)`;
      return { sql: `(${sql} + 0e0)`, original: unlessText(sql, float) };
    }
    // With no scale, it is compared by the digits that are printed, which are the ones that a cursor holds.
    case "decimal":
      return scale === undefined
        ? { sql: asDecimal(`CAST(${sql} AS CHAR)`), original: sql }
        : { sql: rounded(sql, scale), original: unlessText(sql, rounded(sql, scale)) };
    // CONCAT keeps the collation of what is text already.
    case "text":
      return { sql: `CONCAT(${sql})` };
    case "uuid":
      return { sql: `CAST(${sql} AS CHAR)` };
    case "timestamp":
      return { sql: asTime(sql), original: sql };
    case "blob":
      return { sql: `CAST(${sql} AS BINARY)` };
    default:
      return { sql };
  }
};
