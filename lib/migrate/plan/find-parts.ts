// Finds the stored part that a described index, key or check stands for. An adopted database has names of its own, so
// parts are matched by what they hold, and a name only decides between equals.
import { isIndexHelper, sameSet } from "../../catalog/catalog.ts";
import { sameList, sqlNames, type WantedForeignKey, type WantedTable } from "../../catalog/compare/wanted.ts";
import { isOtherValue } from "../../catalog/constants.ts";
import { checksOf, conditionOf } from "../../catalog/readers/expressions.ts";
import { closing, is } from "../../catalog/readers/tokens.ts";
import type { IndexIdentity } from "../../ddl/index-identity.ts";
import type { Column } from "../../schema/descriptor.ts";
import type { Definitions, StoredTable } from "./definitions.ts";
import type { Part, QualifiedName } from "./parts.ts";

export const nameOf = ({ sqlSchema, sqlName }: WantedTable): QualifiedName => ({ schema: sqlSchema, name: sqlName });

export class PartFinder {
  readonly #definitions: Definitions;
  readonly #table: StoredTable;
  readonly #fold: (column: string) => string;

  constructor(definitions: Definitions, table: StoredTable, foldColumn: (name: string) => string) {
    this.#definitions = definitions;
    this.#table = table;
    this.#fold = foldColumn;
  }

  all(kind: Part["kind"]): Part[] {
    return this.#table.parts.filter((part) => part.kind === kind);
  }

  named(kind: Part["kind"], name: string): Part | undefined {
    return this.all(kind).find((part) => part.name !== undefined && this.#fold(part.name) === this.#fold(name));
  }

  /** The table's columns that a part uses, by their stored names. */
  columnsOf(part: Part): string[] {
    const names = this.#definitions.parser.mentions(part).map(this.#fold);
    return this.all("column").flatMap(({ name = "" }) => (names.includes(this.#fold(name)) ? name : []));
  }

  uses(part: Part, column: string): boolean {
    return this.#definitions.parser.mentions(part).some((name) => this.#fold(name) === this.#fold(column));
  }

  hasColumns(part: Part, columns: readonly Column[], ordered = true): boolean {
    return (ordered ? sameList : sameSet)(part.columns.map(this.#fold), sqlNames(columns).map(this.#fold));
  }

  /** The stored indexes that hold the same as a described one, with the one that has its name first. */
  indexes({ index, usualName, helper }: IndexIdentity): Part[] {
    const hasName = ({ name }: Part): boolean => this.#fold(name ?? "") === this.#fold(usualName);
    const isSame = (part: Part): boolean => {
      if (part.columns.some(isIndexHelper)) return part.columns.includes(helper) || hasName(part);
      if (part.unique !== index.unique || !this.hasColumns(part, index.columns, !index.unique)) return false;
      const tokens = this.#definitions.parser.tokens(part.sql);
      if (hasName(part)) return true;
      if (tokens.filter((token) => is(token, "desc")).length !== (index.desc?.length ?? 0)) return false;
      const where = tokens.findIndex((token) => is(token, "where"));
      const tests = where < 0 ? new Map() : conditionOf(tokens.slice(where + 1));
      return (
        tests?.size === index.where.length &&
        index.where.every(([column, value]) => {
          const [, stored] = [...tests].find(([name]) => this.#fold(name) === this.#fold(column.sqlName)) ?? [];
          return stored === null || value === null
            ? stored === value
            : stored !== undefined && !isOtherValue(column, stored, value);
        })
      );
    };
    return this.all("index")
      .filter(isSame)
      .sort((a, b) => Number(hasName(b)) - Number(hasName(a)));
  }

  foreignKey({ columns, parent }: WantedForeignKey): Part | undefined {
    const definitions = this.#definitions;
    const isToParent = (part: Part) =>
      definitions.keyOf(definitions.parser.parentOf(part, this.#table)) === definitions.keyOf(nameOf(parent));
    return this.all("foreignKey").find((part) => this.hasColumns(part, columns, false) && isToParent(part));
  }

  /** The check that holds a column to its `values`, or to JSON. */
  valueCheck(table: WantedTable, { sqlName, values, type, array }: Column): Part | undefined {
    const candidates = this.#checksOn(table, sqlName);
    // MySQL has the values in hex if one is unusual, and then only the name tells.
    const byName = candidates.find(
      ({ part, fact }) => !fact && /_(check|[\da-f]{8})$/.test(`${part.name}`) && /\bin\b/i.test(part.sql),
    );
    const found =
      candidates.find(({ fact }) =>
        fact?.json ? type === "json" || array : values && sameSet(values, fact?.allowed ?? []),
      ) ??
      (values && (byName ?? candidates.find(({ fact }) => values.every((value) => fact?.allowed?.includes(value)))));
    return found?.part;
  }

  /** The check from which `introspect` took a column's `maxLength`. */
  lengthCheck(table: WantedTable, { sqlName, maxLength }: Column): Part | undefined {
    return maxLength
      ? this.#checksOn(table, sqlName).find(({ fact }) => fact?.maxLength === maxLength)?.part
      : undefined;
  }

  /** The checks on this column alone that are not among the table's `checks`, each with its limit if it can be parsed. */
  #checksOn({ checks }: WantedTable, column: string) {
    const described = checks.map(({ name }) => this.named("check", name));
    const parts = this.all("check").filter(
      (part) => !described.includes(part) && this.uses(part, column) && this.columnsOf(part).length === 1,
    );
    return parts.map((part) => {
      const tokens = this.#definitions.parser.tokens(part.sql);
      const open = tokens.findIndex((token) => is(token, "("));
      const facts = checksOf(tokens.slice(open + 1, closing(tokens, open)));
      return { part, fact: facts.length === 1 ? facts[0] : undefined };
    });
  }
}
