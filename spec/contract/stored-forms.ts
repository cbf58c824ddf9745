// Values that the database holds in another form than the mapper would write.
import assert from "node:assert/strict";
import { test } from "node:test";
import { checkSchema, introspect } from "../../lib/catalog/index.ts";
import { ensureTables, planTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable, ge, increment, oneOf, sql, validator } from "../../lib/index.ts";
import { fixture, id, ids, pick, range, refused, serial } from "../support/fixture.ts";
import { execAll } from "../support/targets.ts";

const UUID = "0190A3F2-7B1C-7DEF-8A12-3456789ABCDE";
const version = { type: "integer", version: true };

/** A mapper for tables that `ensureTables` creates, unless `before` has. */
async function ensured(target, descriptors, before = []) {
  const { driver } = await fixture(target, [], { before });
  const schema = defineSchema(descriptors.map(defineTable));
  await ensureTables(schema, driver);
  const { statements, problems } = await planTables(schema, driver);
  assert.deepEqual([statements, problems, await checkSchema(schema, driver)], [[], [], []]);
  return { db: createMapper(schema, driver), schema };
}

function microseconds(target) {
  test("a time with microseconds, copied to a table that ensureTables made, is the same Date and finds its row", async () => {
    const columns = {
      plain: { type: "timestamp" },
      iso: { type: "timestamp", format: "iso" },
      short: { type: "timestamp", sqlType: pick(target, ["DATETIME", "timestamptz(3)", "DATETIME(3)"]) },
      medium: { type: "timestamp", sqlType: "timestamp(4)" },
    };
    const made = { type: "timestamp", default: "now" };
    const { db } = await ensured(
      target,
      [
        { name: "source", columns: { at: "timestamp" } },
        { name: "item", columns: { id, ...columns, made } },
      ],
      [
        `CREATE TABLE source (at ${pick(target, ["DATETIME", "timestamp", "DATETIME(6)"])} NOT NULL)`,
        "INSERT INTO source VALUES ('2024-01-31 23:59:59.999653'), ('2024-01-31 23:59:59.999999')",
      ],
    );
    for (const { at } of await db.all("source")) {
      const times = Object.fromEntries(Object.keys(columns).map((key) => [key, at]));
      const row = await db.insert("item", { id: 1, ...times });
      for (const key in columns) {
        assert.equal(row[key].toISOString(), "2024-01-31T23:59:59.999Z", key);
        for (const filter of [at, row[key], ge(at), oneOf([at])])
          assert.equal(await db.count("item", { [key]: filter }), 1, key);
      }
      assert.equal(await db.count("item", { made: new Date(row.made.getTime()) }), 1, "a default has no microseconds");
      await db.delete("item", 1);
    }
  });
}

