import { invalidQuery, invalidValue } from "../errors.ts";
import { COUNT, checkOptions, choice, FLAG, rules, sortOf } from "../options.ts";
import type { AnyRow } from "../schema/objects.ts";
import { idTuple } from "../sql/filter/keys.ts";
import { NARROW_RULES, type NarrowOptions, narrow } from "../sql/filter/scope/narrow.ts";
import type { SqlTable, TableOwner } from "../sql/model/sql-table.ts";
import { buildAggregate } from "../sql/read/aggregate.ts";
import { planQuery, type Query, READS } from "../sql/read/query.ts";
import { buildCount, buildFind, withKey } from "../sql/read/select.ts";
import { changedCells, Filler } from "../sql/write/cells.ts";
import { planConflict } from "../sql/write/conflict.ts";
import { planDelete } from "../sql/write/delete.ts";
import { planRows } from "../sql/write/new-rows.ts";
import { NO_OPTIONS, tableFor, WRITES } from "../sql/write/options.ts";
import { bindUniform } from "../sql/write/uniform-rows.ts";
import { planChange, type RowChange } from "../sql/write/update.ts";
import { isPromise, then } from "./connection/awaitable.ts";
import type { Cluster, Health } from "./connection/cluster.ts";
import type { Awaitable } from "./connection/driver.ts";
import { rowCountOf } from "./connection/driver.ts";
import { Session } from "./connection/session.ts";
import type { TransactionOptions } from "./connection/transaction.ts";
import { transact } from "./connection/transaction.ts";
import { findRemote } from "./find.ts";
import { withLatestRelated } from "./locked-read.ts";
import type { Page, Transaction } from "./mapper-types.ts";
import { readPage, streamRows } from "./paging.ts";
import { buildRaw, readRaw } from "./raw.ts";
import { loadInto, notFound, readRows } from "./read.ts";
import { insertOne, type RowWriter, updateOne, upsertOne } from "./write/one-row.ts";
import { isShaped, SHAPED, writeShaped } from "./write/shaped.ts";
import { syncIds } from "./write/sync-ids.ts";
import { deleteRow } from "./write/update.ts";
import { updateRows } from "./write/update-many.ts";
import { upsertRows } from "./write/upsert.ts";
import { writePathOf } from "./write/write-path.ts";

const TRANSACTION = rules({
  isolation: choice("read uncommitted", "read committed", "repeatable read", "serializable"),
  readOnly: FLAG,
  retries: COUNT,
});
const WITH = rules({
  signal: ["an AbortSignal", (value) => value instanceof AbortSignal],
  primary: FLAG,
  ...NARROW_RULES,
});

const listOfRows = (table: SqlTable, rows: unknown): AnyRow[] =>
  Array.isArray(rows) ? rows : invalidValue(`The rows ${table.place} must be an array, not ${sortOf(rows)}.`);

/** `rows.map(db.insert.bind(db, "t"))` passes each row's index where the options go. */
const unlessIndex = <T>(options: T): T | undefined => (typeof options === "number" ? undefined : options);

const first = (rows: AnyRow[]): AnyRow | null => rows[0] ?? null;

/** Implements `Mapper`, without the types that come from a schema. The calls are documented on that interface. */
export class UntypedMapper implements Record<keyof Transaction, unknown> {
  readonly #cluster: Cluster;
  readonly #session: Session;
  readonly #model: TableOwner;
  readonly #primaryOnly: boolean;

  constructor(cluster: Cluster, session: Session, model: TableOwner, primaryOnly: boolean) {
    this.#cluster = cluster;
    this.#session = session;
    this.#model = model;
    this.#primaryOnly = primaryOnly;
  }

