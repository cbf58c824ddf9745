import type { TableDescriptor } from "../../../schema/descriptor.ts";
import type { Flat, IsLoose, ValueOf } from "../../../schema/row-types.ts";
import type { Descriptors } from "../../../schema/schema.ts";
import type { Condition, Having } from "../../filter/filter-types.ts";
import type { Compute, ComputedColumns, Measurable, Measured } from "./computed.ts";
import type { Always, Dependent, Given, GivenKeys, List, Names, Some } from "./given.ts";
import type { ColumnAt, Further, KeysOfType } from "./paths.ts";
import type { Ordering } from "./query.ts";

type Computed<S extends Descriptors, D extends TableDescriptor, O> = ComputedColumns<S, D, Given<O, "compute">>;

/** The columns, computed values and paths that an option may name. */
type Allowed<S extends Descriptors, D extends TableDescriptor, O, Option, Type> =
  KeysOfType<D["columns"], Type> | KeysOfType<Computed<S, D, O>, Type> | Further<S, D, Names<Given<O, Option>>, Type>;

type OneOrMore<Name> = Name | List<Name>;

type Measuring<S extends Descriptors, D extends TableDescriptor, O, M extends keyof Measurable> = OneOrMore<
  Allowed<S, D, O, M, Measurable[M]>
>;

export interface AggregateOptions<S extends Descriptors, D extends TableDescriptor, O> {
  readonly where?: Condition<D, S>;
  /** Values of each row, to group by or to measure. */
  readonly compute?: Dependent<O, Compute<S, D, Given<O, "compute">>>;
  readonly groupBy?: OneOrMore<Allowed<S, D, O, "groupBy", unknown>>;
  readonly count?: boolean;
  readonly countDistinct?: Measuring<S, D, O, "countDistinct">;
  readonly sum?: Measuring<S, D, O, "sum">;
  readonly avg?: Measuring<S, D, O, "avg">;
  readonly min?: Measuring<S, D, O, "min">;
  readonly max?: Measuring<S, D, O, "max">;
  /** A filter on groups and measures. A measure is named as in `"count"` and `"sum.price"`. */
  readonly having?: Dependent<O, Having<Outputs<S, D, O>>>;
  readonly orderBy?: Dependent<O, Ordering<keyof Outputs<S, D, O>>>;
  readonly limit?: number;
  readonly offset?: number;
}

/** The column descriptors for the names that an option lists. */
type Named<S extends Descriptors, D extends TableDescriptor, O, Option> = {
  [Name in Names<Given<O, Option>> & string]: IsLoose<D> extends true
    ? "json"
    : Name extends keyof Computed<S, D, O>
      ? Computed<S, D, O>[Name]
      : ColumnAt<S, D, Name>;
};

type MeasureName<O, M = GivenKeys<O> & keyof Measurable> = M extends string
  ? `${M}.${Names<Given<O, M>> & string}`
  : never;

/** The groups and measures, as columns by the names that `having` and `orderBy` use. */
type Outputs<S extends Descriptors, D extends TableDescriptor, O> = Named<S, D, O, "groupBy"> & {
  [K in true extends Given<O, "count"> ? "count" : never]: "integer";
} & {
  [K in MeasureName<O>]: K extends `${infer M}.${infer Name}` ? Measured<M, Given<Named<S, D, O, M>, Name>> : never;
};

type Asked<Values, Written> = Some<Values, Always<Written>, Names<Written>>;

type Groups<Columns> = { [Name in keyof Columns]: ValueOf<Columns[Name]> };
type Measures<M, Columns> = { [Name in keyof Columns]: ValueOf<Measured<M, Columns[Name]>> };

type Totals<S extends Descriptors, D extends TableDescriptor, O> = { count: number } & {
  [M in keyof Measurable]: Flat<Asked<Measures<M, Named<S, D, O, M>>, NonNullable<Given<O, M>>>>;
};

type Off = false | undefined;
type AlwaysOn<O, K = GivenKeys<O>> = K extends unknown ? (Extract<Given<O, K>, Off> extends never ? K : never) : never;
type MaybeOn<O, K = GivenKeys<O>> = K extends unknown ? (Given<O, K> extends Off ? never : K) : never;

/** One group: what it is grouped by, and the measures asked for. A measure over no values is null. */
export type Aggregate<S extends Descriptors, D extends TableDescriptor, O> = Flat<
  Asked<Groups<Named<S, D, O, "groupBy">>, Given<O, "groupBy">> & Some<Totals<S, D, O>, AlwaysOn<O>, MaybeOn<O>>
>;
