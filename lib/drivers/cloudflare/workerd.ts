// What D1 and Durable Objects have in common: the SQLite of workerd, Cloudflare's runtime.
import { invalidValue } from "../../errors.ts";
import type { Dialect, Param } from "../../sql/dialects/dialect.ts";
import { findLongText } from "../../sql/dialects/sqlite/search.ts";
import { sqlite } from "../../sql/dialects/sqlite/sqlite.ts";
import { bareSql, isQuery } from "../sqlite/text.ts";

const isAscii = (char: string): boolean => char < "\x80";

/** Returns the upper- and lower-case forms of a letter that are single non-ASCII characters. The first is canonical. */
function casesOf(char: string): string[] {
  const cases = [char.toLowerCase().toUpperCase(), char.toLowerCase(), char];
  return [...new Set(cases)].filter((one) => [...one].length === 1 && !isAscii(one));
}

/**
 * workerd limits a pattern to 50 bytes, which a class such as [aA] for each letter would use up in 12 letters. So the
 * text is converted to upper case instead: with upper(), which handles only ASCII, and with one replace() for each
 * other letter in the pattern.
 */
const ilike: Dialect["ilike"] = (sql, pattern, bind) => {
  const replaced = new Map<string, string>();
  const capital = (char: string): string => {
    if (isAscii(char)) return char.toUpperCase();
    const [first = char, ...others] = casesOf(char);
    for (const other of others) replaced.set(other, first);
    return first;
  };
  const folded = (): string =>
    [...replaced].reduce((text, [from, to]) => `replace(${text}, '${from}', '${to}')`, `upper(${sql})`);

  // A search for a phrase needs no pattern, and so has no limit.
  const phrase = /^%((?:!.|[^!%_])+)%$/su.exec(pattern)?.[1];
  if (phrase) {
    const sought = phrase.replace(/!?(.)/gsu, (_, char) => capital(char));
    return `instr(${folded()}, ${bind(sought)}) > 0`;
  }
  const glob = pattern.replace(/!?(.)/gsu, (token, char) => {
    if (token === "%" || token === "_") return token === "%" ? "*" : "?";
    return "*?[".includes(char) ? `[${char}]` : capital(char);
  });
  return `${folded()} GLOB ${bind(glob)}`;
};

/** Converts the text to upper case as `ilike` does, and then needs no pattern. */
const findAnyCase: Dialect["findAnyCase"] = (sql, kind, letters, bind) => {
  let folded = `upper(${sql})`;
  for (const [capital, ...others] of new Map(letters.map((cases) => [cases[0], cases])).values()) {
    for (const other of others) if (!isAscii(other)) folded = `replace(${folded}, '${other}', '${capital}')`;
  }
  const sought = letters.map(([capital]) => capital).join("");
  if (kind === "endsWith" && sought) return `substr(${folded}, ${bind(-letters.length)}) = ${bind(sought)}`;
  return `instr(${folded}, ${bind(sought)}) ${kind === "startsWith" ? "= 1" : "> 0"}`;
};

// SQLite reports "out of memory" when a statement compiles to more instructions than workerd allows.
const LIMITS = /too complex|too long|too big|too many|^out of memory/;

export function workerdDialect(): Dialect {
  return {
    ...sqlite,
    maxParams: 100,
    ilike,
    findAnyCase,
    findText: findLongText(50),
    explain(error) {
      const message = error.message.replace(/^(D1_\w+: |Error: )+|: SQLITE_[A-Z_]+( \(extended: \w+\))?$/g, "");
      if (/^Network connection lost/.test(message)) return ["CONNECTION_FAILED", message];
      if (message.startsWith("To execute a transaction"))
        return ["INVALID_QUERY", "Cloudflare does not let SQL begin or end a transaction"];
      if (/^not authorized|is prohibited$/.test(message))
        return ["DATABASE_ERROR", `Cloudflare does not allow this SQL (${message})`];
      // D1 reports a deferred foreign key that fails at the commit inside a notice of its own.
      const explanation = sqlite.explain({
        message: message.replace(/^Durable Object was reset.*?were violated: /, ""),
      });
      return explanation[0] === "DATABASE_ERROR" && LIMITS.test(message) ? ["LIMIT_EXCEEDED", message] : explanation;
    },
  };
}

/** The SQL before, between and after its placeholders. */
export function splitAtPlaceholders(sql: string): string[] {
  const pieces = [];
  let start = 0;
  for (const { index } of bareSql(sql).matchAll(/\?(?!\d)/g)) {
    pieces.push(sql.slice(start, index));
    start = index + 1;
  }
  return [...pieces, sql.slice(start)];
}

/**
 * workerd rejects bigints and binds every number as a float, which makes `7 / ?` a float and stores "5.0" in a text
 * column. So integers are cast. The plus removes the cast's affinity, which a bound integer would not have.
 */
export function withIntegers(pieces: readonly string[], params: readonly Param[]): [sql: string, ...values: Param[]] {
  let sql = pieces[0] as string;
  for (let i = 1; i < pieces.length; i++) {
    const value = params[i - 1];
    sql += (typeof value === "bigint" || Number.isSafeInteger(value) ? "+CAST(? AS INTEGER)" : "?") + pieces[i];
  }
  return [sql, ...params.map((value) => (typeof value === "bigint" ? `${value}` : value))];
}

/** Converts blobs to bytes, in place. D1 returns them as arrays of numbers. */
export function withBytes(rows: unknown[][]): unknown[][] {
  for (const row of rows) {
    for (let i = 0; i < row.length; i++) {
      if (typeof row[i] === "object" && row[i] !== null) row[i] = new Uint8Array(row[i] as ArrayBuffer);
    }
  }
  return rows;
}

const mayBeRounded = (value: unknown): boolean =>
  typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) <= 2 ** 63;

/**
 * workerd silently rounds large integers. The builder reads those as text, but the user's own SQL may not. If its rows
 * may have been rounded, this returns a query to run instead, and a function that decodes that query's rows.
 */
export function exactIntegerQuery(
  sql: string,
  rows: unknown[][],
): { sql: string; read(rows: unknown[][]): unknown[][] } | undefined {
  const suspect = rows.find((row) => row.some(mayBeRounded));
  if (!suspect) return undefined;
  if (!isQuery(sql))
    invalidValue("The statement ran, but Cloudflare rounds integers past 2^53. Return CAST(column AS TEXT).");
  const mark = crypto.randomUUID();
  const names = suspect.map((_, i) => `c${i}`);
  const marked = names.map((name) => `iif(typeof(${name}) = 'integer', '${mark}' || ${name}, ${name})`);
  const [query = ""] = /^[^;]*/.exec(bareSql(sql)) ?? [];
  const exact = (value: unknown): unknown =>
    typeof value === "string" && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value;
  return {
    sql: `WITH _own (${names}) AS MATERIALIZED (${sql.slice(0, query.length)}\n) SELECT ${marked} FROM _own`,
    read: (again) => again.map((row) => row.map(exact)),
  };
}
