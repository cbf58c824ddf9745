// Drizzle twice over the same queries: built for each call, and prepared once with placeholders.
import { sql } from "drizzle-orm";
import { chunksOf, inChunks } from "./data.ts";
import { drizzleQueries } from "./drizzle-queries.ts";
import { drizzleSchema } from "./drizzle-schema.ts";
import { nestPlaylists, nestTree } from "./peer-joins.ts";
import { toMonth } from "./rows.ts";

const ENTRY_POINTS = {
  "sql.js": "sql-js",
  "better-sqlite3": "better-sqlite3",
  pg: "node-postgres",
  "postgres.js": "postgres-js",
  mysql2: "mysql2",
  "mysql2-no-returning": "mysql2",
};

/** Drizzle's sql.js session drops the function that maps a relational query's rows, and so returns raw JSON text. */
function keepResultMapper({ session }) {
  const prepareQuery = session.prepareQuery.bind(session);
  session.prepareQuery = (query, fields, method, arrayMode, mapper) => {
    const prepared = prepareQuery(query, fields, method, arrayMode);
    prepared.customResultMapper = mapper;
    return prepared;
  };
}

async function connect(database) {
  const { driver, engine, handle } = database;
  const { drizzle } = await import(`drizzle-orm/${ENTRY_POINTS[driver]}`);
  const schema = drizzleSchema(engine);
  const db = drizzle(handle(), { schema, mode: "default" });
  if (driver === "sql.js") keepResultMapper(db);
  return { db, queries: drizzleQueries(schema, database) };
}

const withoutLinks = ({ playlistId, name, links }) => ({ playlistId, name, tracks: links.map(({ track }) => track) });

/**
 * The workloads. `statement(name, method)` returns (values, transaction) => a query's result. `method` applies to
 * SQLite, where results and transactions are synchronous. The servers have only `execute`.
 */
function workloadsOf(db, engine, statement) {
  const isSqlite = engine === "sqlite";
  const rows = (name) => statement(name, isSqlite ? "all" : "execute");
  const run = (name) => statement(name, isSqlite ? "run" : "execute");
  function first(name) {
    if (isSqlite) return statement(name, "get");
    const all = rows(name);
    return async (values, tx) => (await all(values, tx))[0];
  }

  // On MySQL and MariaDB, Drizzle has no `returning`.
  function updating(name, reading) {
    if (engine !== "mysql") return first(name);
    const [write, read] = [run(name), first(reading)];
    return (values, tx) => write(values, tx).then(() => read(values, tx));
  }
  function inserting(name, reading) {
    if (engine !== "mysql") return rows(name);
    const [write, read] = [run(name), rows(reading)];
    return async (values, tx) => {
      const [{ insertId, affectedRows }] = await write(values, tx);
      return read({ from: insertId, to: insertId + affectedRows - 1 }, tx);
    };
  }
  function insertingOne(name, reading) {
    if (engine !== "mysql") return first(name);
    const insert = inserting(name, reading);
    return async (values, tx) => (await insert(values, tx))[0];
  }

  const chunked = (name) => (size) => {
    const write = run(name);
    return (all) => {
      const chunks = size === 1 ? all : chunksOf(all, size);
      if (isSqlite) {
        return db.transaction((tx) => {
          for (const chunk of chunks) write(chunk, tx);
        });
      }
      return db.transaction(async (tx) => {
        for (const chunk of chunks) await write(chunk, tx);
      });
    };
  };

  function nested() {
    if (engine !== "mysql") {
      const linked = rows("manyToMany");
      return { tree: rows("tree"), manyToMany: async (range) => (await linked(range)).map(withoutLinks) };
    }
    const [artists, albums, tracks] = ["artists", "albums", "albumTracks"].map(rows);
    const [playlists, links] = ["playlists", "linkedTracks"].map(rows);
    return {
      tree: async (range) => nestTree(await artists(range), await albums(range), await tracks(range)),
      manyToMany: async (range) => nestPlaylists(await playlists(range), await links(range)),
    };
  }

  function insertBill() {
    const addBill = insertingOne("insertBills", "bills");
    const addLines = inserting("insertLines", "lines");
    const linesOf = ({ billId }, lines) => lines.map((line) => ({ billId, ...line }));
    if (isSqlite) {
      return ({ customer, lines }) =>
        db.transaction((tx) => {
          const bill = addBill({ customer }, tx);
          return { ...bill, lines: addLines(linesOf(bill, lines), tx) };
        });
    }
    return ({ customer, lines }) =>
      db.transaction(async (tx) => {
        const bill = await addBill({ customer }, tx);
        return { ...bill, lines: await addLines(linesOf(bill, lines), tx) };
      });
  }

  const [byId, post, draft] = ["byId", "post", "draft"].map(first);
  const [all, counts, byCount, report] = ["all", "counts", "byCount", "report"].map(rows);
  const retitle = updating("retitle", "draft");
  const retitleFor = ({ postId, title }, { tenantId }, tx) => retitle({ postId, title: `${title} ${tenantId}` }, tx);
  return {
    byId: (trackId) => byId({ trackId }),
    list: rows("list"),
    all: (longerThan) => all({ longerThan }),
    ...nested(),
    counts: (after) => counts({ after }),
    byCount: (after) => byCount({ after }),
    report: async (after) =>
      (await report({ after })).map((row) => toMonth(row.month, row.count, row.customers, row.total)),
    insert: insertingOne("insertSales", "sales"),
    update: updating("update", "stock"),
    bulkInsert: inChunks(isSqlite ? [1, 100] : [100, 1000], chunked("addSales")),
    updateMany: isSqlite
      ? { "1 per statement": chunked("update")(1), ...inChunks([100], chunked("restock")) }
      : inChunks([100], chunked("restock")),
    post: (postId) => post({ postId }),
    concurrent: (ids) => Promise.all(ids.map((postId) => post({ postId }))),
    insertPost: insertingOne("insertPosts", "drafts"),
    updatePost: retitle,
    transaction: isSqlite
      ? (change) => db.transaction((tx) => retitleFor(change, draft(change, tx), tx))
      : (change) => db.transaction(async (tx) => retitleFor(change, await draft(change, tx), tx)),
    insertReturned: inserting("insertPosts", "drafts"),
    nested: insertBill(),
  };
}

