export { type ErrorCode, PlainmetaError } from "./errors.ts";
export { parseCriteria } from "./input/criteria.ts";
export { parseOrderBy } from "./input/order-by.ts";
export { validator } from "./input/validator.ts";
export type { Validator } from "./input/validator-types.ts";
export type { Health } from "./mapper/connection/cluster.ts";
export type { Connection, Driver, RunResult, Statement } from "./mapper/connection/driver.ts";
export type { LogEntry, Logger } from "./mapper/connection/logger.ts";
export type { TransactionOptions } from "./mapper/connection/transaction.ts";
export { createMapper } from "./mapper/create-mapper.ts";
export type { Mapper, MapperOptions, Page, Transaction } from "./mapper/mapper-types.ts";
export type {
  Column,
  ColumnDescriptor,
  ColumnType,
  Json,
  RelationDescriptor,
  TableDescriptor,
} from "./schema/descriptor.ts";
export { pluralize } from "./schema/naming.ts";
export type { Fragment, Increment, RowOf } from "./schema/row-types.ts";
export { defineSchema, type Schema } from "./schema/schema.ts";
export type { Id, Insert, Row, TableName, Update } from "./schema/schema-types.ts";
export { defineTable, type Table } from "./schema/table.ts";
export { createBuilder } from "./sql/builder.ts";
export type { Builder, Built, BuiltRowWrite, BuiltSelect, BuiltWrite } from "./sql/builder-types.ts";
export type { Dialect, Param } from "./sql/dialects/dialect.ts";
export { mysql } from "./sql/dialects/mysql/mysql.ts";
export { postgres } from "./sql/dialects/postgres/postgres.ts";
export { sqlite } from "./sql/dialects/sqlite/sqlite.ts";
export type { ColumnFilter, Filter, RelatedFilter, Where } from "./sql/filter/filter-types.ts";
export { sql } from "./sql/filter/fragment.ts";
export { at } from "./sql/filter/json-path.ts";
export { hasAll, hasAny } from "./sql/filter/lists.ts";
export { omitUndefined } from "./sql/filter/omit-undefined.ts";
export type {
  ArrayOperator,
  Group,
  JsonOperator,
  Operator,
  RelationFilter,
  TextOperator,
} from "./sql/filter/operators.ts";
export {
  and,
  between,
  binaryOp,
  eq,
  every,
  everyRow,
  ge,
  gt,
  ilike,
  isNull,
  le,
  like,
  lt,
  ne,
  none,
  not,
  oneOf,
  or,
  some,
} from "./sql/filter/operators.ts";
export { contains, endsWith, startsWith } from "./sql/filter/text-search.ts";
export type { Include, OrderTerm } from "./sql/read/types/query.ts";
export { type Incoming, incoming } from "./sql/write/incoming.ts";
export { increment } from "./sql/write/increment.ts";
