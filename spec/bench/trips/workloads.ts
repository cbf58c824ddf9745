// Calls whose time depends on the number of round trips. `input` returns the argument of call number `i`.
// `sides` returns a function for each side. The first is `byHand`, the baseline. `limits` are plainmeta's targets.
import { SIZES } from "../speed/data.ts";
import { POST, TRACK, toPost, toTrack } from "../speed/rows.ts";

const TREE = { albums: { orderBy: "albumId", include: { tracks: { orderBy: "trackId" } } } };

/** MariaDB would sort through a temporary table on disk, so there the rows are sorted afterwards, which is faster. */
function artistByJoin({ all }, engine) {
  const order = engine === "mysql" ? "" : `ORDER BY a."albumId", t."trackId"`;
  const rows = all(`SELECT ${TRACK}, a."albumId", a.title, r."artistId", r.name FROM artist r
    LEFT JOIN album a ON a."artistId" = r."artistId" LEFT JOIN track t ON t."albumId" = a."albumId"
    WHERE r."artistId" = ? ${order}`);
  return async (artistId) => {
    let artist = null;
    let album = null;
    const found = await rows([artistId]);
    for (const row of order ? found : found.sort((a, b) => a[9] - b[9] || a[0] - b[0])) {
      artist ??= { artistId: row[11], name: row[12], albums: [] };
      if (row[9] !== null && album?.albumId !== row[9]) {
        album = { albumId: row[9], title: row[10], artistId: row[11], tracks: [] };
        artist.albums.push(album);
      }
      if (row[0] !== null) album.tracks.push(toTrack(row));
    }
    return artist;
  };
}

/** MariaDB has no UPDATE ... RETURNING, so the row is read afterwards, with no transaction. */
function retitle({ one, run }, engine) {
  const update = `UPDATE draft SET title = ? WHERE "postId" = ?`;
  if (engine !== "mysql") {
    const write = one(`${update} RETURNING ${POST}`, toPost);
    return ({ postId, title }) => write([title, postId]);
  }
  const write = run(update);
  const read = one(`SELECT ${POST} FROM draft WHERE "postId" = ?`, toPost);
  return async ({ postId, title }) => ((await write([title, postId])) ? read([postId]) : null);
}

const TOGETHER = 100;
const idsBelow = (size) => (i) => Array.from({ length: TOGETHER }, (_, n) => 1 + (((i * TOGETHER + n) * 1009) % size));
const together = (call) => (ids) => Promise.all(ids.map((id) => call(id)));

/** Returns a function that runs `sql` once for a whole list of ids. `LIST` marks the place of the comparison. */
function forList({ all }, engine, sql) {
  if (engine === "mysql") return all(sql.replace("LIST", `IN (${Array(TOGETHER).fill("?")})`));
  const rows = all(sql.replace("LIST", "= ANY(?)"));
  return (ids) => rows([ids]);
}

function manyFinds({ client, db, engine }) {
  const track = client.one(`SELECT ${TRACK} FROM track t WHERE "trackId" = ?`, toTrack);
  const tracks = forList(client, engine, `SELECT ${TRACK} FROM track t WHERE "trackId" LIST`);
  return {
    byHand: together((id) => track([id])),
    plainmeta: together((id) => db.find("track", id)),
    async "by hand, in one statement"(ids) {
      const byId = new Map((await tracks(ids)).map((row) => [row[0], toTrack(row)]));
      return ids.map((id) => byId.get(id) ?? null);
    },
  };
}

function manyLoads({ client, db, engine }) {
  const select = `SELECT "albumId", title, "artistId" FROM album WHERE "artistId"`;
  const toAlbum = (row) => ({ albumId: row[0], title: row[1], artistId: row[2] });
  const ofOne = client.all(`${select} = ? ORDER BY "albumId"`);
  const ofMany = forList(client, engine, `${select} LIST ORDER BY "albumId"`);
  return {
    byHand: together(async (artistId) => ({ artistId, albums: (await ofOne([artistId])).map(toAlbum) })),
    plainmeta: together((artistId) => db.load("artist", { artistId }, ["albums"])),
    async "by hand, in one statement"(ids) {
      const byId = new Map(ids.map((artistId) => [artistId, { artistId, albums: [] }]));
      for (const row of await ofMany(ids)) byId.get(row[2]).albums.push(toAlbum(row));
      return ids.map((id) => byId.get(id));
    },
  };
}

export const WORKLOADS = {
  rowById: {
    title: "Row by id",
    input: (i) => 1 + ((i * 1009) % SIZES.tracks),
    sides({ client, db, unmerged }) {
      const track = client.one(`SELECT ${TRACK} FROM track t WHERE "trackId" = ?`, toTrack);
      return {
        byHand: (id) => track([id]),
        plainmeta: (id) => db.find("track", id),
        "with `mergeReads: false`": (id) => unmerged.find("track", id),
      };
    },
  },
  manyFinds: {
    title: `${TOGETHER} rows by id at once, a statement for each`,
    input: idsBelow(SIZES.tracks),
    limits: { delayed: 0.35 },
    sides: manyFinds,
  },
  manyLoads: {
    title: `The albums of ${TOGETHER} artists at once, a statement for each`,
    input: idsBelow(SIZES.artists),
    limits: { delayed: 0.35 },
    sides: manyLoads,
  },
  oneTree: {
    title: "One artist with albums and tracks",
    // Artists differ in size, so every sample reads the same ten.
    input: (i) => 1 + (i % 10) * 27,
    period: 10,
    limits: { delayed: 1.4, loopback: 1.7 },
    sides: ({ client, db, engine }) => ({
      byHand: artistByJoin(client, engine),
      plainmeta: (id) => db.find("artist", id, { include: TREE }),
      'with `strategy: "batch"`': (id) => db.find("artist", id, { include: TREE, strategy: "batch" }),
      'with `strategy: "join"`': (id) => db.find("artist", id, { include: TREE, strategy: "join" }),
    }),
  },
  oneUpdate: {
    title: "Update of a post",
    input: (i) => ({ postId: 1 + ((i * 1009) % SIZES.posts), title: `Title ${i}` }),
    limits: { delayed: 1.3 },
    sides: ({ client, db, engine }) => ({
      byHand: retitle(client, engine),
      plainmeta: (row) => db.update("draft", row),
    }),
  },
};
