// Databases that other tools made, which hold more than their descriptors say.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import initSqlJs from "sql.js";
import { introspect } from "../../lib/catalog/index.ts";
import { connect } from "../../lib/connect.ts";
import { ensureTables } from "../../lib/ddl/index.ts";
import { sqlJsDriver } from "../../lib/drivers/index.ts";
import { createMapper, sql } from "../../lib/index.ts";
import { migrate } from "../../lib/migrate/index.ts";
import { onEveryEngine } from "../ddl/helpers.ts";
import { chinooks } from "../support/chinook.ts";
import { nullable, pick, refused, serial } from "../support/fixture.ts";
import { fullOnly } from "../support/full.ts";
import { execAll, pg } from "../support/targets.ts";
import { adopted, assertMatches, item, Project, schemaOf } from "./helpers.ts";
import { keysOn } from "./keys-on.ts";

function cases(target) {
  test("a check with no name is dropped, and the others stay", async () => {
    const { driver, db, project, tables } = await adopted(target, [
      "CREATE TABLE item (id integer PRIMARY KEY, a integer CHECK (a > 0), b integer CHECK (b < 9), CHECK (b > a))",
    ]);
    const checks = Object.entries(tables.item.checks).filter(([, text]) => JSON.stringify(text).includes("9"));
    await project.change(driver, schemaOf({ ...tables.item, checks: Object.fromEntries(checks) }));
    await execAll(db, ["INSERT INTO item VALUES (1, -1, -2)"]);
    await refused(db.exec(sql`UPDATE item SET b = 9`), "CHECK_VIOLATION");
  });

  test("a check that names its table survives a change to the table", async () => {
    const { driver, db, project, tables } = await adopted(target, [
      "CREATE TABLE item (id integer PRIMARY KEY, n integer, CONSTRAINT positive CHECK (item.n > 0))",
      "INSERT INTO item VALUES (1, 1)",
    ]);
    tables.item.columns.n.nullable = false;
    await project.change(driver, schemaOf(tables.item));
    await refused(db.exec(sql`UPDATE item SET n = 0`), "CHECK_VIOLATION");
  });

  test("a foreign key keeps its ON UPDATE when its onDelete changes", async () => {
    const { driver, db, project, tables } = await adopted(target, [
      "CREATE TABLE owner (id integer PRIMARY KEY)",
      `CREATE TABLE item (id integer PRIMARY KEY, owner_id integer,
          FOREIGN KEY (owner_id) REFERENCES owner (id) ON UPDATE CASCADE)`,
      "INSERT INTO owner VALUES (1)",
      "INSERT INTO item VALUES (1, 1)",
    ]);
    tables.item.relations.owner.onDelete = "cascade";
    const next = schemaOf({ ...tables.owner, relations: {} }, tables.item);
    await project.change(driver, next);
    await assertMatches(next, driver);
    await execAll(db, ["UPDATE owner SET id = 2"]);
    assert.deepEqual(await createMapper(next, driver).all("item"), [{ id: 1, ownerId: 2 }]);
  });

  test("a 32-bit counter that is widened counts past 32 bits", async () => {
    const key = pick(target, [
      "INTEGER PRIMARY KEY AUTOINCREMENT",
      "serial PRIMARY KEY",
      "int PRIMARY KEY AUTO_INCREMENT",
    ]);
    const { driver, project } = await adopted(target, [
      `CREATE TABLE item (id ${key}, n integer)`,
      "INSERT INTO item VALUES (2147483647, 1)",
      ...(target === pg ? ["SELECT setval('item_id_seq', 2147483647)"] : []),
    ]);
    const next = item({ id: { ...serial, type: "bigint" }, n: nullable("integer") });
    await project.change(driver, next);
    assert.ok((await createMapper(next, driver).insert("item", { n: 2 })).id > 2147483647n);
  });

  test("a size that outgrows the column's sqlType is refused", async () => {
    const driver = await target.open();
    const project = new Project();
    const sized = (maxLength, sqlType) => item({ v: { type: "text", maxLength, sqlType } });
    await project.change(driver, sized(5, "varchar(5)"));
    await refused(project.change(driver, sized(9, "varchar(5)")), "INVALID_SCHEMA", /"v" .* larger size .*"sqlType"/);
    await project.change(driver, sized(9));
    await assertMatches(sized(9), driver);
  });

  if (target.engine === "sqlite") {
    test("a rebuild loses no row to an undescribed constraint with ON CONFLICT REPLACE", async () => {
      const driver = await target.open();
      const db = createMapper(item({ v: nullable("text") }), driver);
      await execAll(db, [
        "CREATE TABLE item (id INT NOT NULL PRIMARY KEY, v TEXT UNIQUE ON CONFLICT REPLACE)",
        "INSERT INTO item VALUES (1, NULL), (2, NULL)",
      ]);
      const project = new Project();
      project.draft(item({ v: nullable("text") }));
      await migrate(project.migrations, driver, { baseline: "0001" });
      await refused(project.change(driver, item({ v: "text" }), { fill: { "item.v": "x" } }), "UNIQUE_VIOLATION");
      assert.equal(await db.count("item"), 2);
    });
    return;
  }

  test("a value that its old descriptor did not allow is neither cut nor left to fail halfway", async () => {
    const changes = [
      [{ maxLength: 3 }, { maxLength: 5 }],
      [{ values: ["a"] }, { values: ["a", "b"] }],
    ];
    for (const [from, to] of changes) {
      const driver = await target.open();
      await ensureTables(item({ v: "text" }), driver);
      await createMapper(item({ v: "text" }), driver).insert("item", { id: 1, v: "abcdefghij" });
      const project = new Project();
      project.draft(item({ v: { type: "text", ...from } }));
      await migrate(project.migrations, driver, { baseline: "0001" });
      await refused(project.change(driver, item({ v: { type: "text", ...to } })), "INVALID_VALUE", /1 row/);
    }
  });

  if (target === pg) {
    test("a column keeps its collation when its size changes", async () => {
      const { driver, db, project } = await adopted(pg, [
        'CREATE TABLE item (id bigint PRIMARY KEY, v varchar(5) COLLATE "POSIX" NOT NULL)',
        "INSERT INTO item VALUES (1, 'a')",
      ]);
      await project.change(driver, item({ v: "text" }));
      assert.deepEqual(await db.query(sql`SELECT collation for (v) AS name FROM item`), [{ name: '"POSIX"' }]);
    });
    return;
  }

  test("a native enum converts to a number by its text, and a BIT by its value", async () => {
    const digits = "enum('9', '5') NOT NULL";
    const { driver, project } = await adopted(target, [
      `CREATE TABLE item (id bigint PRIMARY KEY, a ${digits}, b ${digits}, c ${digits}, flag bit(1) NOT NULL, KEY (a))`,
      "INSERT INTO item VALUES (1, '5', '5', '5', 1)",
    ]);
    const b = { type: "decimal", precision: 4, scale: 1 };
    const next = item({ a: "integer", b, c: "real", flag: "integer", copy: "integer" });
    await project.change(driver, next, { fill: { "item.copy": { sql: "a" } } });
    assert.deepEqual(await createMapper(next, driver).all("item"), [{ id: 1, a: 5, b: "5.0", c: 5, flag: 1, copy: 5 }]);
  });
}

