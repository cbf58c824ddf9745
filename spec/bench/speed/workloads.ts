// What each side is asked to do. `input` returns the argument of call number `i`. Where inputs differ in cost, a sample
// covers whole periods of them. With `returnsNothing`, only what the sides leave in the database is compared.
import { BILLS, NEW_POSTS, redraft, restock, SALES, SIZES, tenantOf } from "./data.ts";

const listFilter = (i) => ({ genreId: 1 + (i % SIZES.genres), longerThan: 200_000 + (i % 1000) });
const range = (i, width, total) => {
  const from = 1 + ((i * width) % total);
  return { from, to: from + width - 1 };
};
const postId = (i) => 1 + ((i * 1009) % SIZES.posts);
const retitled = (i) => ({ postId: postId(i), title: `Title ${i}` });
const restocked = (i) => ({ stockId: 1 + (i % SIZES.stock), quantity: i + 1, version: Math.floor(i / SIZES.stock) });
const some = (length, input) => (i) => Array.from({ length }, (_, n) => input(i * length + n));

const emptied = (table) => ({ table, reset: (database) => database.empty(table) });
const stock = { table: "stock", reset: restock };
const bills = { table: "line", reset: (database) => Promise.all(["line", "bill"].map(database.empty)) };
const drafts = { table: "draft", reset: redraft };

export const WORKLOADS = {
  byId: { title: "Track by id", input: (i) => 1 + ((i * 1009) % SIZES.tracks) },
  list: { title: "Filtered, ordered list of 20", input: listFilter, period: SIZES.genres },
  // The bound varies, and every track is longer.
  all: { title: "3,503 rows", input: (i) => i % 1000 },
  tree: { title: "Three-level tree, 55 roots", input: (i) => range(i, 55, SIZES.artists), period: 5 },
  manyToMany: { title: "Many-to-many, 3 parents", input: (i) => range(i, 3, SIZES.playlists), period: 6 },
  counts: { title: "Page of 20 with counts", input: (i) => (i % 12) * 20, period: 12, limit: 1.25 },
  byCount: { title: "Page of 20, ordered by a count", input: (i) => i % 5 },
  report: { title: "Sales by month", input: (i) => i % 5, limit: 1.25 },
  insert: { title: "Insert of a sale", input: (i) => SALES[i % SALES.length], writes: emptied("sale"), inserts: true },
  update: { title: "Versioned update", input: restocked, writes: stock },
  bulkInsert: {
    title: "10,000-row insert",
    input: () => SALES,
    writes: emptied("sale"),
    returnsNothing: true,
    bulk: true,
  },
  updateMany: {
    title: "1,000 versioned updates",
    input: some(SIZES.stock, restocked),
    writes: stock,
    returnsNothing: true,
    limit: 1.25,
  },
  post: { title: "Post by id", input: postId },
  concurrent: { title: "32 posts by id at once", input: some(32, postId) },
  insertPost: {
    title: "Insert of a post",
    input: (i) => NEW_POSTS[i % NEW_POSTS.length],
    writes: emptied("draft"),
    inserts: true,
  },
  updatePost: { title: "Update of a post", input: retitled, writes: drafts },
  transaction: { title: "Transaction: read, update", input: retitled, writes: drafts },
  insertReturned: {
    title: "1,000 new posts, returned",
    input: () => NEW_POSTS,
    writes: emptied("draft"),
    inserts: true,
  },
  nested: {
    title: "Invoice with 20 lines",
    input: (i) => BILLS[i % BILLS.length],
    writes: bills,
    inserts: true,
    limit: 1.25,
  },
  // These two have no hand-written side.
  build: { title: "Building the list's statement", input: listFilter, buildsOnly: true },
  scope: { title: "Post by id, for one tenant", input: (i) => ({ postId: postId(i), tenantId: tenantOf(postId(i)) }) },
};
