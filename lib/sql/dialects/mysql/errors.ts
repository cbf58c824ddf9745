import type { ErrorCode } from "../../../errors.ts";
import type { DatabaseError, Explanation, Violation } from "../explanation.ts";

const ERRORS: Partial<Record<ErrorCode, readonly number[]>> = {
  UNIQUE_VIOLATION: [1062, 1586],
  FOREIGN_KEY_VIOLATION: [1216, 1217, 1451, 1452],
  NOT_NULL_VIOLATION: [1048, 1364],
  CHECK_VIOLATION: [3819, 4025],
  DEADLOCK: [1213],
  SERIALIZATION_FAILURE: [1020],
  BUSY: [1205, 3572],
  INVALID_VALUE: [1264, 1265, 1292, 1366, 1406, 1416, 1690, 3037, 3140, 3643],
  LIMIT_EXCEEDED: [1116, 1117, 1390, 1473],
  CONNECTION_FAILED: [1053, 1153, 1927, 4031],
};

// The guards in writes.ts fail by overflowing, and the message quotes them. MySQL adds brackets that MariaDB omits.
const OUT_OF_RANGE = 1690;
const UPSERT_GUARD = /in '\(?~\(?0\)? \+ \(+`.*?` = values?\(/is;
const SCOPE_GUARD = /in '\(?~\(?0\)? \+ \(?ascii\(\w*'plainmeta_((?:UNIQUE|CHECK)_VIOLATION)'/;

const COLLATION_MIX = [1267, 1270, 1271];
const GENERATED_COLUMN = [1906, 3105];
const CANNOT_CONVERT = [3854, 3988];

// Errors whose messages hold names but no values. For any other, only the key or column that it names is reported.
const VALUE_FREE = [
  ...[1044, 1045, 1048, 1049, 1050, 1052, 1054, 1064, 1142, 1146, 1264, 1265, 1364, 1406, 1451, 1452, 3819, 4025, 4031],
  ...COLLATION_MIX,
  ...GENERATED_COLUMN,
];

const UNSUPPORTED_CHARACTER = "the text has a character, such as an emoji, that the column's character set cannot hold";
// MySQL refuses the union in keys.ts even if the column could hold every key.
const NARROW_KEY =
  "text that is not ASCII cannot be looked up in a list when its column is not Unicode. Convert the column to utf8mb4";

export function explainMysql({ message, errno, sqlState, fatal }: DatabaseError): Explanation {
  if (fatal || (!sqlState && /clos|connection/i.test(message))) return ["CONNECTION_FAILED", message];
  const number = errno as number;
  const suffix = number ? ` (error ${number})` : "";
  if (number === OUT_OF_RANGE) {
    if (UPSERT_GUARD.test(message)) return ["UNIQUE_VIOLATION", "a key other than the upsert's own"];
    const raised = SCOPE_GUARD.exec(message)?.[1];
    if (raised) return [raised as ErrorCode, "a row is outside the scope"];
  }
  // With more than three operands, the message does not list their collations.
  const narrowColumn = number === 1271 || (/\((?!utf8mb4)\w+,IMPLICIT/.test(message) && message.includes("COERCIBLE"));
  if (number === 1267 && narrowColumn && message.endsWith("'UNION'")) return ["INVALID_VALUE", NARROW_KEY + suffix];
  if (CANNOT_CONVERT.includes(number) || (COLLATION_MIX.includes(number) && narrowColumn))
    return ["INVALID_VALUE", UNSUPPORTED_CHARACTER + suffix];
  // MySQL's 4031 ends an idle connection. MariaDB's is about a trigger.
  const listed = number !== 4031 || !/trigger/i.test(message);
  const [found] = Object.entries(ERRORS).find(([, numbers]) => listed && numbers.includes(number)) ?? [];
  const code = (found ?? "DATABASE_ERROR") as ErrorCode;
  // A trigger's own error can hold anything.
  if (number === 1644 || sqlState === "45000") return [code, `a trigger or procedure raised an error${suffix}`];
  const hasNoValue = !sqlState || VALUE_FREE.includes(number) || !message.includes("'");
  const violation = violationIn(code, message);
  const detail = (hasNoValue ? message : withoutValue(code, message, violation)) + suffix;
  return violation ? [code, detail, violation] : [code, detail];
}

function withoutValue(code: ErrorCode, message: string, violation: Violation | undefined): string {
  if (code === "UNIQUE_VIOLATION")
    return `another row has the same value for ${violation?.constraint ? `key '${violation.constraint}'` : "a key"}`;
  // The start of the message names the cause. Any value comes later, in quotes.
  if (code !== "INVALID_VALUE") return message.replace(/(?<![a-z])'.*|'(?!t ).*/is, "...");
  const column = / for column ['`][^ ]*(?= at row \d+$)/.exec(message)?.[0] ?? "";
  if (message.startsWith("Incorrect string value"))
    return UNSUPPORTED_CHARACTER + column.replace(" for column", ", in");
  return `a value is out of range or of the wrong type${column}`;
}

const namesIn = (list = ""): string[] =>
  [...list.matchAll(/`((?:[^`]|``)+)`/g)].map(([, name = ""]) => name.replaceAll("``", "`"));

function violationIn(code: ErrorCode, message: string): Violation | undefined {
  if (code === "UNIQUE_VIOLATION") {
    // MySQL 8 puts the table before the key. The value comes first, and may itself look like this.
    const [, table, constraint] = /.* for key '(?:([^'.]*)\.)?([^']*)'$/s.exec(message) ?? [];
    return { table, constraint };
  }
  if (code === "NOT_NULL_VIOLATION") return { columns: /'(.*?)' /.exec(message)?.slice(1) };
  if (code === "CHECK_VIOLATION") {
    const [constraint = /'(.*)'/.exec(message)?.[1], , table] = namesIn(message);
    return { table, constraint };
  }
  if (code !== "FOREIGN_KEY_VIOLATION") return undefined;
  const parts = /\((.*), CONSTRAINT (.*) FOREIGN KEY \((.*?`)\) REFERENCES (.*?`) \((.*?`)\)/.exec(message) ?? [];
  const [, child, constraint, keys, parent, referred] = parts;
  const [table, columns] = message.includes("a parent row") ? [parent, referred] : [child, keys];
  return {
    table: namesIn(table).at(-1),
    constraint: namesIn(constraint)[0],
    columns: columns ? namesIn(columns) : undefined,
  };
}
