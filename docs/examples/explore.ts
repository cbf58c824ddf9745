// `npm start -- FILE.sqlite` shows a file's tables, their relations and a nested read. It never writes to the file.
import { resolve } from "node:path";
import { createMapper, type Driver, defineSchema, defineTable, PlainmetaError, type Schema, some } from "plainmeta";
import { introspect } from "plainmeta/catalog";
import { connect } from "plainmeta/connect";

/** Includes two relations of a table, to `depth` levels. It prefers to-many relations, and never goes back. */
function includeOf(schema: Schema, path: readonly string[], depth: number): Record<string, object> {
  const relations = Object.entries(schema.table(path.at(-1) as string).relations)
    .filter(([, { table }]) => depth > 0 && (path.length === 1 || !path.includes(table)))
    .sort(([, a], [, b]) => Number(b.kind.includes("Many")) - Number(a.kind.includes("Many")));
  return Object.fromEntries(
    relations.slice(0, depth).map(([name, { kind, table }]) => {
      const include = includeOf(schema, [...path, table], depth - 1);
      return [
        name,
        { ...(kind.includes("Many") && { limit: 2 }), ...(Object.keys(include).length > 0 && { include }) },
      ];
    }),
  );
}

/** A table that cannot be read must not stop the others from being shown. */
function explain(error: unknown): string {
  if (error instanceof PlainmetaError) return error.message;
  throw error;
}

async function explore(driver: Driver): Promise<void> {
  const descriptors = await introspect(driver, {
    onWarning: ({ table, problem }) => console.log(`Note on ${table}: ${problem}`),
  });
  if (descriptors.length === 0) return console.log("The database has no tables.");
  const schema = defineSchema(descriptors.map(defineTable));
  const db = createMapper(schema, driver);

  for (const { name, columns, relations } of schema.tables) {
    const size = await db.count(name).then((rows) => `${rows} ${rows === 1 ? "row" : "rows"}`, explain);
    console.log(`\n${name} (${size})`);
    for (const { key, type, primaryKey, nullable } of Object.values(columns)) {
      console.log(`  ${key}: ${type}${primaryKey ? ", primary key" : nullable ? " or null" : ""}`);
    }
    for (const [key, { kind, table }] of Object.entries(relations)) console.log(`  ${key} -> ${kind} ${table}`);
  }

  // The sample is a row with related rows, from the table with the most relations that has such a row.
  const tables = schema.tables.toSorted((a, b) => Object.keys(b.relations).length - Object.keys(a.relations).length);
  for (const related of [true, false]) {
    for (const { name } of tables) {
      const include = includeOf(schema, [name], 2);
      const [first] = Object.keys(include);
      if (related && !first) continue;
      const where = related ? { [first as string]: some({}) } : {};
      const row = await db.findBy(name, where, { include }).catch((error) => console.log(`\n${explain(error)}`));
      if (!row) continue;
      console.log(`\nA sample read of ${name}, with include: ${JSON.stringify(include)}`);
      return console.dir(row, { depth: null, maxArrayLength: 16, maxStringLength: 200 });
    }
  }
  console.log("\nThere are no rows to show.");
}

// npm runs a script in the package's folder, and sets INIT_CWD to the folder where the command was typed.
const path = resolve(process.env.INIT_CWD ?? ".", process.argv[2] ?? "");
try {
  const driver = await connect(`sqlite:${encodeURIComponent(path)}?mode=ro`);
  await explore(driver).finally(() => driver.close());
} catch (error) {
  console.error(`Cannot explore ${path}: ${explain(error)}`);
  process.exitCode = 1;
}
