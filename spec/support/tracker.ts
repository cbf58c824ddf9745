// An issue tracker with two tenants. Users are shared, comments have no tenant column, and one link has no descriptor.
import { sql } from "../../lib/index.ts";
import { fixture, id, nullable } from "./fixture.ts";

const n = "integer";
const key = nullable("integer");
const belongsTo = (table, foreignKey) => ({ kind: "belongsTo", table, foreignKey });
const hasMany = (table, foreignKey) => ({ kind: "hasMany", table, foreignKey });
const watch = { through: { sqlName: "watch" } };

export const TRACKER = [
  {
    name: "person",
    columns: { id, n, bossId: key },
    relations: {
      boss: belongsTo("person", "bossId"),
      issues: hasMany("issue", "ownerId"),
      watched: { kind: "belongsToMany", table: "issue", ...watch },
    },
  },
  {
    name: "issue",
    columns: { id, orgId: "integer", n, ownerId: key, pinnedId: key },
    relations: {
      owner: belongsTo("person", "ownerId"),
      pinned: belongsTo("comment", "pinnedId"),
      comments: hasMany("comment", "issueId"),
      labels: { kind: "belongsToMany", table: "label", through: "issueLabel" },
      watchers: { kind: "belongsToMany", table: "person", ...watch },
      watcherIds: { kind: "belongsToManyIds", table: "person", ...watch },
    },
  },
  {
    name: "comment",
    columns: { id, n, issueId: key, replyToId: key },
    relations: {
      issue: belongsTo("issue", "issueId"),
      replyTo: belongsTo("comment", "replyToId"),
      replies: hasMany("comment", "replyToId"),
    },
  },
  {
    name: "label",
    columns: { id, orgId: "integer", n, deletedAt: nullable("timestamp", { softDelete: true }) },
    relations: { issues: { kind: "belongsToMany", table: "issue", through: "issueLabel" } },
  },
  {
    name: "issueLabel",
    columns: { id, n, issueId: "integer", labelId: "integer" },
    relations: { issue: belongsTo("issue", "issueId"), label: belongsTo("label", "labelId") },
  },
];

const rowsOf = (keys, ...tuples) => tuples.map((tuple) => Object.fromEntries(keys.map((name, i) => [name, tuple[i]])));

// Ids below 10 are tenant 1's, and the others tenant 2's. Some foreign keys point to the other tenant's rows.
export const TRACKER_ROWS = {
  person: rowsOf(["id", "n", "bossId"], [1, 0, null], [2, 1, 1], [3, 0, 2], [11, 1, null], [12, 0, 11]),
  issue: rowsOf(
    ["id", "orgId", "n", "ownerId", "pinnedId"],
    [1, 1, 0, 1, 1],
    [2, 1, 1, 12, 11],
    [3, 1, 1, null, null],
    [11, 2, 0, 1, 11],
    [12, 2, 1, 11, null],
  ),
  comment: rowsOf(
    ["id", "n", "issueId", "replyToId"],
    [1, 0, 1, null],
    [2, 1, 1, 1],
    [3, 1, null, 2],
    [4, 0, 2, 11],
    [11, 1, 11, null],
    [12, 0, 11, 11],
    [13, 1, null, 12],
  ),
  label: rowsOf(["id", "orgId", "n", "deletedAt"], [1, 1, 0, null], [2, 1, 1, new Date(0)], [11, 2, 1, null]),
  issueLabel: rowsOf(["id", "n", "issueId", "labelId"], [1, 0, 1, 1], [2, 1, 2, 2], [3, 1, 3, 11], [11, 0, 11, 11]),
  watch: rowsOf(["issueId", "personId"], [1, 2], [2, 11], [11, 1], [11, 12]),
};

export async function stockedTracker(target) {
  const after = ["CREATE TABLE watch (issue_id bigint NOT NULL, person_id bigint NOT NULL)"];
  const made = await fixture(target, TRACKER, { after });
  const all = made.db.with({ deleted: true });
  for (const { name } of TRACKER) await all.insertMany(name, TRACKER_ROWS[name], { returning: false });
  for (const { issueId, personId } of TRACKER_ROWS.watch) {
    await all.exec(sql`INSERT INTO watch VALUES (${issueId}, ${personId})`);
  }
  return { ...made, all };
}
