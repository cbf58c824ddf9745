// Runs the migration files that docs/migrations.md shows, on each engine.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { connect } from "../../lib/connect.ts";
import { planTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable } from "../../lib/index.ts";
import { draftMigration, migrate } from "../../lib/migrate/index.ts";
import { root } from "../support/package.ts";
import { servers } from "../support/servers.ts";

const manual = readFileSync(join(root, "docs/migrations.md"), "utf8");
const shown = Array.from(manual.matchAll(/^```json\n(.*?)^```$/gms), ([, text]) => JSON.parse(text));

const columns = { id: { type: "integer", primaryKey: true }, title: "text" };
const before = defineSchema([defineTable({ name: "book", columns })]);
const size = { type: "integer", nullable: true, readOnly: true };
const after = defineSchema([
  defineTable({ name: "book", columns: { ...columns, size }, indexes: [{ columns: ["title"] }] }),
]);
const first = draftMigration(before, [], { name: "0001-start" });

const sqlite = { name: "SQLite", skip: false, newDatabase: () => ({ url: "sqlite::memory:", drop() {} }) };

for (const server of [sqlite, ...servers]) {
  test(`the manual's files with SQL of their own run on ${server.name}`, { skip: server.skip }, async (t) => {
    const { url, drop } = await server.newDatabase();
    const driver = await connect(url);
    t.after(() => Promise.resolve(driver.close()).finally(drop));
    await migrate([first], driver);
    await createMapper(before, driver).insert("book", { id: 1, title: " Emma " });

    assert.equal((await migrate([first, ...shown], driver)).length, 3);
    assert.deepEqual(await createMapper(after, driver).all("book"), [{ id: 1, title: "Emma", size: 4 }]);
    assert.equal(draftMigration(after, [first, ...shown], { name: "next" }), null);
    const { statements, problems, notes } = await planTables(after, driver);
    assert.deepEqual([statements, problems], [[], []]);
    assert.deepEqual(
      notes.filter(({ problem }) => !problem.includes("book_search")),
      [],
    );
  });
}
