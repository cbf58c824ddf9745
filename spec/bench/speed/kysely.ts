import { Kysely, MysqlDialect, PostgresDialect, SqliteDialect, sql } from "kysely";
import * as postgresHelpers from "kysely/helpers/postgres";
import * as sqliteHelpers from "kysely/helpers/sqlite";
import { PostgresJSDialect } from "kysely-postgres-js";
import { asSqliteDatabase } from "./kysely-sql-js.ts";
import { kyselyWrites, priced, timed } from "./kysely-writes.ts";
import { nestPlaylists, nestTree } from "./peer-joins.ts";
import { MONTH, toMonth } from "./rows.ts";

const TRACK = "trackId name albumId mediaTypeId genreId composer milliseconds bytes unitPrice"
  .split(" ")
  .map((column) => `track.${column}`);

const DIALECTS = {
  "sql.js": (database) => new SqliteDialect({ database: asSqliteDatabase(database) }),
  "better-sqlite3": (database) => new SqliteDialect({ database }),
  pg: (pool) => new PostgresDialect({ pool }),
  "postgres.js": (postgres) => new PostgresJSDialect({ postgres }),
  mysql2: ({ pool }) => new MysqlDialect({ pool }),
  "mysql2-no-returning": ({ pool }) => new MysqlDialect({ pool }),
};

// Results are converted in place, and only where needed. ParseJSONResultsPlugin would visit every value.
const parsed = (json) => (typeof json === "string" ? JSON.parse(json) : json);
function withTracks(parent) {
  parent.tracks = parsed(parent.tracks).map(priced);
  return parent;
}
function withAlbums(artist) {
  artist.albums = parsed(artist.albums).map(withTracks);
  return artist;
}

function nestedAsJson(db, { jsonArrayFrom }) {
  const albumTracks = (eb) =>
    jsonArrayFrom(
      eb.selectFrom("track").select(TRACK).whereRef("track.albumId", "=", "album.albumId").orderBy("track.trackId"),
    ).as("tracks");
  const artistAlbums = (eb) =>
    jsonArrayFrom(
      eb
        .selectFrom("album")
        .select((inner) => ["album.albumId", "album.title", "album.artistId", albumTracks(inner)])
        .whereRef("album.artistId", "=", "artist.artistId")
        .orderBy("album.albumId"),
    ).as("albums");
  const playlistTracks = (eb) =>
    jsonArrayFrom(
      eb
        .selectFrom("playlist_track")
        .innerJoin("track", "track.trackId", "playlist_track.trackId")
        .select(TRACK)
        .whereRef("playlist_track.playlistId", "=", "playlist.playlistId")
        .orderBy("playlist_track.trackId"),
    ).as("tracks");
  const parents = (table, key, { from, to }, children) =>
    db
      .selectFrom(table)
      .selectAll()
      .select(children)
      .where(key, ">=", from)
      .where(key, "<=", to)
      .orderBy(key)
      .execute();

  return {
    tree: async (range) => (await parents("artist", "artistId", range, artistAlbums)).map(withAlbums),
    manyToMany: async (range) => (await parents("playlist", "playlistId", range, playlistTracks)).map(withTracks),
  };
}

function nestedByLevel(db) {
  const within = (query, key, { from, to }) => query.where(key, ">=", from).where(key, "<=", to).execute();
  const albumTracks = () => db.selectFrom("album").innerJoin("track", "track.albumId", "album.albumId").select(TRACK);
  const linkedTracks = () =>
    db
      .selectFrom("playlist_track")
      .innerJoin("track", "track.trackId", "playlist_track.trackId")
      .select([...TRACK, "playlistId"]);
  return {
    tree: async (range) =>
      nestTree(
        await within(db.selectFrom("artist").selectAll().orderBy("artistId"), "artistId", range),
        await within(db.selectFrom("album").selectAll().orderBy("albumId"), "artistId", range),
        await within(albumTracks().orderBy("track.trackId"), "artistId", range),
      ),
    manyToMany: async (range) =>
      nestPlaylists(
        await within(db.selectFrom("playlist").selectAll().orderBy("playlistId"), "playlistId", range),
        await within(linkedTracks().orderBy("playlistId").orderBy("playlist_track.trackId"), "playlistId", range),
      ),
  };
}

export function kysely(database) {
  const { driver, engine, handle } = database;
  const db = new Kysely({ dialect: DIALECTS[driver](handle()) });
  const list = ({ genreId, longerThan }) =>
    db
      .selectFrom("track")
      .selectAll()
      .where("genreId", "=", genreId)
      .where("milliseconds", ">", longerThan)
      .orderBy("milliseconds", "desc")
      .orderBy("trackId")
      .limit(20);
  const albumCount = (eb) =>
    eb.selectFrom("album").select(eb.fn.countAll().as("n")).whereRef("album.artistId", "=", "artist.artistId");
  const withCounts = (after) =>
    db
      .selectFrom("artist")
      .select((eb) => ["artistId", "name", albumCount(eb).as("albumCount")])
      .where("artistId", ">", after);
  async function firstPage(query) {
    const rows = await query.orderBy("artistId").limit(20).execute();
    for (const row of rows) row.albumCount = Number(row.albumCount);
    return rows;
  }
  const post = async (id) => timed(await db.selectFrom("post").selectAll().where("postId", "=", id).executeTakeFirst());

  return {
    byId: async (id) => priced(await db.selectFrom("track").selectAll().where("trackId", "=", id).executeTakeFirst()),
    list: async (filter) => (await list(filter).execute()).map(priced),
    async all(longerThan) {
      const query = db.selectFrom("track").selectAll().where("milliseconds", ">", longerThan).orderBy("trackId");
      return (await query.execute()).map(priced);
    },
    ...(engine === "mysql"
      ? nestedByLevel(db)
      : nestedAsJson(db, engine === "postgres" ? postgresHelpers : sqliteHelpers)),
    counts: (after) => firstPage(withCounts(after)),
    byCount: (after) => firstPage(withCounts(after).orderBy("albumCount", "desc")),
    async report(after) {
      const rows = await db
        .selectFrom("invoice")
        .select(({ fn }) => [
          sql.raw(MONTH[engine]).as("month"),
          fn.countAll().as("count"),
          fn.count("customerId").distinct().as("customers"),
          fn.sum("total").as("total"),
        ])
        .where("invoiceId", ">", after)
        .groupBy("month")
        .orderBy("month")
        .execute();
      return rows.map((row) => toMonth(row.month, row.count, row.customers, row.total));
    },
    post,
    concurrent: (ids) => Promise.all(ids.map(post)),
    ...kyselyWrites(db, database),
    build(filter) {
      const compiled = list(filter).compile();
      return { sql: compiled.sql, params: compiled.parameters };
    },
  };
}
