// Seeded data in the shape and size of Chinook. Columns are named as the objects' keys, so no library renames any.
import { series } from "../open.ts";
import { seeded } from "../random.ts";
import { timeText } from "./rows.ts";

export const SIZES = {
  artists: 275,
  albums: 347,
  tracks: 3503,
  genres: 25,
  playlists: 18,
  links: 8715,
  stock: 1000,
  invoices: 2000,
  posts: 1000,
  newPosts: 1000,
  lines: 20,
  tenants: 10,
};

const random = seeded(1);
const SYLLABLES = "la mor ti ven sa qui do re nal bru es ko".split(" ");
const list = (length, make) => Array.from({ length }, (_, i) => make(i + 1));
const word = () => list(2 + random(2), () => SYLLABLES[random(12)]).join("") + (random(40) ? "" : "é");
const words = (most) => list(1 + random(most), word).join(" ");
const price = () => ["0.99", "1.99", "1.50", "12.00"][random(4)];

export const SALES = list(10_000, () => ({
  trackId: 1 + random(SIZES.tracks),
  customer: words(2),
  unitPrice: price(),
  quantity: 1 + random(5),
  note: random(4) ? null : words(5),
}));

function links() {
  const pairs = new Set();
  while (pairs.size < SIZES.links) pairs.add(`${1 + random(SIZES.playlists)} ${1 + random(SIZES.tracks)}`);
  return [...pairs].map((pair) => pair.split(" ").map(Number));
}

const START = Date.UTC(2023, 0, 1);
const TWO_YEARS = 730 * 86_400;
// No timestamp is on a whole second, which the libraries would format differently on SQLite.
const moment = () => new Date(START + random(TWO_YEARS) * 1000 + 1 + random(999));

export const tenantOf = (postId) => 1 + (postId % SIZES.tenants);

const ROWS = {
  artist: list(SIZES.artists, (id) => [id, words(3)]),
  album: list(SIZES.albums, (id) => [id, words(4), 1 + random(SIZES.artists)]),
  track: list(SIZES.tracks, (id) => [
    id,
    words(4),
    Math.ceil((id * SIZES.albums) / SIZES.tracks),
    1 + random(5),
    1 + random(SIZES.genres),
    random(4) ? words(5) : null,
    60_000 + random(400_000),
    1_000_000 + random(12_000_000),
    price(),
  ]),
  playlist: list(SIZES.playlists, (id) => [id, words(2)]),
  playlist_track: links(),
  invoice: list(SIZES.invoices, (id) => [id, 1 + random(59), timeText(moment()), price()]),
  post: list(SIZES.posts, (id) => [id, tenantOf(id), words(5), timeText(moment())]),
};

export const NEW_POSTS = list(SIZES.newPosts, (n) => ({ tenantId: tenantOf(n), title: words(5), createdAt: moment() }));

const postColumns = ({ generated, timestamp }) =>
  `"postId" INTEGER PRIMARY KEY ${generated}, "tenantId" INTEGER NOT NULL, title TEXT NOT NULL,
  "createdAt" ${timestamp} NOT NULL`;

const tables = (types) => `
  CREATE TABLE artist ("artistId" INTEGER PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE album (
    "albumId" INTEGER PRIMARY KEY, title TEXT NOT NULL, "artistId" INTEGER NOT NULL REFERENCES artist ("artistId"));
  CREATE TABLE track (
    "trackId" INTEGER PRIMARY KEY, name TEXT NOT NULL, "albumId" INTEGER NOT NULL REFERENCES album ("albumId"),
    "mediaTypeId" INTEGER NOT NULL, "genreId" INTEGER NOT NULL, composer TEXT, milliseconds INTEGER NOT NULL,
    bytes INTEGER NOT NULL, "unitPrice" NUMERIC(10, 2) NOT NULL);
  CREATE TABLE playlist ("playlistId" INTEGER PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE playlist_track (
    "playlistId" INTEGER NOT NULL REFERENCES playlist ("playlistId"),
    "trackId" INTEGER NOT NULL REFERENCES track ("trackId"),
    PRIMARY KEY ("playlistId", "trackId"));
  CREATE TABLE sale (
    "saleId" INTEGER PRIMARY KEY ${types.generated}, "trackId" INTEGER NOT NULL, customer TEXT NOT NULL,
    "unitPrice" NUMERIC(10, 2) NOT NULL, quantity INTEGER NOT NULL, note TEXT);
  CREATE TABLE stock (
    "stockId" INTEGER PRIMARY KEY, label TEXT NOT NULL, quantity INTEGER NOT NULL, version INTEGER NOT NULL);
  CREATE TABLE invoice (
    "invoiceId" INTEGER PRIMARY KEY, "customerId" INTEGER NOT NULL, "issuedAt" ${types.timestamp} NOT NULL,
    total NUMERIC(10, 2) NOT NULL);
  CREATE TABLE bill ("billId" INTEGER PRIMARY KEY ${types.generated}, customer TEXT NOT NULL);
  CREATE TABLE line (
    "lineId" INTEGER PRIMARY KEY ${types.generated}, "billId" INTEGER NOT NULL, "trackId" INTEGER NOT NULL,
    "unitPrice" NUMERIC(10, 2) NOT NULL, quantity INTEGER NOT NULL);
  CREATE INDEX line_bill ON line ("billId");
  CREATE TABLE post (${postColumns(types)});
  CREATE TABLE draft (${postColumns(types)});
  CREATE INDEX album_artist ON album ("artistId");
  CREATE INDEX track_album ON track ("albumId");
  CREATE INDEX track_genre ON track ("genreId");
  CREATE INDEX playlist_track_track ON playlist_track ("trackId")`;

const literal = (value) => (typeof value === "string" ? `'${value}'` : `${value}`);

export async function seed({ exec, analyze, types }) {
  await exec(tables(types));
  for (const [table, rows] of Object.entries(ROWS)) {
    await exec(`INSERT INTO ${table} VALUES ${rows.map((row) => `(${row.map(literal)})`)}`);
    await analyze(table);
  }
}

export async function restock({ empty, exec }) {
  await empty("stock");
  await exec(`INSERT INTO stock SELECT n, 'Shelf ' || n, 0, 0 FROM ${series(SIZES.stock)}`);
}

/** `draft` is a copy of `post` for the workloads that write. */
export async function redraft({ empty, exec }) {
  await empty("draft");
  await exec("INSERT INTO draft SELECT * FROM post");
}

export const chunksOf = (rows, size) => list(rows.length / size, (n) => rows.slice((n - 1) * size, n * size));

/** New invoices. Their table is `bill`, since `invoice` holds the rows of the report. */
export const BILLS = chunksOf(SALES, SIZES.lines).map((sales) => ({
  customer: sales[0].customer,
  lines: sales.map(({ trackId, unitPrice, quantity }) => ({ trackId, unitPrice, quantity })),
}));

/** The forms of a bulk insert that a library may choose from, by the number of rows in each statement. */
export const inChunks = (sizes, insertWith) =>
  Object.fromEntries(sizes.map((size) => [`${size} per statement`, insertWith(size)]));
