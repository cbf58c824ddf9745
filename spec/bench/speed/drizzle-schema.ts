import { relations } from "drizzle-orm";
import * as mysqlCore from "drizzle-orm/mysql-core";
import * as pgCore from "drizzle-orm/pg-core";
import * as sqliteCore from "drizzle-orm/sqlite-core";
import { time, timeText } from "./rows.ts";

const textTime = sqliteCore.customType({ dataType: () => "timestamp", fromDriver: time, toDriver: timeText });

const CORES = {
  sqlite: { ...sqliteCore, table: sqliteCore.sqliteTable, timestamp: textTime },
  postgres: { ...pgCore, table: pgCore.pgTable, timestamp: () => pgCore.timestamp({ withTimezone: true }) },
  mysql: {
    ...mysqlCore,
    table: mysqlCore.mysqlTable,
    integer: mysqlCore.int,
    timestamp: () => mysqlCore.datetime({ fsp: 3 }),
  },
};

export function drizzleSchema(engine) {
  const { customType, integer, text, timestamp, table } = CORES[engine];
  // Drizzle's own numeric returns "1.5" for 1.50 on SQLite, and inside relations on PostgreSQL.
  const price = customType({
    dataType: () => "numeric(10, 2)",
    fromDriver: (value) => (typeof value === "string" ? value : value.toFixed(2)),
  });

  const artist = table("artist", { artistId: integer().primaryKey(), name: text() });
  const album = table("album", { albumId: integer().primaryKey(), title: text(), artistId: integer() });
  const track = table("track", {
    trackId: integer().primaryKey(),
    name: text(),
    albumId: integer(),
    mediaTypeId: integer(),
    genreId: integer(),
    composer: text(),
    milliseconds: integer(),
    bytes: integer(),
    unitPrice: price(),
  });
  const playlist = table("playlist", { playlistId: integer().primaryKey(), name: text() });
  const link = table("playlist_track", { playlistId: integer(), trackId: integer() });
  const sale = table("sale", {
    saleId: integer().primaryKey(),
    trackId: integer(),
    customer: text(),
    unitPrice: price(),
    quantity: integer(),
    note: text(),
  });
  const stock = table("stock", {
    stockId: integer().primaryKey(),
    label: text(),
    quantity: integer(),
    version: integer(),
  });
  const invoice = table("invoice", {
    invoiceId: integer().primaryKey(),
    customerId: integer(),
    issuedAt: timestamp(),
    total: price(),
  });
  const bill = table("bill", { billId: integer().primaryKey(), customer: text() });
  const line = table("line", {
    lineId: integer().primaryKey(),
    billId: integer(),
    trackId: integer(),
    unitPrice: price(),
    quantity: integer(),
  });
  const [post, draft] = ["post", "draft"].map((name) =>
    table(name, { postId: integer().primaryKey(), tenantId: integer(), title: text(), createdAt: timestamp() }),
  );

  return {
    ...{ artist, album, track, playlist, link, sale, stock, invoice, bill, line, post, draft },
    artistRelations: relations(artist, ({ many }) => ({ albums: many(album) })),
    albumRelations: relations(album, ({ one, many }) => ({
      artist: one(artist, { fields: [album.artistId], references: [artist.artistId] }),
      tracks: many(track),
    })),
    trackRelations: relations(track, ({ one }) => ({
      album: one(album, { fields: [track.albumId], references: [album.albumId] }),
    })),
    playlistRelations: relations(playlist, ({ many }) => ({ links: many(link) })),
    linkRelations: relations(link, ({ one }) => ({
      playlist: one(playlist, { fields: [link.playlistId], references: [playlist.playlistId] }),
      track: one(track, { fields: [link.trackId], references: [track.trackId] }),
    })),
  };
}