function uuids(target) {
  const relations = { owner: { kind: "belongsTo", table: "owner" } };
  const tables = [
    { name: "owner", columns: { id: { ...id, type: "uuid" }, n: "integer" } },
    { name: "pet", columns: { id, ownerId: "uuid" }, relations },
  ];

  test("a uuid key stored in upper case is found after a validator has lower-cased it", async () => {
    const { db, schema } = await ensured(target, tables);
    await db.insert("owner", { id: UUID, n: 0 });
    const { value } = validator(schema.tables[0], "update")["~standard"].validate({ id: UUID, n: 1 });
    assert.equal(value.id, UUID.toLowerCase());
    assert.equal((await db.update("owner", value)).n, 1);
    assert.equal((await db.updateMany("owner", [{ ...value, n: 2 }]))[0].n, 2);
    await db.upsert("owner", { ...value, n: 3 });
    await refused(db.insert("owner", value), "UNIQUE_VIOLATION");
    await db.insert("pet", { id: 1, ownerId: value.id });
    for (const options of [{}, { strategy: "join" }])
      assert.equal((await db.find("pet", 1, { include: { owner: true }, ...options })).owner.n, 3);
    assert.equal(await db.count("owner", { id: oneOf(Array(20).fill(value.id)) }), 1);
  });

  if (target.engine !== "sqlite") return;
  test("a codec finds upper-case uuids in a column that has no collation", async () => {
    const codec = { encode: (uuid) => uuid.toUpperCase(), decode: (uuid) => uuid };
    const columns = { id: { ...id, type: "uuid", codec }, n: "integer" };
    const { db, schema } = await fixture(target, [{ name: "owner", columns }]);
    await execAll(db, [`INSERT INTO owner VALUES ('${UUID}', 0)`]);
    const { value } = validator(schema.tables[0], "update")["~standard"].validate({ id: UUID, n: 1 });
    assert.deepEqual(await db.update("owner", value), { id: UUID, n: 1 });
  });

  test("a table whose uuid key has no collation still matches its descriptor, and can be referred to", async () => {
    const { db } = await ensured(target, tables, [
      'CREATE TABLE owner (id UUID NOT NULL, n INTEGER NOT NULL, PRIMARY KEY ("id"))',
    ]);
    const owner = await db.insert("owner", { id: UUID, n: 0 });
    await db.insert("pet", { id: 1, ownerId: UUID });
    assert.deepEqual((await db.find("pet", 1, { include: { owner: true } })).owner, owner);
  });
}

function nulText(target) {
  const columns = { id, body: "text", n: "integer" };
  if (target.engine === "postgres") {
    return test("text with NUL is refused in an update", async () => {
      const { db } = await fixture(target, [{ name: "item", columns }]);
      await refused(db.update("item", { id: 1, body: "a\0b" }), "INVALID_VALUE", /NUL/);
    });
  }
  test("a row whose stored text holds NUL is saved with that text untouched, and other such text is refused", async () => {
    const types = { "item.body": ["TEXT", "", "VARCHAR(20) CHARACTER SET latin1"] };
    const { db, driver } = await fixture(target, [{ name: "item", columns }], { types });
    const text = pick(target, ["CAST(x'C3A90062' AS TEXT)", "", "x'E90062'"]);
    await execAll(db, [`INSERT INTO item VALUES (1, ${text}, 0), (2, 'b', 0)`]);
    const bytes = () => db.query(sql`SELECT hex(body) AS body FROM item WHERE id = 1`);
    const before = await bytes();
    // Some SQLite clients truncate such text when they read it.
    const row = target.engine === "mysql" ? await db.find("item", 1) : { id: 1, body: "é\0b" };
    const saves = [
      (one) => db.update("item", one),
      (one) => db.updateMany("item", [one, { id: 2, body: "c" }]),
      ({ id, ...changes }) => db.updateWhere("item", { id }, changes),
      (one) => db.upsert("item", one),
      (one) =>
        db.upsertMany("item", driver.noTransactions ? [one] : [{ id: 3, body: "", n: 0 }, one], { returning: false }),
    ];
    for (const [n, save] of saves.entries()) {
      await save({ ...row, n: n + 1 });
      for (const body of ["é\0B", "é\0", "éb\0"]) await refused(save({ ...row, body, n: -1 }), "INVALID_VALUE", /NUL/);
      assert.deepEqual([(await db.find("item", 1)).n, await bytes()], [n + 1, before]);
    }
    for (const add of ["insert", "upsert"])
      await refused(db[add]("item", { ...row, id: 9, n: 0 }), "INVALID_VALUE", /NUL/);
  });

  test("a row whose stored array has an item with NUL is saved as it was read, and the item can be replaced", async () => {
    const tags = { type: "text", array: true };
    const { db } = await fixture(target, [{ name: "item", columns: { id, tags, n: "integer" } }]);
    await db.exec(sql`INSERT INTO item VALUES (1, ${'["a\\u0000b"]'}, 0)`);
    const row = await db.find("item", 1);
    assert.deepEqual(await db.update("item", { ...row, n: 1 }), { id: 1, tags: ["a\0b"], n: 1 });
    assert.deepEqual(await db.upsert("item", { ...row, n: 2 }), { id: 1, tags: ["a\0b"], n: 2 });
    row.tags[0] = "c\0";
    await refused(db.update("item", row), "INVALID_VALUE", /NUL/);
    row.tags[0] = "c";
    assert.deepEqual((await db.update("item", row)).tags, ["c"]);
  });
}

