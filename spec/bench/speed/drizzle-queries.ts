// Drizzle's queries. Each takes the database or a transaction, and an object of values or of placeholders.
import { and, between, count, countDistinct, desc, eq, getTableColumns, gt, inArray, sql, sum } from "drizzle-orm";
import { MONTH } from "./rows.ts";

export function drizzleQueries(schema, { engine }) {
  const { artist, album, track, playlist, link, sale, stock, invoice, bill, line, post, draft } = schema;
  const returning = (query) => (engine === "mysql" ? query : query.returning());
  const byKey = (table, key) => (db, values) => db.select().from(table).where(eq(table[key], values[key]));
  const inRange =
    (table, key, order = key) =>
    (db, { from, to }) =>
      db
        .select()
        .from(table)
        .where(between(table[key], from, to))
        .orderBy(table[order]);
  const withCounts =
    (order) =>
    (db, { after }) =>
      db
        .select({ ...getTableColumns(artist), albumCount: db.$count(album, eq(album.artistId, artist.artistId)) })
        .from(artist)
        .where(gt(artist.artistId, after))
        .orderBy(...order)
        .limit(20);
  // Drizzle's guide to updating many rows picks each value by the key.
  const byStockId = (rows, column) => {
    const cast = sql.raw(engine === "postgres" ? "::int" : "");
    return sql`CASE ${stock.stockId} ${sql.join(rows.map((row) => sql`WHEN ${row.stockId} THEN ${row[column]}${cast} `))}END`;
  };

  return {
    byId: byKey(track, "trackId"),
    post: byKey(post, "postId"),
    draft: byKey(draft, "postId"),
    stock: byKey(stock, "stockId"),
    list: (db, { genreId, longerThan }) =>
      db
        .select()
        .from(track)
        .where(and(eq(track.genreId, genreId), gt(track.milliseconds, longerThan)))
        .orderBy(desc(track.milliseconds), track.trackId)
        .limit(20),
    all: (db, { longerThan }) =>
      db.select().from(track).where(gt(track.milliseconds, longerThan)).orderBy(track.trackId),
    tree: (db, { from, to }) =>
      db.query.artist.findMany({
        where: between(artist.artistId, from, to),
        orderBy: artist.artistId,
        with: { albums: { orderBy: album.albumId, with: { tracks: { orderBy: track.trackId } } } },
      }),
    manyToMany: (db, { from, to }) =>
      db.query.playlist.findMany({
        where: between(playlist.playlistId, from, to),
        orderBy: playlist.playlistId,
        with: { links: { columns: {}, orderBy: link.trackId, with: { track: true } } },
      }),
    artists: inRange(artist, "artistId"),
    albums: inRange(album, "artistId", "albumId"),
    albumTracks: (db, { from, to }) =>
      db
        .select(getTableColumns(track))
        .from(album)
        .innerJoin(track, eq(track.albumId, album.albumId))
        .where(between(album.artistId, from, to))
        .orderBy(track.trackId),
    playlists: inRange(playlist, "playlistId"),
    linkedTracks: (db, { from, to }) =>
      db
        .select({ ...getTableColumns(track), playlistId: link.playlistId })
        .from(link)
        .innerJoin(track, eq(track.trackId, link.trackId))
        .where(between(link.playlistId, from, to))
        .orderBy(link.playlistId, link.trackId),
    counts: withCounts([artist.artistId]),
    byCount: withCounts([sql`3 DESC`, artist.artistId]),
    report: (db, { after }) =>
      db
        .select({
          month: sql.raw(MONTH[engine]),
          count: count(),
          customers: countDistinct(invoice.customerId),
          total: sum(invoice.total).mapWith(invoice.total),
        })
        .from(invoice)
        .where(gt(invoice.invoiceId, after))
        .groupBy(sql`1`)
        .orderBy(sql`1`),
    addSales: (db, rows) => db.insert(sale).values(rows),
    insertSales: (db, rows) => returning(db.insert(sale).values(rows)),
    insertPosts: (db, rows) => returning(db.insert(draft).values(rows)),
    insertBills: (db, rows) => returning(db.insert(bill).values(rows)),
    insertLines: (db, rows) => returning(db.insert(line).values(rows)),
    bills: inRange(bill, "billId"),
    lines: inRange(line, "lineId"),
    sales: inRange(sale, "saleId"),
    drafts: inRange(draft, "postId"),
    update: (db, { stockId, quantity, version }) =>
      returning(
        db
          .update(stock)
          .set({ quantity, version: sql`${stock.version} + 1` })
          .where(and(eq(stock.stockId, stockId), eq(stock.version, version))),
      ),
    retitle: (db, { postId, title }) => returning(db.update(draft).set({ title }).where(eq(draft.postId, postId))),
    restock: (db, rows) =>
      db
        .update(stock)
        .set({ quantity: byStockId(rows, "quantity"), version: sql`${stock.version} + 1` })
        .where(
          and(
            inArray(
              stock.stockId,
              rows.map((row) => row.stockId),
            ),
            eq(stock.version, byStockId(rows, "version")),
          ),
        ),
  };
}
