// Decides which rows each relation filter inside a scope can see. This runs once, in `with`, so a scope that cannot be
// applied in full is refused there, before any statement is built.
import { PlainmetaError } from "../../../errors.ts";
import { isPlain } from "../../../options.ts";
import type { Relation } from "../../../schema/relations.ts";
import type { AnyTable } from "../../../schema/table.ts";
import { appliesTo, type Scope, type ScopeEntry } from "../../model/scope.ts";
import type { TableOwner } from "../../model/sql-table.ts";
import { isNode, Node } from "../operators.ts";
import { endsCycle, type Hop, type Visit } from "./cycles.ts";
import { matchVisibilityTest } from "./patterns.ts";

const MAX_SUBQUERIES = 1000;
const MAX_PARTS = 200_000;

/** A `some`, `none` or `every` inside a scope, with the scope of the rows that it reads. */
export class ScopedOperator extends Node {
  readonly scope: Scope;

  constructor(kind: string, args: readonly unknown[], scope: Scope) {
    super(kind, args);
    this.scope = scope;
  }
}

/** What is known about the position of a part within a filter. */
interface FilterPosition extends Visit, Pick<Hop, "entry" | "isRequired"> {
  /**
   * The last `with` call whose entries a negated relation filter sees. A later call could otherwise widen the scope,
   * by hiding the rows that a `none` looks for.
   */
  readonly layer: number;
}

export const hasRelationFilter = ({ names }: ScopeEntry, { relations }: AnyTable): boolean =>
  names.some((name) => Object.hasOwn(relations, name));

/** Attaches a scope to each relation filter of one entry. Malformed parts are left for `writeWhere` to report. */
export class ScopeResolver {
  readonly #model: TableOwner;
  readonly #scope: Scope;
  #subqueries = 0;
  #parts = 0;

  constructor(model: TableOwner, scope: Scope) {
    this.#model = model;
    this.#scope = scope;
  }

  resolve(entry: ScopeEntry, table: AnyTable): ScopeEntry {
    return this.#entry(entry, this.#visit(table, [], false), entry.layer);
  }

  #visit(table: AnyTable, hops: readonly Hop[], isNegated: boolean): Visit {
    return { table, relations: this.#model.relations.get(table) ?? [], hops, isNegated };
  }

  #entry(entry: ScopeEntry, visit: Visit, layer: number): ScopeEntry {
    const where = this.#filter(entry.where, { ...visit, entry, layer, isRequired: true });
    return { ...entry, where };
  }

  /** Returns the entries that a related row must match. */
  #entriesOf(visit: Visit, layer: number): ScopeEntry[] {
    const { table, isNegated } = visit;
    const entries = this.#scope.entries.filter((entry) => appliesTo(entry, table));
    return entries.flatMap((entry) => {
      if (isNegated && entry.layer > layer) return [];
      if (!hasRelationFilter(entry, table)) return { ...entry, table: table.name };
      return endsCycle(entry, visit, entries) ? [] : this.#entry(entry, visit, isNegated ? layer : entry.layer);
    });
  }

  /** `relation` is set when `filter` is the value in `{ relationName: value }`. */
  #filter(filter: unknown, context: FilterPosition, relation?: Relation): unknown {
    if (++this.#parts > MAX_PARTS) throw new PlainmetaError("LIMIT_EXCEEDED", "Its filters have too many parts.");
    if (isPlain(filter) && !relation) {
      const pairs = Object.entries(filter).map(([key, value]) => {
        const named = context.relations.find(({ name }) => name === key);
        return [key, named ? this.#filter(value, context, named) : value];
      });
      return Object.fromEntries(pairs);
    }
    if (!isNode(filter)) return filter;

    const kind = filter["~kind"];
    if (relation && ["some", "none", "every"].includes(kind)) return this.#operator(filter, context, relation);
    if (!["and", "or", "not"].includes(kind)) return filter;
    const isRequired =
      context.isRequired && (kind === "and" || matchVisibilityTest(filter, context.relations) !== undefined);
    const inner = { ...context, isRequired, isNegated: context.isNegated !== (kind === "not") };
    const parts = filter["~args"].map((part) => this.#filter(part, inner, relation));
    return new Node(kind, parts);
  }

  #operator(operator: Node, context: FilterPosition, relation: Relation): Node {
    if (++this.#subqueries > MAX_SUBQUERIES) {
      throw new PlainmetaError(
        "LIMIT_EXCEEDED",
        `Its relation filters lead to more than ${MAX_SUBQUERIES} subqueries.`,
      );
    }
    const kind = operator["~kind"];
    const { entry, table: origin, layer } = context;
    const isRequired = context.isRequired && kind === "some";
    const hops = [...context.hops, { entry, origin, relation, operator, isRequired }];
    const isNegated = context.isNegated !== (kind !== "some");

    const target = this.#visit(relation.target, hops, isNegated);
    const entries = this.#entriesOf(target, layer);
    if (relation.link) {
      entries.push(...this.#entriesOf(this.#visit(this.#model.described(relation.link.table), hops, isNegated), layer));
    }
    // `every` looks for the rows that fail its filter, which negates that filter a second time.
    const inner = { ...target, entry: undefined, layer, isRequired, isNegated: isNegated !== (kind === "every") };
    const args = operator["~args"].map((filter) => this.#filter(filter, inner));
    return new ScopedOperator(kind, args, { entries, deleted: this.#scope.deleted });
  }
}
