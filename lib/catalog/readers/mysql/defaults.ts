// Column defaults. MariaDB lists every default as SQL, and MySQL 8 lists a constant as its bare value.
import { fromHex, hex } from "../../../schema/bytes.ts";
import { singleQuote } from "../../../sql/dialects/standard.ts";
import { sql } from "../../../sql/filter/fragment.ts";
import type { CatalogColumn, CatalogTable, RunQuery } from "../../catalog.ts";
import { constantOf } from "../expressions.ts";
import { orNothing } from "../samples.ts";
import { tokensOf } from "../tokens.ts";
import { expressionOf, isGarbled, QUOTING, type Server } from "./expressions.ts";

export interface DefaultRow {
  declared: string;
  collation: string | null;
  defaultText: string | null;
  extra: string;
}

type Default = Pick<CatalogColumn, "hasDefault" | "default" | "defaultSql" | "inexactDefault">;

const isBinary = (type: string): boolean => /^(\w*blob|\w*binary)/.test(type);

/** MySQL 8 lists no collation for the binary character set. */
export const isBinaryList = ({ declared, collation }: DefaultRow): boolean =>
  /^(enum|set)\(/.test(declared) && (collation === "binary" || collation === null);

export function defaultOf(row: DefaultRow, server: Server): Default {
  const { declared, defaultText: text, extra } = row;
  const isSql = server.mariadb || /default_generated/i.test(extra);
  if (text === null || (isSql && text === "NULL")) return { hasDefault: false };
  if (declared.startsWith("bit(") && /^b'[01]+'$/.test(text)) {
    return { hasDefault: true, default: declared === "bit(1)" ? text[2] : undefined, defaultSql: text };
  }

  const expression = isSql ? expressionOf(text, server) : undefined;
  const isHex = isBinary(declared) && /^0x[\da-f]+$/i.test(text);
  const constant = !expression ? text : isHex ? `\\x${text.slice(2)}` : constantOf(expression.tokens);
  const exactSql = expression?.lossy ? undefined : expression?.sql;
  if (constant === undefined) return { hasDefault: true, defaultSql: exactSql };

  // MySQL 8 lists bytes only as far as the first zero, and both servers round a FLOAT to six digits.
  const isCut = !isSql && (isBinary(declared) || isBinaryList(row));
  const isRounded = declared.startsWith("float") && /\d{6}/.test(constant.replace(".", ""));
  if (!isCut && !isRounded && !isGarbled(constant)) {
    return { hasDefault: true, default: constant, defaultSql: exactSql ?? singleQuote(text.replaceAll("\\", "\\\\")) };
  }
  // MySQL 8 keeps the SQL of a constant that was declared in parentheses.
  return isSql && !server.mariadb
    ? { hasDefault: true, defaultSql: exactSql }
    : { hasDefault: true, inexactDefault: true };
}

/** `plainmeta/ddl` writes text that has a backslash or an emoji in this form. */
const HEX_TEXT = /^convert\((?:x'|0x)([\da-f]*)'? using utf8mb4\)$/i;

function constantIn(defaultSql: string, sqlType: string): string | undefined {
  const digits = HEX_TEXT.exec(defaultSql)?.[1];
  const isString = /^(_utf8\w*)?'/.test(defaultSql);
  const string = isString ? constantOf(tokensOf(defaultSql, QUOTING)) : undefined;
  const text = digits === undefined ? string : new TextDecoder().decode(fromHex(digits));
  return text !== undefined && isBinary(sqlType) ? `\\x${hex(new TextEncoder().encode(text))}` : text;
}

/**
 * Asks the server for a default's value. DEFAULT() needs a row, and the table may have none, so the outer join supplies
 * one. The LIMIT makes the server build a temporary table, which inherits the default.
 */
async function selectDefault(query: RunQuery, table: CatalogTable, column: CatalogColumn): Promise<string | undefined> {
  const name = sql.id(column.name);
  const binary = isBinary(column.sqlType);
  // As a double, a FLOAT shows all its digits.
  const value = column.sqlType.startsWith("float") ? sql`DEFAULT(${name}) + 0e0` : sql`DEFAULT(${name})`;
  const [row] = await orNothing(
    query<{ value: string | null }>(sql`
      SELECT CAST(${binary ? sql`HEX(${value})` : value} AS CHAR) AS value FROM (
        SELECT ${name} FROM (SELECT 1) AS _one LEFT JOIN ${sql.id(table.schema, table.name)} ON FALSE LIMIT 1
      ) AS _row`),
  );
  if (typeof row?.value !== "string") return undefined;
  return binary ? `\\x${row.value}` : row.value;
}

export async function exactDefault(
  query: RunQuery,
  table: CatalogTable,
  column: CatalogColumn,
): Promise<string | undefined> {
  return column.inexactDefault
    ? selectDefault(query, table, column)
    : constantIn(column.defaultSql ?? "", column.sqlType);
}
