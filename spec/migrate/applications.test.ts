// The changes that applications make over the years, each from one schema with rows to the next.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createMapper, sql } from "../../lib/index.ts";
import { started } from "../contract/migrations.ts";
import { onEveryEngine } from "../ddl/helpers.ts";
import { id, nullable, pick, refused, serial } from "../support/fixture.ts";
import { execAll } from "../support/targets.ts";
import { assertMatches, item, schemaOf } from "./helpers.ts";
import { keysOn } from "./keys-on.ts";

const belongsTo = (table, onDelete = "cascade") => ({ kind: "belongsTo", table, onDelete });
const linkedBy = (through) => ({ kind: "belongsToMany", table: "tag", through, onDelete: "cascade" });

/** Like `started`, with a `change` that also compares the database with the new schema and returns its mapper. */
async function application(target, schema, rows) {
  const app = await started(target, schema, rows);
  async function change(next, options, edit) {
    await app.project.change(app.driver, next, options, edit);
    await assertMatches(next, app.driver);
    return createMapper(next, app.driver);
  }
  return { ...app, change };
}

const beforeDrops = (text) => (steps) =>
  steps.toSpliced(
    steps.findIndex((step) => step.dropColumn || step.dropTable),
    0,
    { sql: text },
  );

function cases(target) {
  test("a counter key is replaced by random UUIDs, which its children follow", async () => {
    const blog = (user, post) =>
      schemaOf(
        { name: "account", columns: { name: "text", ...user } },
        { name: "post", columns: { id, ...post }, relations: { account: belongsTo("account") } },
      );
    const { db, change } = await application(target, blog({ id: serial }, { accountId: "integer" }));
    await db.insertMany("account", [
      { id: 1, name: "a" },
      { id: 2, name: "b" },
    ]);
    await db.insert("post", { id: 1, accountId: 2 });
    const random = {
      sqlite: "printf('%08x-0000-4000-8000-%012x', abs(random()) % 4294967296, abs(random()) % 4294967296)",
      postgres: "gen_random_uuid()",
      mysql: "uuid()",
    };
    const user = { id: serial, uid: { type: "uuid", unique: true } };
    await change(blog(user, { accountId: "integer" }), { fill: { "account.uid": { sql: random } } });
    await change(blog(user, { accountId: "integer", uid: "uuid" }), {
      fill: { "post.uid": { sql: "(SELECT uid FROM account WHERE account.id = post.account_id)" } },
    });
    const next = await change(blog({ id: { type: "uuid", primaryKey: true } }, { accountId: "uuid" }), {
      drop: ["account.id", "post.account_id"],
      rename: { "account.uid": "account.id", "post.uid": "post.account_id" },
    });
    const { account } = await next.find("post", 1, { include: { account: true } });
    assert.equal(account.name, "b");
    await next.delete("account", account.id);
    assert.equal(await next.count("post"), 0);
  });

  test("a fill may return another number each time", async () => {
    const { change, read } = await application(target, item({}), [{ id: 1 }, { id: 2 }, { id: 3 }]);
    const random = {
      sqlite: "1 + abs(random()) % 999",
      postgres: "1 + floor(random() * 999)",
      mysql: "1 + floor(rand() * 999)",
    };
    const next = item({ n: "integer" });
    await change(next, { fill: { "item.n": { sql: random } } });
    for (const { n } of await read(next)) assert.ok(n >= 1 && n <= 999);
  });

  test("a column moves to a new table, and back", async () => {
    const one = item({ bio: { type: "text", unique: true } });
    const two = schemaOf(
      { name: "item", columns: { id } },
      {
        name: "profile",
        columns: { itemId: id, bio: { type: "text", unique: true } },
        relations: { item: belongsTo("item") },
      },
    );
    const rows = [{ id: 1, bio: "a" }];
    const { change, read } = await application(target, one, rows);
    await change(two, { drop: ["item.bio"] }, beforeDrops("INSERT INTO profile SELECT id, bio FROM item"));
    const fill = { "item.bio": { sql: "(SELECT bio FROM profile WHERE item_id = item.id)" } };
    await change(one, { drop: ["profile"], fill });
    assert.deepEqual(await read(one), rows);
  });

  test("a link table is renamed, and then gets a descriptor and a key of its own", async () => {
    const tagged = (through, ...more) =>
      schemaOf(
        {
          name: "item",
          columns: { id },
          relations: { tags: linkedBy(through) },
        },
        { name: "tag", columns: { id } },
        ...more,
      );
    const { db, change } = await application(target, tagged({ sqlName: "item_tag" }), [{ id: 1 }]);
    await db.insertMany("tag", [{ id: 5 }, { id: 6 }]);
    await execAll(db, ["INSERT INTO item_tag (item_id, tag_id) VALUES (1, 5), (1, 6)"]);
    await change(tagged({ sqlName: "label" }), { rename: { item_tag: "label" } });
    const next = await change(
      tagged("label", {
        name: "label",
        columns: { id: serial, itemId: "integer", tagId: "integer", at: { type: "timestamp", default: "now" } },
        indexes: [{ columns: ["itemId", "tagId"], unique: true }],
      }),
    );
    assert.deepEqual((await next.find("item", 1, { include: { tags: true } })).tags, [{ id: 5 }, { id: 6 }]);
    await next.delete("tag", 5);
    await refused(next.insert("label", { itemId: 1, tagId: 6 }), "UNIQUE_VIOLATION");
    assert.equal(await next.count("label"), 1);
  });

  test("a table is dropped and made again, or set aside for a new one with its name", async () => {
    const table = (name, columns) => ({
      name,
      columns: { id: serial, state: { type: "text", values: ["a"], unique: true }, ...columns },
    });
    const child = {
      name: "part",
      columns: { id, itemId: nullable("integer") },
      relations: { item: belongsTo("item") },
    };
    const { db, change } = await application(target, schemaOf(table("item"), child), [{ id: 1, state: "a" }]);
    await db.insert("part", { id: 1, itemId: 1 });
    const again = schemaOf(table("item", { n: "integer" }), child);
    await refused(change(again, { drop: ["item"] }), "FOREIGN_KEY_VIOLATION");
    await db.update("part", { id: 1, itemId: null });
    const second = await change(again, { drop: ["item"] });
    assert.deepEqual([await second.count("item"), await second.count("part")], [0, 1]);
    await second.insert("item", { id: 1, state: "a", n: 2 });
    const aside = schemaOf(table("archive", { n: "integer" }), table("item"), child);
    const third = await change(aside, { rename: { item: "archive" } });
    assert.deepEqual([await third.count("item"), await third.count("archive")], [0, 1]);
    const last = await change(again, { drop: ["item"], rename: { archive: "item" } });
    assert.deepEqual(await last.all("item"), [{ id: 1, state: "a", n: 2 }]);
  });

  test("an index keeps its name and changes its columns, its order and its condition", async () => {
    const indexed = (index) => item({ a: "integer", b: "integer" }, { indexes: [{ sqlName: "mine", ...index }] });
    const { change } = await application(target, indexed({ columns: ["a"] }), [{ id: 1, a: 1, b: 1 }]);
    await change(indexed({ columns: ["a", "b"] }));
    await change(indexed({ columns: ["a", "b"], desc: ["b"] }));
    await change(indexed({ columns: ["a"], unique: true, where: { b: 1 } }));
    const db = await change(indexed({ columns: ["a"], unique: true, where: { b: 2 } }));
    await db.insertMany("item", [
      { id: 2, a: 1, b: 1 },
      { id: 3, a: 1, b: 2 },
    ]);
    await refused(db.insert("item", { id: 4, a: 1, b: 2 }), "UNIQUE_VIOLATION");
  });

  test("a table is copied to a new one that takes over the name of its index", async () => {
    const named = (name) =>
      schemaOf({ name, columns: { id, a: "integer" }, indexes: [{ columns: ["a"], sqlName: "by_a" }] });
    const { change } = await application(target, named("item"), [{ id: 1, a: 2 }]);
    const next = await change(named("copy"), { drop: ["item"] }, beforeDrops("INSERT INTO copy SELECT * FROM item"));
    assert.deepEqual(await next.all("copy"), [{ id: 1, a: 2 }]);
  });

  test("one column of a unique pair is dropped", async () => {
    const pair = item({ a: "integer", b: "integer" }, { indexes: [{ columns: ["a", "b"], unique: true }] });
    const { change } = await application(target, pair, [
      { id: 1, a: 1, b: 1 },
      { id: 2, a: 1, b: 2 },
    ]);
    assert.equal(await (await change(item({ a: "integer" }), { drop: ["item.b"] })).count("item", { a: 1 }), 2);
  });

  test("a described check stays when the column's values, which it repeats, change", async () => {
    const state = (...values) => item({ s: { type: "text", values } }, { checks: { known: "s IN ('a', 'b')" } });
    const { driver, project, db } = await started(target, state("a", "b"), [{ id: 1, s: "a" }]);
    await project.change(driver, state("a", "b", "c"));
    await refused(db.exec(sql`UPDATE item SET s = 'c'`), "CHECK_VIOLATION", /known/);
  });

  test("a float that is shown with an exponent converts if it fits, and is refused if not", async () => {
    const { change, read, db } = await application(target, item({ small: "real", large: "real" }), [
      { id: 1, small: 0.0000001, large: 1e15 },
      { id: 2, small: 1e-40, large: 1e40 },
    ]);
    const [small, large] = [{ type: "decimal", precision: 12, scale: 8 }, "bigint"];
    await refused(change(item({ small, large: "real" })), "INVALID_VALUE", /"small" .* 1 row/);
    await refused(change(item({ small: "real", large })), "INVALID_VALUE", /"large" .* 1 row/);
    await db.delete("item", 2);
    await change(item({ small, large }));
    assert.deepEqual(await read(item({ small, large })), [{ id: 1, small: "0.00000010", large: 10n ** 15n }]);
  });

  test("a partial unique index for soft deletes holds while its columns and its table change", async () => {
    const people = (name, email, gone, column) =>
      schemaOf({
        name,
        columns: { id, [email]: column, [gone]: { type: "timestamp", nullable: true, softDelete: true } },
        indexes: [{ columns: [email], unique: true, where: { [gone]: null } }],
      });
    const { db, change } = await application(target, people("item", "email", "gone", nullable("text")));
    await db.insert("item", { id: 1, email: "a" });
    await db.delete("item", 1);
    await db.insertMany("item", [
      { id: 2, email: "a" },
      { id: 3, email: null },
    ]);
    const required = people("item", "email", "gone", "text");
    await refused(change(required, { fill: { "item.email": "a" } }), "UNIQUE_VIOLATION");
    await change(required, { fill: { "item.email": "b" } });
    await change(people("item", "email", "gone", { type: "text", maxLength: 20 }));
    const rename = { item: "person", "item.email": "person.mail", "item.gone": "person.left" };
    const next = await change(people("person", "mail", "left", { type: "text", maxLength: 20 }), { rename });
    for (const mail of ["a", "b"]) await refused(next.insert("person", { id: 4, mail }), "UNIQUE_VIOLATION");
    assert.deepEqual(await next.query(sql`SELECT mail FROM person ORDER BY id`), [
      { mail: "a" },
      { mail: "a" },
      { mail: "b" },
    ]);
  });

  test("a tenant column joins the primary and foreign keys", async () => {
    const shop = (tenant, keys) =>
      schemaOf(
        { name: "item", columns: { ...tenant, id } },
        {
          name: "part",
          columns: { ...tenant, id, itemId: "integer" },
          relations: { item: { ...belongsTo("item"), ...keys } },
        },
      );
    const { db, change } = await application(target, shop(), [{ id: 1 }]);
    await db.insert("part", { id: 1, itemId: 1 });
    const keys = { foreignKey: ["tenant", "itemId"], references: ["tenant", "id"] };
    const next = await change(shop({ tenant: { type: "text", primaryKey: true } }, keys), {
      fill: { "item.tenant": "first", "part.tenant": "first" },
    });
    await next.insert("item", { tenant: "second", id: 1 });
    await next.delete("item", { tenant: "second", id: 1 });
    assert.deepEqual(await next.all("part"), [{ tenant: "first", id: 1, itemId: 1 }]);
  });

  test("a defaultSql fills a new column, and changing it leaves the stored rows alone", async () => {
    const { change, read } = await application(target, item({}), [{ id: 1 }]);
    const withDefault = (defaultSql, type = "integer") => item({ n: { type, defaultSql } });
    await change(withDefault("1 + 1"));
    await (await change(withDefault("2 + 2"))).insert("item", { id: 2 });
    await (await change(withDefault("lower('X')", "text"))).insert("item", { id: 3 });
    const next = item({ n: "text" });
    await assert.rejects(execAll(await change(next), ["INSERT INTO item (id) VALUES (4)"]));
    assert.deepEqual(
      (await read(next)).map(({ n }) => n),
      ["2", "4", "x"],
    );
  });

  test("a key that refers to its own table and has links goes from a counter to text and back", async () => {
    const tree = (type, autoIncrement = false) =>
      schemaOf(
        {
          name: "item",
          columns: { id: { type, primaryKey: true, autoIncrement }, upId: nullable(type) },
          relations: { up: belongsTo("item", "set null"), tags: linkedBy({ sqlName: "item_tag" }) },
        },
        { name: "tag", columns: { id } },
      );
    const { db, change } = await application(target, tree("integer", true));
    await execAll(db, [
      "INSERT INTO item VALUES (1, NULL), (2, 1)",
      "INSERT INTO tag VALUES (5)",
      "INSERT INTO item_tag (item_id, tag_id) VALUES (2, 5)",
    ]);
    const read = (mapper, key) => mapper.find("item", key, { include: { tags: true } });
    assert.deepEqual(await read(await change(tree("text")), "2"), { id: "2", upId: "1", tags: [{ id: 5 }] });
    const next = await change(tree("integer", true));
    assert.deepEqual(await read(next, 2), { id: 2, upId: 1, tags: [{ id: 5 }] });
    assert.ok((await next.insert("item", { upId: 2 })).id > 2);
  });

  test("a new check compares the text of a new column as the column will", async () => {
    const { change, read } = await application(target, item({}), [{ id: 1 }]);
    const next = item({ grade: { type: "text", maxLength: 1, default: "A" } }, { checks: { upper: "grade <> 'a'" } });
    await change(next);
    assert.deepEqual(await read(next), [{ id: 1, grade: "A" }]);
  });

  test("texts that would convert to one number are refused under a unique index", async () => {
    const { change } = await application(target, item({ v: { type: "text", unique: true } }), [
      { id: 1, v: "1.5" },
      { id: 2, v: "1.50" },
    ]);
    for (const column of [{ type: "real" }, { type: "decimal", precision: 9, scale: 2 }])
      await refused(change(item({ v: { ...column, unique: true } })), "UNIQUE_VIOLATION", /in 1 row/);
  });

  if (target.engine === "sqlite") return;

  test("a sqlType that would change a stored value is refused with the count", async () => {
    const common = [
      ["timestamp", new Date("2024-01-01T12:00:00.678Z"), "timestamp(0)"],
      ["text", "long", "varchar(3)"],
      ["integer", -70000, "smallint"],
    ];
    const postgres = [
      ["real", 0.123456789, "real"],
      ["text", "long", "char"],
      ["text", "007", "char(5)"],
      ["text", "x".repeat(64), "name"],
    ];
    const mysql = [
      ["real", 0.123456789, "float"],
      ["timestamp", new Date("1950-01-01T00:00:00Z"), "timestamp(6)"],
      ["text", "é".repeat(128), "tinytext"],
      ["text", "2024-01-01 12:00:00", "date"],
      ["blob", new Uint8Array(256), "tinyblob"],
    ];
    for (const [type, v, sqlType] of [...common, ...pick(target, [[], postgres, mysql])]) {
      const { change } = await application(target, item({ v: type }), [{ id: 1, v }]);
      await refused(change(item({ v: { type, sqlType } })), "INVALID_VALUE", /"v" .* 1 row that would not survive/);
    }
  });
}

describe(keysOn.name, () => cases(keysOn));
await onEveryEngine(cases);
