// Times the start of a program, in a process that has not run any of the library yet.
import { cpuTime } from "../timing.ts";

const COLUMNS = [
  "text",
  { type: "integer", nullable: true },
  { type: "text", maxLength: 255 },
  { type: "boolean", default: false },
  { type: "timestamp", nullable: true },
  { type: "decimal", precision: 10, scale: 2 },
];

/** A table of 12 columns, with an index and a relation to the table before it. */
const descriptorOf = (n) => ({
  name: `someTable${n}`,
  columns: {
    id: { type: "integer", primaryKey: true, autoIncrement: true },
    parentId: { type: "integer", nullable: true },
    ...Object.fromEntries(
      Array.from({ length: 10 }, (_, i) => [`someValue${n}x${i}`, COLUMNS[(n + i) % COLUMNS.length]]),
    ),
  },
  indexes: [{ columns: ["parentId"] }],
  relations: { parent: { kind: "belongsTo", table: `someTable${Math.max(0, n - 1)}`, foreignKey: "parentId" } },
});

/** Milliseconds of CPU time for each step. */
export async function measure({ entry, tables: count }) {
  const descriptors = Array.from({ length: count }, (_, n) => descriptorOf(n));
  let library = null;
  let tables = [];
  return {
    import: await cpuTime(async () => {
      library = await import(entry);
    }),
    defineTable: await cpuTime(() => {
      tables = descriptors.map((descriptor) => library.defineTable(descriptor));
    }),
    defineSchema: await cpuTime(() => library.defineSchema(tables)),
  };
}