export async function drizzlePlain(database) {
  const { db, queries } = await connect(database);
  const statement =
    (name, method) =>
    (values, owner = db) => {
      const query = queries[name](owner, values);
      // A relational query has `sync` in place of `all`.
      return method in query ? query[method]() : query.sync();
    };
  const workloads = workloadsOf(db, database.engine, statement);
  // Building a query for each row of a bulk write is far slower than its other forms.
  for (const name of ["bulkInsert", "updateMany"]) delete workloads[name]["1 per statement"];
  return { ...workloads, build: (filter) => queries.list(db, filter).toSQL() };
}

const slotsOf = (row, suffix = "") =>
  Object.fromEntries(Object.keys(row).map((key) => [key, sql.placeholder(key + suffix)]));

/** Placeholders for a row or a list of rows, and how to name their values. */
function placeholdersFor(sample) {
  if (!Array.isArray(sample)) return { slots: slotsOf(sample), valuesOf: (row) => row };
  const slots = sample.map(slotsOf);
  const keys = Object.keys(sample[0]);
  function valuesOf(rows) {
    const values = {};
    for (let i = 0; i < rows.length; i++) for (const key of keys) values[slots[i][key].name] = rows[i][key];
    return values;
  }
  return { slots, valuesOf };
}

export async function drizzlePrepared(database) {
  const { db, queries } = await connect(database);
  let names = 0;
  /** It is prepared on its first call, for values of that shape. */
  function statement(name, method) {
    const label = `${name}${++names}`;
    let placeholders = null;
    let shared = null;
    const inTransactions = new WeakMap();
    const prepareOn = (owner) => queries[name](owner, placeholders.slots).prepare(label);
    return (values, tx) => {
      placeholders ??= placeholdersFor(values);
      shared ??= prepareOn(db);
      if (!tx || database.engine === "sqlite") return shared[method](placeholders.valuesOf(values));
      // A statement prepared on a pool would run outside the transaction, so there each transaction prepares its own.
      if (!inTransactions.has(tx)) inTransactions.set(tx, prepareOn(tx));
      return inTransactions.get(tx)[method](placeholders.valuesOf(values));
    };
  }
  return workloadsOf(db, database.engine, statement);
}