  /** The session for one read. All its statements go to the same database. */
  #reader(query?: Query): Session {
    const session = this.#session;
    if (session.transaction) return session;
    if (query?.lock !== undefined) invalidQuery(`A "lock" ${query.table.place} needs a transaction to hold it.`);
    const replica = this.#primaryOnly ? undefined : this.#cluster.replica();
    return replica ? new Session(session.settings, replica, session.signal) : session;
  }

  /** The same for `find` and `load`. A transaction's reads are not merged, because a failed statement can end it. */
  #keyReader(query?: Query): Session {
    const session = this.#reader(query);
    const { settings, lender, signal, transaction } = session;
    const merges = !transaction && (settings.mergeReads ?? lender.isPlainPool);
    return merges ? new Session(settings, lender, signal, undefined, true) : session;
  }

  #readRows(query: Query, options: unknown, expect: "row" | "rows"): Awaitable<AnyRow[]> {
    return readRows(this.#reader(query), withLatestRelated(this.#session, query, options, true), expect);
  }

  async find(name: string, id: unknown, options?: unknown): Promise<AnyRow | null> {
    const table = this.#model.table(name);
    const key = idTuple(table, id);
    const query = options === undefined ? undefined : planQuery(table, options, READS.find);
    const session = this.#keyReader(query);
    const strategy = (options as AnyRow | undefined)?.strategy;
    const mayJoin = strategy === undefined && Boolean(query?.includes.length) && session.lender.isPlainPool;
    // A caller that asks for a join may rely on all its rows coming from one snapshot.
    if (mayJoin || (session.merges && strategy !== "join"))
      return findRemote(session, query ?? planQuery(table, options, READS.find), key, mayJoin);
    if (!query) {
      const result = session.run(buildFind(table, key));
      const [raw] = (isPromise(result) ? await result : result).rows;
      return raw ? table.all.read(raw) : null;
    }
    return then(readRows(session, withLatestRelated(session, withKey(query, key), options, true), "row"), first);
  }

  async findBy(name: string, where: unknown, options?: unknown): Promise<AnyRow | null> {
    const query = planQuery(this.#model.table(name), options, READS.findBy);
    query.where = where ?? invalidQuery(`findBy ${query.table.place} needs a filter, not ${sortOf(where)}.`);
    query.limit = 1;
    return then(this.#readRows(query, options, "row"), first);
  }

  async get(name: string, id: unknown, options?: unknown): Promise<AnyRow> {
    return (await this.find(name, id, options)) ?? notFound(name, "has that key");
  }

  async getBy(name: string, where: unknown, options?: unknown): Promise<AnyRow> {
    return (await this.findBy(name, where, options)) ?? notFound(name, "matches the filter");
  }

  async all(name: string, options?: unknown): Promise<AnyRow[]> {
    const query = planQuery(this.#model.table(name), options, READS.all);
    return this.#readRows(query, options, "rows");
  }

  async count(name: string, where?: unknown, options?: unknown): Promise<number> {
    const table = tableFor(this.#model, name, options);
    return then(this.#reader().run(buildCount(table, where)), ({ rows }) => Number(rows[0]?.[0]));
  }

  async page(name: string, options: AnyRow = {}): Promise<Page<AnyRow>> {
    const query = planQuery(this.#model.table(name), options, READS.page);
    return readPage(
      this.#reader(query),
      withLatestRelated(this.#session, query, options, !(options.after || options.before)),
      options,
    );
  }

  async *stream(name: string, options?: unknown): AsyncGenerator<AnyRow, void, undefined> {
    const query = planQuery(this.#model.table(name), options, READS.all);
    yield* streamRows(this.#reader(query), withLatestRelated(this.#session, query, options, false));
  }

  async aggregate(name: string, options: unknown): Promise<AnyRow[]> {
    const { statement, read } = buildAggregate(this.#model.table(name), options);
    return (await this.#reader().run(statement)).rows.map(read);
  }

  async load(name: string, rowOrRows: unknown, include: unknown, options?: unknown): Promise<AnyRow | AnyRow[] | null> {
    const table = tableFor(this.#model, name, options);
    const many = Array.isArray(rowOrRows);
    const rows = await loadInto(this.#keyReader(), table, many ? rowOrRows : [rowOrRows], include);
    return many ? rows : first(rows);
  }

  #writeRow(table: SqlTable, row: AnyRow, options: AnyRow | undefined, write: RowWriter): Awaitable<AnyRow> {
    if (isShaped(options)) return writeShaped(this.#session, table, row, options, write);
    return write(this.#session, table, row, options, true) as Awaitable<AnyRow>;
  }

  async insert(name: string, row: AnyRow, given?: AnyRow): Promise<AnyRow> {
    const options = unlessIndex(given);
    const table = tableFor(this.#model, name, options, SHAPED.insert);
    return this.#writeRow(table, row, options, insertOne);
  }

  async upsert(name: string, row: AnyRow, options?: AnyRow): Promise<AnyRow> {
    const table = tableFor(this.#model, name, options, SHAPED.upsert);
    return this.#writeRow(table, row, options, upsertOne);
  }

  async insertMany(name: string, rows: unknown, options?: AnyRow): Promise<AnyRow[] | number> {
    const table = tableFor(this.#model, name, options, WRITES.many);
    const filler = new Filler(table);
    const request =
      options?.returning === false
        ? bindUniform(table, listOfRows(table, rows), filler)
        : { rows: planRows(table, listOfRows(table, rows), filler), returning: true };
    return writePathOf(table).insertRows(this.#session, table, request);
  }

  async upsertMany(name: string, rows: unknown, options?: AnyRow): Promise<AnyRow[] | number> {
    const table = tableFor(this.#model, name, options, WRITES.upsertMany);
    const filler = new Filler(table);
    const conflict = planConflict(table, options, filler);
    const planned = planRows(table, listOfRows(table, rows), filler, conflict.kept);
    return upsertRows(this.#session, table, planned, conflict, options?.returning !== false);
  }

  async update(name: string, row: AnyRow, given?: AnyRow): Promise<AnyRow> {
    const options = unlessIndex(given);
    const table = tableFor(this.#model, name, options, SHAPED.update);
    return this.#writeRow(table, row, options, updateOne);
  }

  async updateMany(name: string, rows: unknown, options?: AnyRow): Promise<AnyRow[] | number> {
    const table = tableFor(this.#model, name, options, WRITES.many);
    const filler = new Filler(table);
    const changes: RowChange[] = [];
    for (const row of listOfRows(table, rows)) changes.push(planChange(table, row, filler));
    return updateRows(this.#session, table, changes, options?.returning !== false);
  }

  async delete(name: string, idOrRow: unknown, given?: AnyRow): Promise<void> {
    const options = unlessIndex(given);
    const table = tableFor(this.#model, name, options, WRITES.row);
    await deleteRow(this.#session, table, planDelete(table, idOrRow, options));
  }

  async updateWhere(name: string, where: unknown, changes: unknown, options?: AnyRow): Promise<AnyRow[] | number> {
    const table = tableFor(this.#model, name, options, WRITES.many);
    const cells = changedCells(table, changes, new Filler(table));
    return writePathOf(table).changeWhere(this.#session, table, {
      where,
      cells,
      returning: options?.returning === true,
    });
  }

  async deleteWhere(name: string, where: unknown, options?: AnyRow): Promise<AnyRow[] | number> {
    const table = tableFor(this.#model, name, options, WRITES.many);
    return writePathOf(table).changeWhere(this.#session, table, { where, returning: options?.returning === true });
  }

  async syncIds(name: string, id: unknown, relation: string, ids: unknown, options?: unknown): Promise<void> {
    await syncIds(this.#session, tableFor(this.#model, name, options), id, relation, ids);
  }

  async query(fragment: unknown, name?: string, options?: unknown): Promise<AnyRow[]> {
    checkOptions(options, NO_OPTIONS, "of query");
    const table = name === undefined ? undefined : this.#model.table(name);
    return readRaw(await this.#session.run(buildRaw(this.#session.settings.model, fragment, table)), table);
  }

  async exec(fragment: unknown, options?: unknown): Promise<{ rowCount: number }> {
    checkOptions(options, NO_OPTIONS, "of exec");
    const result = await this.#session.run(buildRaw(this.#session.settings.model, fragment));
    return { rowCount: rowCountOf(result) };
  }

  async transaction(work: (tx: UntypedMapper) => unknown, options?: TransactionOptions): Promise<unknown> {
    if (typeof work !== "function") invalidQuery(`transaction takes a function, not ${sortOf(work)}.`);
    checkOptions(options, TRANSACTION, "of transaction");
    if (this.#session.transaction && Object.values(options ?? {}).some(Boolean)) {
      invalidQuery("A nested transaction is a savepoint, and takes no options. Give them to the outermost one.");
    }
    return transact(
      this.#session,
      (inner) => work(new UntypedMapper(this.#cluster, inner, this.#model, true)),
      options,
    );
  }

  afterCommit(callback: () => unknown): void {
    const { transaction } = this.#session;
    if (!transaction || typeof callback !== "function")
      invalidQuery("afterCommit takes a function, inside a transaction.");
    transaction.check();
    transaction.afterCommit.push(callback);
  }

  with(options: { signal?: AbortSignal; primary?: boolean } & NarrowOptions = {}): UntypedMapper {
    checkOptions(options, WITH, "of with");
    const { settings, lender, signal: outer, transaction } = this.#session;
    const signal = outer && options.signal ? AbortSignal.any([outer, options.signal]) : (outer ?? options.signal);
    const model = narrow(this.#model, options);
    return new UntypedMapper(
      this.#cluster,
      new Session({ ...settings, scope: model.scope }, lender, signal, transaction),
      model,
      options.primary ?? this.#primaryOnly,
    );
  }

  open(): Promise<void> {
    return this.#cluster.ping(this.#session);
  }

  health(): Promise<Health> {
    return this.#cluster.health(this.#session);
  }

  async close(): Promise<void> {
    if (this.#session.transaction) invalidQuery("A transaction cannot be closed. It ends when its callback does.");
    await this.#cluster.close();
  }
}
