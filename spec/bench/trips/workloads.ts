// Calls whose time depends on the number of round trips. `input` returns the argument of call number `i`.
// `sides` returns a function for each side. The first is `byHand`, the baseline. `limits` are plainmeta's targets.
import { SIZES } from "../speed/data.ts";
import { POST, TRACK, toPost, toTrack } from "../speed/rows.ts";

const TREE = { albums: { orderBy: "albumId", include: { tracks: { orderBy: "trackId" } } } };

function artistByJoin({ all }) {
  const rows = all(`SELECT ${TRACK}, a."albumId", a.title, r."artistId", r.name FROM artist r
    LEFT JOIN album a ON a."artistId" = r."artistId" LEFT JOIN track t ON t."albumId" = a."albumId"
    WHERE r."artistId" = ? ORDER BY a."albumId", t."trackId"`);
  return async (artistId) => {
    let artist = null;
    let album = null;
    for (const row of await rows([artistId])) {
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

export const WORKLOADS = {
  rowById: {
    title: "Row by id",
    input: (i) => 1 + ((i * 1009) % SIZES.tracks),
    sides({ client, db }) {
      const track = client.one(`SELECT ${TRACK} FROM track t WHERE "trackId" = ?`, toTrack);
      return { byHand: (id) => track([id]), plainmeta: (id) => db.find("track", id) };
    },
  },
  oneTree: {
    title: "One artist with albums and tracks",
    // Artists differ in size, so every sample reads the same ten.
    input: (i) => 1 + (i % 10) * 27,
    period: 10,
    limits: { delayed: 1.4, loopback: 1.7 },
    sides: ({ client, db }) => ({
      byHand: artistByJoin(client),
      plainmeta: (id) => db.find("artist", id, { include: TREE }),
      'with `strategy: "batch"`': (id) => db.find("artist", id, { include: TREE, strategy: "batch" }),
      'with `strategy: "join"`': (id) => db.find("artist", id, { include: TREE, strategy: "join" }),
    }),
  },
  oneUpdate: {
    title: "Update of a post",
    input: (i) => ({ postId: 1 + ((i * 1009) % SIZES.posts), title: `Title ${i}` }),
    writes: true,
    limits: { delayed: 1.3 },
    sides: ({ client, db, engine }) => ({
      byHand: retitle(client, engine),
      plainmeta: (row) => db.update("draft", row),
    }),
  },
};