function zeroIds(target) {
  const item = { name: "item", columns: { id: serial, org: "integer", n: "integer", version } };

  test("an upsert updates the stored row whose autoIncrement id is 0", async () => {
    const { db } = await fixture(target, [item]);
    await execAll(db, ["INSERT INTO item VALUES (9, 1, 0, 0)", "UPDATE item SET id = 0"]);
    const row = (n, version = n) => ({ id: 0, org: 1, n, version });
    assert.deepEqual(await db.upsert("item", row(1, 0)), row(1));
    assert.deepEqual(await db.upsert("item", row(7), { update: { n: increment(1) } }), row(2));
    assert.deepEqual(await db.upsert("item", row(7), { update: false }), row(2));
    const other = { id: 50, org: 1, n: 0, version: 0 };
    assert.deepEqual(await db.upsertMany("item", [row(3), other, row(4)]), [row(3), other, row(4)]);
    assert.equal(await db.upsertMany("item", [row(5)], { returning: false }), 1);

    const inOrg = (org) => db.with({ scope: { item: { org } } });
    for (const update of [true, false])
      await refused(inOrg(2).upsert("item", { ...row(7), org: 2 }, { update }), "UNIQUE_VIOLATION");
    await refused(inOrg(1).upsertMany("item", [row(7), { ...other, org: 2 }]), "CHECK_VIOLATION");
    assert.deepEqual(await db.all("item", { orderBy: "id" }), [row(5), other]);
  });

  if (target.engine !== "mysql") return;
  test("a new row with an id of 0 is numbered, and is not mistaken for the stored row 0", async () => {
    const { db } = await fixture(target, [item]);
    const first = await db.upsert("item", { id: 0, org: 1, n: 1 });
    assert.ok(first.id > 0);
    await execAll(db, ["UPDATE item SET id = 0"]);
    const second = await db.insert("item", { id: 0, org: 1, n: 2 });
    assert.deepEqual([second.id > first.id, second.n], [true, 2]);
  });
}

