import { sql } from "kysely";
import { chunksOf, inChunks } from "./data.ts";
import { time, timeText } from "./rows.ts";

export function priced(row) {
  if (typeof row.unitPrice === "number") row.unitPrice = row.unitPrice.toFixed(2);
  return row;
}

export function timed(row) {
  row.createdAt = time(row.createdAt);
  return row;
}

/** Kysely has no call for many rows with their own values, so each value is picked by the key. */
function byStockId(eb, rows, column) {
  let picked = eb.case("stockId");
  for (const row of rows) picked = picked.when(row.stockId).then(sql.lit(row[column]));
  return picked.end();
}

export function kyselyWrites(db, { engine, insertReturning }) {
  const stored = engine === "sqlite" ? (post) => ({ ...post, createdAt: timeText(post.createdAt) }) : (post) => post;

  async function insert(table, key, rows, owner = db) {
    const query = owner.insertInto(table).values(rows);
    // On MariaDB, `execute` would drop the rows that come back.
    if (insertReturning) return (await owner.executeQuery(query.returningAll().compile())).rows;
    const first = Number((await query.executeTakeFirst()).insertId);
    const created = owner.selectFrom(table).selectAll().where(key, ">=", first);
    return created
      .where(key, "<", first + rows.length)
      .orderBy(key)
      .execute();
  }

  async function update(owner, table, key, id, change) {
    const query = change(owner.updateTable(table).where(key, "=", id));
    if (engine !== "mysql") return query.returningAll().executeTakeFirstOrThrow();
    await query.execute();
    return owner.selectFrom(table).selectAll().where(key, "=", id).executeTakeFirstOrThrow();
  }
  const retitle = async (owner, postId, title) =>
    timed(await update(owner, "draft", "postId", postId, (query) => query.set({ title })));

  const chunked = (write) => (size) => (rows) =>
    db.transaction().execute(async (tx) => {
      for (const chunk of chunksOf(rows, size)) await write(tx, chunk).execute();
    });
  const restock = (tx, rows) =>
    tx
      .updateTable("stock")
      .set((eb) => ({ quantity: byStockId(eb, rows, "quantity"), version: eb("version", "+", 1) }))
      .where(
        "stockId",
        "in",
        rows.map((row) => row.stockId),
      )
      .where((eb) => eb("version", "=", byStockId(eb, rows, "version")));

  return {
    insert: async (sale) => priced((await insert("sale", "saleId", [sale]))[0]),
    update: ({ stockId, quantity, version }) =>
      update(db, "stock", "stockId", stockId, (query) =>
        query.set({ quantity, version: version + 1 }).where("version", "=", version),
      ),
    bulkInsert: inChunks(
      [100, 1000],
      chunked((tx, rows) => tx.insertInto("sale").values(rows)),
    ),
    updateMany: inChunks([100], chunked(restock)),
    insertPost: async (post) => timed((await insert("draft", "postId", [stored(post)]))[0]),
    updatePost: ({ postId, title }) => retitle(db, postId, title),
    transaction: ({ postId, title }) =>
      db.transaction().execute(async (tx) => {
        const post = timed(await tx.selectFrom("draft").selectAll().where("postId", "=", postId).executeTakeFirst());
        return retitle(tx, postId, `${title} ${post.tenantId}`);
      }),
    insertReturned: async (posts) => (await insert("draft", "postId", posts.map(stored))).map(timed),
    nested: ({ customer, lines }) =>
      db.transaction().execute(async (tx) => {
        const [bill] = await insert("bill", "billId", [{ customer }], tx);
        const rows = lines.map((line) => ({ billId: bill.billId, ...line }));
        return { ...bill, lines: (await insert("line", "lineId", rows, tx)).map(priced) };
      }),
  };
}
