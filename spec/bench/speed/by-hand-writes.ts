// The baseline's writes.
import { chunksOf, inChunks, SIZES } from "./data.ts";
import { POST, timeText, toBill, toLine, toPost, toSale, toStock } from "./rows.ts";

const SALE = `"trackId", customer, "unitPrice", quantity, note`;
const NEW_POST = `"tenantId", title, "createdAt"`;
const STOCK = `"stockId", label, quantity, version`;
const SET_STOCK = `UPDATE stock SET quantity = ?, version = version + 1 WHERE "stockId" = ? AND version = ?`;

const tuples = (rows, columns) => Array(rows).fill(`(${Array(columns).fill("?")})`);
const saleParams = (sale) => [sale.trackId, sale.customer, sale.unitPrice, sale.quantity, sale.note];
const stockParams = ({ stockId, quantity, version }) => [quantity, stockId, version];

/** The parameters of many rows, one row after another. */
function inRows(items, paramsOf) {
  const params = [];
  for (const item of items) params.push(...paramsOf(item));
  return params;
}

/** The same as an array for each column, for PostgreSQL's `unnest`. */
function inColumns(items, paramsOf) {
  const rows = items.map(paramsOf);
  return rows[0].map((_, i) => rows.map((row) => row[i]));
}

/** Returns (items, paramsOf) => the rows changed, running the statement for each item in one transaction. */
function each({ run, transaction }, engine, sql) {
  const statement = run(sql);
  if (engine === "sqlite") {
    return (items, paramsOf) => transaction(() => items.reduce((sum, item) => sum + statement(paramsOf(item)), 0));
  }
  return (items, paramsOf) =>
    transaction(async (connection) => {
      let sum = 0;
      for (const item of items) sum += await statement(paramsOf(item), connection);
      return sum;
    });
}

function inserting(client, { insertReturning }, { table, key, columns, toRow }) {
  const sql = (rows) => `INSERT INTO ${table} (${columns}) VALUES ${tuples(rows, columns.split(",").length)}`;
  const returning = (rows) => `${sql(rows)} RETURNING ${key}, ${columns}`;
  if (insertReturning) return { one: client.one(returning(1), toRow), many: (rows) => client.all(returning(rows)) };
  // This assumes that the ids from one statement are consecutive. plainmeta does not assume that.
  const select = client.all(`SELECT ${key}, ${columns} FROM ${table} WHERE ${key} BETWEEN ? AND ? ORDER BY ${key}`);
  function many(rows) {
    const insert = client.insert(sql(rows));
    return async (params, connection) => {
      const first = await insert(params, connection);
      return select([first, first + rows - 1], connection);
    };
  }
  const one = many(1);
  return { one: async (params, connection) => toRow((await one(params, connection))[0]), many };
}

/** The statement's second parameter is the key. MariaDB has no UPDATE ... RETURNING. */
function updating({ one, run }, engine, { update, table, key, columns, toRow }) {
  if (engine !== "mysql") return one(`${update} RETURNING ${columns}`, toRow);
  const write = run(update);
  const read = one(`SELECT ${columns} FROM ${table} WHERE ${key} = ?`, toRow);
  return async (params, connection) => ((await write(params, connection)) ? read([params[1]], connection) : null);
}

function bulkInsert(client, engine) {
  const forms = inChunks(engine === "sqlite" ? [1, 100, 1000] : [1000, 5000], (size) => {
    const run = each(client, engine, `INSERT INTO sale (${SALE}) VALUES ${tuples(size, 5)}`);
    if (size === 1) return (sales) => run(sales, saleParams);
    return (sales) => run(chunksOf(sales, size), (chunk) => inRows(chunk, saleParams));
  });
  if (engine !== "postgres") return forms;
  const run = client.run(`INSERT INTO sale (${SALE})
    SELECT * FROM unnest(?::int[], ?::text[], ?::numeric[], ?::int[], ?::text[])`);
  return { ...forms, arrays: (sales) => run(inColumns(sales, saleParams)) };
}

