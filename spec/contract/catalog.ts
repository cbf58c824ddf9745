import assert from "node:assert/strict";
import { test } from "node:test";
import { checkSchema, introspect } from "../../lib/catalog/index.ts";
import { assertLines, database, described } from "../catalog/helpers.ts";
import { fixture, id, nullable, pick, serial } from "../support/fixture.ts";
import { emptyLibrary } from "../support/library.ts";

const COUNTER = ["INTEGER PRIMARY KEY", "serial PRIMARY KEY", "INT AUTO_INCREMENT PRIMARY KEY"];

export function catalog(target) {
  const counter = pick(target, COUNTER);
  const q = (name) =>
    target.engine === "mysql" ? `\`${name.replaceAll("`", "``")}\`` : `"${name.replaceAll('"', '""')}"`;
  const refers = (columns, parent) => `FOREIGN KEY (${columns}) REFERENCES ${parent}`;

  test("an empty database has no descriptors", async () => {
    assert.deepEqual((await described(target, [])).descriptors, []);
  });

  test("each type, default and generated column is described, and its rows are read and written", async () => {
    const [time, json, bytes, state] = pick(target, [
      ["DATETIME", "JSON", "BLOB", "TEXT CHECK (state IN ('new', 'it''s, (ok)', 'a\\b'))"],
      ["timestamptz", "jsonb", "bytea", "state"],
      ["DATETIME(3)", "JSON", "BLOB", "ENUM('new', 'it''s, (ok)', 'a\\\\b')"],
    ]);
    const { descriptors, db, warnings } = await described(target, [
      ["", "CREATE TYPE state AS ENUM ('new', 'it''s, (ok)', 'a\\b')", ""],
      `CREATE TABLE item (id ${counter}, title VARCHAR(20) NOT NULL, big BIGINT, ratio DOUBLE PRECISION, price DECIMAL(8,2),
        sold BOOLEAN NOT NULL DEFAULT FALSE, made_at ${time}, day DATE, token ${target.isMysql ? "CHAR(36)" : "UUID"}, doc ${json}, data ${bytes},
        state ${state} NOT NULL, n INT DEFAULT 4, twice INT GENERATED ALWAYS AS (n * 2) STORED)`,
    ]);
    const columns = {
      id: serial,
      title: "text",
      big: nullable("bigint"),
      ratio: nullable("real"),
      price: nullable("decimal", { scale: 2, ...pick(target, [{ sqlType: "DECIMAL(8,2)" }, {}, {}]) }),
      sold: { type: "boolean", hasDefault: true },
      madeAt: nullable("timestamp"),
      day: nullable("date"),
      token: nullable(target.isMysql ? "text" : "uuid"),
      doc: nullable("json"),
      data: nullable("blob"),
      state: { type: "text", values: ["new", "it's, (ok)", "a\\b"] },
      n: nullable("integer", { hasDefault: true }),
      twice: nullable("integer", { readOnly: true }),
    };
    assert.deepEqual([descriptors, warnings], [[{ name: "item", columns }], []]);
    const row = {
      title: "t",
      big: 9007199254740993n,
      ratio: 0.1,
      price: "1.50",
      madeAt: new Date("2024-01-31T12:00:00.250Z"),
      day: "2024-01-31",
      token: "018f0000-0000-7000-8000-000000000000",
      doc: { a: [1] },
      data: new Uint8Array([0, 255]),
      state: "a\\b",
    };
    assert.deepEqual(await db.insert("item", row), { ...row, id: 1, sold: false, n: 4, twice: 8 });
  });

  test("a type with no mapping is reported, and is read as text", async () => {
    const { tables, db, warnings } = await described(target, [
      "CREATE TABLE alarm (at TIME NOT NULL)",
      "INSERT INTO alarm VALUES ('07:30:00')",
    ]);
    const sqlType = pick(target, ["TIME", "time", "time"]);
    assert.deepEqual(tables.alarm.columns, { at: { type: "text", sqlType } });
    const problem = `Column "at" has the type ${sqlType}, which has no mapping. It is read as text.`;
    assert.deepEqual(warnings, [{ table: "alarm", column: "at", problem }]);
    assert.deepEqual(await db.all("alarm", { where: { at: "07:30:00" } }), [{ at: "07:30:00" }]);
  });

  test("foreign keys produce relations both ways: two to one table, to itself, one to one, and to a unique column", async () => {
    const { tables, db } = await described(target, [
      `CREATE TABLE airport (id INT PRIMARY KEY, code VARCHAR(3) NOT NULL UNIQUE, parent_id INT, ${refers("parent_id", "airport (id)")})`,
      `CREATE TABLE flight (id INT PRIMARY KEY, origin_id INT, destination VARCHAR(3),
        ${refers("destination", "airport (code)")}, ${refers("origin_id", "airport (id)")})`,
      `CREATE TABLE tower (id INT PRIMARY KEY, ${refers("id", "airport (id)")})`,
      "INSERT INTO airport VALUES (1, 'OSL', NULL), (2, 'BGO', 1)",
      "INSERT INTO flight VALUES (7, 1, 'BGO')",
      "INSERT INTO tower VALUES (2)",
    ]);
    const byCode = { foreignKey: "destination", references: "code" };
    assert.deepEqual(tables.airport.relations, {
      parent: { kind: "belongsTo", table: "airport" },
      children: { kind: "hasMany", table: "airport", foreignKey: "parentId" },
      flightsByOrigin: { kind: "hasMany", table: "flight", foreignKey: "originId" },
      flightsByDestination: { kind: "hasMany", table: "flight", ...byCode },
      tower: { kind: "hasOne", table: "tower", foreignKey: "id" },
    });
    assert.deepEqual(tables.flight.relations, {
      origin: { kind: "belongsTo", table: "airport" },
      destinationAirport: { kind: "belongsTo", table: "airport", ...byCode },
    });
    assert.deepEqual(tables.tower.relations, { airport: { kind: "belongsTo", table: "airport", foreignKey: "id" } });
    const include = {
      destinationAirport: { select: ["code"], include: { tower: true, parent: { select: ["code"] } } },
    };
    assert.deepEqual(await db.all("flight", { select: ["id"], include }), [
      { id: 7, destinationAirport: { code: "BGO", tower: { id: 2 }, parent: { code: "OSL" } } },
    ]);
  });

  test("a composite key's columns are paired correctly when their order differs from the table's", async () => {
    const { tables, db } = await described(target, [
      "CREATE TABLE shelf (room INT NOT NULL, slot INT NOT NULL, label TEXT, PRIMARY KEY (slot, room))",
      `CREATE TABLE box (id INT PRIMARY KEY, slot INT, room INT, ${refers("slot, room", pick(target, ["shelf", "shelf", "shelf (slot, room)"]))})`,
      "INSERT INTO shelf VALUES (1, 2, 'right'), (2, 1, 'swapped')",
      "INSERT INTO box VALUES (1, 2, 1)",
    ]);
    assert.deepEqual(tables.box.relations, {
      shelf: { kind: "belongsTo", table: "shelf", foreignKey: ["room", "slot"] },
    });
    assert.equal((await db.find("box", 1, { include: { shelf: true } })).shelf.label, "right");
    assert.equal((await db.find("shelf", { room: 1, slot: 2 }, { include: { boxes: true } })).boxes.length, 1);
  });

  test("only pure link tables produce many-to-many relations, and ids work across integer widths", async () => {
    const wide = pick(target, ["BIGINT", "bigint", "INT"]);
    const pair = `user_id ${wide} NOT NULL, group_id INT NOT NULL`;
    const keys = `${refers("user_id", "users (id)")}, ${refers("group_id", "teams (id)")}`;
    const { tables, db } = await described(target, [
      "CREATE TABLE users (id INT PRIMARY KEY)",
      "CREATE TABLE teams (id INT PRIMARY KEY)",
      `CREATE TABLE members (id ${counter}, ${pair}, UNIQUE (user_id, group_id), ${keys})`,
      `CREATE TABLE visits (${pair}, day DATE, PRIMARY KEY (user_id, group_id), ${keys})`,
      `CREATE TABLE leads (${pair}, PRIMARY KEY (user_id), ${keys})`,
      `CREATE TABLE follows (follower_id INT, idol_id INT, ${refers("follower_id", "users (id)")}, ${refers("idol_id", "users (id)")})`,
      "INSERT INTO users VALUES (1), (2)",
      "INSERT INTO teams VALUES (5)",
    ]);
    const many = ({ relations }) => Object.keys(relations).filter((name) => relations[name].through);
    assert.deepEqual([many(tables.users), many(tables.teams)], [["idols", "followers", "groups"], ["users"]]);
    await db.syncIds("teams", 5, "users", [2]);
    await db.syncIds("users", 1, "idols", [2]);
    assert.deepEqual(await db.find("users", 2, { include: { groups: true, followers: true, idols: true } }), {
      id: 2,
      groups: [{ id: 5 }],
      followers: [{ id: 1 }],
      idols: [],
    });
  });

  test("a view is described with no key, and reads its NULLs", async () => {
    const { tables, db } = await described(target, [
      "CREATE TABLE a (id INT PRIMARY KEY, name VARCHAR(9) NOT NULL)",
      "CREATE VIEW a_pair AS SELECT a.id, b.name AS next_name FROM a LEFT JOIN a b ON b.id = a.id + 1",
      "INSERT INTO a VALUES (1, 'x')",
    ]);
    assert.equal(tables.aPair.columns.id.primaryKey, undefined);
    assert.deepEqual(await db.all("aPair"), [{ id: 1, nextName: null }]);
  });

  test("names that are not identifiers, or that clash, become distinct identifiers", async () => {
    const names = ["Order ID", "2nd", "a\"b`c'?", "userId", "user_id", "%", "größe", "constructor", "select"];
    const { db, descriptors } = await described(target, [
      `CREATE TABLE ${q("Order Details")} (${names.map((name) => `${q(name)} INT NOT NULL`)})`,
      `CREATE TABLE order_details (${q("__proto__")} INT, x INT)`,
      `INSERT INTO ${q("Order Details")} VALUES (1, 2, 3, 4, 5, 6, 7, 8, 9)`,
    ]);
    assert.deepEqual(
      descriptors.map(({ name, sqlName }) => [name, sqlName]),
      [
        ["orderDetails", undefined],
        ["orderDetails2", "Order Details"],
      ],
    );
    assert.deepEqual(await db.all("orderDetails2"), [
      { orderId: 1, _2nd: 2, aBC: 3, userId2: 4, userId: 5, column: 6, größe: 7, constructor: 8, select: 9 },
    ]);
  });

  test("a dialect spread from a built-in one is read under any name", async () => {
    const { driver, descriptors } = await described(target, ["CREATE TABLE a (id INT PRIMARY KEY)"]);
    assert.deepEqual(await introspect({ ...driver, dialect: { ...driver.dialect, name: "mine" } }), descriptors);
  });

  test("descriptors written by hand agree with the tables made for them", async () => {
    const types = [
      "text",
      "uuid",
      "integer",
      "bigint",
      "real",
      "decimal",
      "boolean",
      "timestamp",
      "date",
      "json",
      "blob",
    ];
    const columns = Object.fromEntries(types.map((type) => [`${type}Value`, type]));
    const all = await fixture(target, [{ name: "thing", columns: { id: serial, ...columns } }]);
    assert.deepEqual(await checkSchema(all.schema, all.driver), []);
    const { schema, driver } = await emptyLibrary(target);
    assert.deepEqual(await checkSchema(schema, driver), []);
  });

  test("check names each column that was dropped, retyped, made nullable, made required or added as required", async () => {
    const { descriptors, run, check } = await described(target, [
      "CREATE TABLE gone (id INT)",
      `CREATE TABLE t (id INT PRIMARY KEY, dropped INT, n INT, s VARCHAR(9), price DECIMAL(8,2), cents DECIMAL(8,2), odd TIME,
        loosened INT NOT NULL, tightened INT, filled INT NOT NULL DEFAULT 1, derived INT)`,
    ]);
    await run([
      "DROP TABLE gone",
      "DROP TABLE t",
      `CREATE TABLE t (id INT NOT NULL, n TEXT, s INT, price TEXT, cents DECIMAL(8,3), odd INT, loosened INT,
        tightened INT NOT NULL, filled INT NOT NULL, derived INT GENERATED ALWAYS AS (s) STORED, added INT NOT NULL, spare INT)`,
    ]);
    assertLines(await check(descriptors), [
      /^gone: Table "gone" is missing/,
      /^t.dropped: .* is missing/,
      /^t.n: .* is text in the database, but integer/i,
      /^t.s: .* is int.* but text/i,
      /^t.price: .* is text in the database/i,
      /^t.cents: .*\(8,3\).* scale 2/,
      /^t.odd: .* is int.* but time/i,
      /^t.loosened: .* is nullable in the database/,
      /^t.tightened: .* is NOT NULL in the database/,
      /^t.filled: .* no default/,
      /^t.derived: .* "readOnly"/,
      /^t.added: .* every insert must fill it/,
      /^t: The key \("id"\) is not unique/,
    ]);
  });

  test("check compares an enum's values both ways, and requires them where the engine sorts by position", async () => {
    const { check } = await database(target, [
      ["", "CREATE TYPE size AS ENUM ('s', 'm')", ""],
      `CREATE TABLE t (size ${pick(target, ["TEXT CHECK (size IN ('s', 'm'))", "size", "ENUM('s', 'm')"])} NOT NULL)`,
    ]);
    const sized = (size) => check([{ name: "t", columns: { size } }]);
    assertLines(await sized({ type: "text", values: ["m", "s"] }), []);
    assertLines(await sized({ type: "text", values: ["s", "xl"] }), [
      /allows "m" in the database.* has "xl" in "values"/,
    ]);
    assertLines(await sized("text"), target.engine === "sqlite" ? [] : [/needs "values"/]);
  });

  test("check covers link tables that have no descriptor, and autoIncrement that the database lacks", async () => {
    const { check, run } = await database(target, [
      "CREATE TABLE a (id INT PRIMARY KEY)",
      "CREATE TABLE b (id INT PRIMARY KEY)",
    ]);
    const linked = (name, table, key) => ({
      name,
      columns: { id: key },
      relations: { others: { kind: "belongsToMany", table, through: { sqlName: "a_b" } } },
    });
    assertLines(await check([linked("a", "b", serial), linked("b", "a", id)]), [
      /^a.id: .* does not number it/,
      /^a_b: Table "a_b" is missing/,
    ]);
    await run(["CREATE TABLE a_b (a_id INT, bee_id INT)"]);
    assertLines(await check([linked("a", "b", id), linked("b", "a", id)]), [/^a_b.bId: Column "b_id" is missing/]);
  });
}