describe(keysOn.name, () => cases(keysOn));
await onEveryEngine(cases);

for (const chinook of chinooks) {
  test(`Chinook on ${chinook.name} is adopted, and keeps its rows through a change`, {
    skip: chinook.skip || fullOnly,
  }, async (t) => {
    const { url, path, drop } = await chinook.load();
    const driver = path ? sqlJsDriver(new (await initSqlJs()).Database(readFileSync(path))) : await connect(url);
    t.after(async () => {
      await driver.close?.();
      await drop();
    });
    const descriptors = await introspect(driver, { full: true });
    const old = schemaOf(...descriptors);
    const project = new Project();
    project.draft(old);
    await migrate(project.migrations, driver, { baseline: "0001" });
    const tracks = (schema) => createMapper(schema, driver).all("track", { orderBy: "trackId" });
    const before = await tracks(old);

    const tables = Object.fromEntries(structuredClone(descriptors).map((table) => [table.name, table]));
    const change = (table, key, options) => {
      const column = tables[table].columns[key];
      tables[table].columns[key] = {
        ...(typeof column === "string" ? { type: column } : column),
        sqlType: undefined,
        ...options,
      };
    };
    for (const table of ["genre", "track"]) change(table, "genreId", { type: "text", autoIncrement: undefined });
    change("track", "unitPrice", { precision: 12, scale: 3 });
    change("track", "composer", { nullable: false });
    tables.artist.sqlName = "performer";
    const next = schemaOf(...Object.values(tables));
    const [artist, composer] = pick(chinook, [
      ["Artist", "Track.Composer"],
      ["artist", "track.composer"],
      ["Artist", "Track.Composer"],
    ]);
    await project.change(driver, next, { rename: { [artist]: "performer" }, fill: { [composer]: "unknown" } });
    await assertMatches(next, driver);
    assert.deepEqual(
      await tracks(next),
      before.map((row) => ({
        ...row,
        genreId: `${row.genreId}`,
        unitPrice: `${row.unitPrice}0`,
        composer: row.composer ?? "unknown",
      })),
    );
    assert.equal(await createMapper(next, driver).count("playlistTrack"), 8715);
  });
}