/** Each form runs in a transaction, which a caller would roll back if too few rows changed. */
function updateMany(client, engine) {
  const set = `SET quantity = v.column1, version = stock.version + 1`;
  const where = `WHERE stock."stockId" = v.column2 AND stock.version = v.column3`;
  const atOnce = (sql, paramsOf) => {
    const run = each(client, engine, sql);
    return (rows) => run([rows], paramsOf);
  };
  const flat = (rows) => inRows(rows, stockParams);
  if (engine === "postgres") {
    const arrays = "unnest(?::int[], ?::int[], ?::int[]) AS v(column1, column2, column3)";
    return atOnce(`UPDATE stock ${set} FROM ${arrays} ${where}`, (rows) => inColumns(rows, stockParams));
  }
  if (engine === "mysql") {
    const union = `SELECT ? AS column1, ? AS column2, ? AS column3${" UNION ALL SELECT ?, ?, ?".repeat(SIZES.stock - 1)}`;
    const columns = [1, 2, 3].map((n) => `column${n} INT PATH '$[${n - 1}]'`);
    const json = `JSON_TABLE(?, '$[*]' COLUMNS (${columns}))`;
    return {
      "a join to a union": atOnce(`UPDATE stock JOIN (${union}) AS v ${set} ${where}`, flat),
      "a join to JSON": atOnce(`UPDATE stock JOIN ${json} AS v ${set} ${where}`, (rows) => [
        JSON.stringify(rows.map(stockParams)),
      ]),
    };
  }
  const oneByOne = each(client, engine, SET_STOCK);
  return {
    "1 per statement": (rows) => oneByOne(rows, stockParams),
    "a join to values": atOnce(`UPDATE stock ${set} FROM (VALUES ${tuples(SIZES.stock, 3)}) AS v ${where}`, flat),
  };
}

function readAndUpdate({ one, transaction }, engine, retitle) {
  const read = one(`SELECT ${POST} FROM draft WHERE "postId" = ?`, toPost);
  if (engine === "sqlite") {
    return ({ postId, title }) => transaction(() => retitle([`${title} ${read([postId]).tenantId}`, postId]));
  }
  return ({ postId, title }) =>
    transaction(async (connection) => {
      const { tenantId } = await read([postId], connection);
      return retitle([`${title} ${tenantId}`, postId], connection);
    });
}

function insertReturned(client, engine, drafts, postParams) {
  const insert = drafts.many(SIZES.newPosts);
  const values = async (posts) => (await insert(inRows(posts, postParams))).map(toPost);
  if (engine !== "postgres") return values;
  const unnest = client.all(`INSERT INTO draft (${NEW_POST})
    SELECT * FROM unnest(?::int[], ?::text[], ?::timestamptz[]) RETURNING ${POST}`);
  return { values, arrays: async (posts) => (await unnest(inColumns(posts, postParams))).map(toPost) };
}

function insertBill(client, database) {
  const bills = inserting(client, database, { table: "bill", key: '"billId"', columns: "customer", toRow: toBill });
  const columns = `"billId", "trackId", "unitPrice", quantity`;
  const addLines = inserting(client, database, { table: "line", key: '"lineId"', columns, toRow: toLine }).many(
    SIZES.lines,
  );
  const paramsOf = ({ billId }, lines) =>
    inRows(lines, (line) => [billId, line.trackId, line.unitPrice, line.quantity]);
  if (database.engine === "sqlite") {
    return ({ customer, lines }) =>
      client.transaction(() => {
        const bill = bills.one([customer]);
        bill.lines = addLines(paramsOf(bill, lines)).map(toLine);
        return bill;
      });
  }
  return ({ customer, lines }) =>
    client.transaction(async (connection) => {
      const bill = await bills.one([customer], connection);
      bill.lines = (await addLines(paramsOf(bill, lines), connection)).map(toLine);
      return bill;
    });
}

export function writesByHand(client, database) {
  const { engine } = database;
  const stamp = { sqlite: timeText, postgres: (date) => date.toISOString(), mysql: (date) => date }[engine];
  const postParams = (post) => [post.tenantId, post.title, stamp(post.createdAt)];
  const sales = inserting(client, database, { table: "sale", key: '"saleId"', columns: SALE, toRow: toSale });
  const draft = { table: "draft", key: '"postId"', toRow: toPost };
  const drafts = inserting(client, database, { ...draft, columns: NEW_POST });
  const stock = { table: "stock", key: '"stockId"', columns: STOCK, toRow: toStock };
  const update = updating(client, engine, { ...stock, update: SET_STOCK });
  const retitle = updating(client, engine, {
    ...draft,
    columns: POST,
    update: `UPDATE draft SET title = ? WHERE "postId" = ?`,
  });
  return {
    insert: (sale) => sales.one(saleParams(sale)),
    update: (row) => update(stockParams(row)),
    bulkInsert: bulkInsert(client, engine),
    updateMany: updateMany(client, engine),
    insertPost: (post) => drafts.one(postParams(post)),
    updatePost: ({ postId, title }) => retitle([title, postId]),
    transaction: readAndUpdate(client, engine, retitle),
    insertReturned: insertReturned(client, engine, drafts, postParams),
    nested: insertBill(client, database),
  };
}