function isoKeys(target) {
  const at = { type: "timestamp", primaryKey: true, format: "iso" };
  const FORMS = [
    "2024-01-02T03:04:05Z",
    "2024-01-02 03:04:06.000000",
    "2024-01-01T23:04:07-04:00",
    "2024-01-02T03:04:08.000Z",
  ];
  const time = (i) => new Date(Date.UTC(2024, 0, 2, 3, 4, 5 + i));

  for (const [name, more] of [
    ["alone", {}],
    ["beside another column", { id }],
  ]) {
    test(`every call finds an ISO key by its instant, ${name}`, async () => {
      const { db } = await fixture(target, [{ name: "item", columns: { at, n: "integer", version, ...more } }]);
      // The last differs from the one before by less than a Date can show.
      const texts = [...FORMS, "2024-01-02T03:04:08.000001Z"];
      await execAll(db, [`INSERT INTO item VALUES ${texts.map((text) => `('${text}', 0, 0${more.id ? ", 1" : ""})`)}`]);
      const rows = (values) => FORMS.map((_, i) => ({ at: time(i), ...values, ...(more.id && { id: 1 }) }));

      for (const row of rows({ n: 1, version: 0 })) {
        assert.equal((await db.find("item", row)).n, 0);
        await db.update("item", row);
        await refused(db.update("item", row), "STALE_VERSION");
        await refused(db.delete("item", row), "STALE_VERSION");
        await refused(db.updateMany("item", [row]), "STALE_VERSION");
      }
      assert.equal(await db.count("item", { at: oneOf(range(4, 0).map(time)) }), 4);
      assert.deepEqual(await db.updateMany("item", rows({ n: 2, version: 1 })), rows({ n: 2, version: 2 }));
      await refused(db.updateMany("item", rows({ n: 9, version: 1 })), "STALE_VERSION");
      for (const row of rows({ n: 3 })) await db.upsert("item", row);
      assert.deepEqual(await db.upsertMany("item", rows({ n: 4 })), rows({ n: 4, version: 4 }));
      assert.deepEqual(await db.upsertMany("item", rows({ n: 9 }), { update: false }), rows({ n: 4, version: 4 }));
      await db.upsertMany("item", rows({ n: 5 }), { returning: false });
      assert.deepEqual(
        await db.query(sql`SELECT at, n FROM item ORDER BY rowid`),
        texts.map((text, i) => ({ at: text, n: i < FORMS.length ? 5 : 0 })),
      );
    });
  }

  test("an upsert of an ISO key is not misled by the same instant under another key, or by the years 1 and 9999", async () => {
    const { db } = await fixture(target, [{ name: "item", columns: { id, at, n: "integer" } }]);
    const texts = ["2024-01-02T03:04:05Z", "2024-01-02 03:04:05", "0001-01-01T00:00Z", "9999-12-31T23:59:59Z"];
    await execAll(db, [`INSERT INTO item VALUES ${texts.map((text, i) => `(${i}, '${text}', 0)`)}`]);
    const times = [time(0), time(0), new Date(texts[2]), new Date(texts[3]), time(0)];
    await db.upsertMany(
      "item",
      times.map((at, i) => ({ id: i, at, n: 1 })),
    );
    assert.deepEqual(
      await db.query(sql`SELECT at, n FROM item ORDER BY id`),
      [...texts, "2024-01-02T03:04:05.000Z"].map((text) => ({ at: text, n: 1 })),
    );
  });

  test("syncIds finds a parent and its links by the instant of an ISO key", async () => {
    const through = { kind: "belongsToManyIds", table: "slot", through: "booking", foreignKey: "day", otherKey: "at" };
    const { db } = await fixture(target, [
      { name: "plan", columns: { at }, relations: { slots: through } },
      { name: "slot", columns: { at } },
      { name: "booking", columns: { day: at, at } },
    ]);
    const [day, first, second] = FORMS;
    await execAll(db, [
      `INSERT INTO plan VALUES ('${day}')`,
      `INSERT INTO slot VALUES ('${day}')`,
      `INSERT INTO booking VALUES ('${day}', '${first}'), ('${day}', '${second}')`,
    ]);
    await db.syncIds("plan", time(0), "slots", [time(1), time(0)]);
    assert.deepEqual(await db.query(sql`SELECT * FROM booking ORDER BY at`), [
      { day, at: first },
      { day, at: day },
    ]);
  });

  test("introspect warns that saving a row turns a number in an untyped column into text", async () => {
    const before = [
      "CREATE TABLE item (id INTEGER PRIMARY KEY, year)",
      "INSERT INTO item VALUES (1, 2005), (2, 'unknown')",
    ];
    const { driver } = await fixture(target, [], { before });
    const warnings = [];
    const tables = await introspect(driver, { onWarning: ({ problem }) => warnings.push(problem) });
    assert.match(warnings.join(), /"year" has no type.* turns a number or a blob in it into text.* Leave it out/);
    const db = createMapper(defineSchema(tables.map(defineTable)), driver);
    assert.deepEqual(ids(await db.all("item", { where: { year: "2005" } })), [1]);
  });
}

export function storedForms(target) {
  microseconds(target);
  uuids(target);
  nulText(target);
  zeroIds(target);
  if (target.engine === "sqlite") isoKeys(target);
}
