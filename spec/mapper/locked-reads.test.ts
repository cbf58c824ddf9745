// What is read with a locked row is read once the lock is held.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createMapper, defineSchema, defineTable, lt, none, some, sql } from "../../lib/index.ts";
import { id, ids, range } from "../support/fixture.ts";
import { barrier, clients, eventually, livePool } from "../support/live.ts";
import { execAll } from "../support/targets.ts";

const relations = {
  members: { kind: "hasMany", table: "member", foreignKey: "orgId" },
  self: { kind: "belongsTo", table: "bare", foreignKey: "id", references: "id" },
  first: { kind: "hasOne", table: "member", foreignKey: "orgId" },
};
const schema = defineSchema([
  defineTable({ name: "org", columns: { id }, relations }),
  defineTable({
    name: "bare",
    sqlName: "org",
    columns: { id: "integer" },
    relations: { members: { ...relations.members, references: "id" } },
  }),
  defineTable({
    name: "member",
    columns: { id, orgId: "integer" },
    relations: { org: { kind: "belongsTo", table: "org" } },
  }),
]);
const TABLES = [
  "CREATE TABLE org (id integer PRIMARY KEY)",
  "CREATE TABLE member (id integer PRIMARY KEY, org_id integer NOT NULL)",
  "CREATE INDEX member_org ON member (org_id)",
  "INSERT INTO org VALUES (1), (2), (3)",
];
const WAITING = {
  postgres: sql`SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`,
  mysql: sql`SELECT 1 FROM information_schema.processlist
    WHERE db = DATABASE() AND id <> CONNECTION_ID() AND (info LIKE '%FOR UPDATE' OR info LIKE '%SHARE MODE')`,
};

const where = { id: 1 };
const CALLS = {
  find: (tx, options) => tx.find("org", 1, options),
  findBy: (tx, options) => tx.findBy("org", where, options),
  all: async (tx, options) => (await tx.all("org", { ...options, orderBy: "id" }))[0],
  page: async (tx, options) => (await tx.page("org", { ...options, where, limit: 1 })).rows[0],
  stream: async (tx, options) => (await tx.stream("org", { ...options, where }).next()).value,
};
const count = { n: { count: "members" } };
const member = { id: 7, orgId: 1 };
const READS = [
  [{ compute: count }, { id: 1, n: 1 }],
  [{ compute: { n: { count: "members", where: { org: some({ members: some() }) } } } }, { id: 1, n: 1 }],
  [
    { compute: { a: "first.id", b: { max: "members.org.first.id" }, c: { exists: "members" } }, lock: "share" },
    { id: 1, a: 7, b: 7, c: true },
  ],
  [{ include: ["members"] }, { id: 1, members: [member] }],
  [
    { include: { members: { limit: 5, compute: { x: "org.first.id" } } }, strategy: "join" },
    { id: 1, members: [{ ...member, x: 7 }] },
  ],
];

for (const client of clients) {
  describe(client.name, { skip: client.skip }, () => {
    async function open(t, size, options) {
      const db = createMapper(schema, client.driver((await livePool(t, client, size)).pool), options);
      await execAll(db, TABLES);
      return db;
    }

    /** Runs `read` while another transaction holds the first organisation, and adds a member before it lets go. */
    async function afterWaiting(db, read, { readsFirst = false, isolation } = {}) {
      await db.exec(sql`DELETE FROM member`);
      let reading = null;
      await db.transaction(async (holder) => {
        await holder.find("org", 1, { lock: "update" });
        const work = async (tx) => {
          if (readsFirst) await tx.count("member");
          return read(tx);
        };
        reading = db.transaction(work, { isolation });
        await eventually(async () => (await db.query(WAITING[client.server.engine])).length > 0);
        await holder.insert("member", member);
      });
      return reading;
    }

    const situations = {
      "as the first statement": {},
      "after another read": { readsFirst: true },
      "after another read, at read committed": { readsFirst: true, isolation: "read committed" },
    };
    for (const [when, situation] of Object.entries(situations)) {
      test(`every call reads computed values and includes once it has the lock, ${when}`, async (t) => {
        const db = await open(t);
        for (const [name, call] of Object.entries(CALLS)) {
          for (const [options, expected] of READS) {
            const row = await afterWaiting(db, (tx) => call(tx, { lock: "update", ...options }), situation);
            assert.deepEqual(row, expected, `${name} with ${JSON.stringify(options)}`);
          }
        }
      });

      test(`a row that no longer matches, or has moved, makes way for the next, ${when}`, async (t) => {
        const db = await open(t);
        const firstTwo = (options) => async (tx) =>
          ids((await tx.page("org", { orderBy: "id", limit: 2, lock: "update", ...options })).rows);
        for (const options of [
          { compute: count, having: { n: lt(1) } },
          { where: { members: none() } },
          { compute: count, orderBy: "n" },
        ]) {
          assert.deepEqual(await afterWaiting(db, firstTwo(options), situation), [2, 3], JSON.stringify(options));
        }
        const vacant = (tx) => tx.findBy("org", { members: none() }, { orderBy: "id", lock: "update" });
        assert.deepEqual(await afterWaiting(db, vacant, situation), { id: 2 });
      });

      test(`a scope's relation filter is checked once the lock is held, and hides no related row, ${when}`, async (t) => {
        const db = await open(t);
        const vacant = (tx) => tx.with({ scope: { org: { members: none() } } });
        assert.equal(await afterWaiting(db, (tx) => vacant(tx).find("org", 1, { lock: "update" }), situation), null);
        const first = (tx) => vacant(tx).findBy("org", {}, { orderBy: "id", lock: "update" });
        assert.deepEqual(await afterWaiting(db, first, situation), { id: 2 });
        const scope = { org: { self: some() }, member: { org: some() } };
        for (const [options, expected] of READS) {
          const read = (tx) => tx.with({ scope }).find("org", 1, { lock: "update", ...options });
          assert.deepEqual(await afterWaiting(db, read, situation), expected, JSON.stringify(options));
        }
      });
    }

    test("a fragment's subquery is read once the lock is held, and so is a table with no key", async (t) => {
      const db = await open(t);
      const compute = { n: { type: "integer", sql: sql`SELECT COUNT(*) FROM member WHERE org_id = org.id` } };
      assert.deepEqual(await afterWaiting(db, (tx) => tx.find("org", 1, { compute, lock: "update" })), { id: 1, n: 1 });
      const keyless = (tx) => tx.findBy("bare", where, { compute: count, lock: "update" });
      assert.deepEqual(await afterWaiting(db, keyless), { id: 1, n: 1 });
    });

    test("of eight transactions that each add a member if there are under two, two do", async (t) => {
      const db = await open(t, 8);
      const ways = [{ compute: count }, { include: ["members"], strategy: "join" }];
      for (const [options, readsFirst] of ways.flatMap((way) => [
        [way, false],
        [way, true],
      ])) {
        await db.exec(sql`DELETE FROM member`);
        const allBegun = barrier(8);
        const join = (id) =>
          db.transaction(async (tx) => {
            if (readsFirst) await tx.count("member");
            await allBegun();
            const org = await tx.find("org", 1, { ...options, lock: "update" });
            if ((org.n ?? org.members.length) < 2) await tx.insert("member", { id, orgId: 1 });
          });
        await Promise.all(range(8).map(join));
        assert.equal(await db.count("member"), 2);
      }
    });

    for (const [when, scope] of Object.entries({ "with no scope": {}, "under a scope": { org: { self: some() } } })) {
      test(`a lock that is the first statement leaves related rows free, so neighbours do not deadlock, ${when}`, async (t) => {
        const db = await open(t);
        const bothRead = barrier(2);
        const join = (orgId) =>
          db.with({ scope }).transaction(async (tx) => {
            await tx.find("org", orgId, { compute: count, include: ["members"], lock: "update" });
            await bothRead();
            await tx.insert("member", { id: orgId, orgId });
          });
        await Promise.all([join(1), join(2)]);
        assert.equal(await db.count("member"), 2);
      });
    }

    test("a row that moves to another parent inside the scope during the wait is still found", async (t) => {
      const db = await open(t);
      await db.insert("member", member);
      const scoped = db.with({ scope: { member: { org: some({ id: lt(3) }) } } });
      for (const [orgId, expected] of [
        [2, { id: 7, orgId: 2 }],
        [3, null],
      ]) {
        let reading = null;
        await db.transaction(async (holder) => {
          await holder.update("member", { id: 7, orgId });
          reading = scoped.transaction((tx) => tx.find("member", 7, { lock: "update" }));
          await eventually(async () => (await db.query(WAITING[client.server.engine])).length > 0);
        });
        assert.deepEqual(await reading, expected);
      }
    });

    test("a subquery in a filter's fragment does not make the read see rows from before the lock", async (t) => {
      const db = await open(t);
      const options = { where: sql`(SELECT COUNT(*) FROM member) >= 0`, compute: count, lock: "update" };
      assert.deepEqual(await afterWaiting(db, (tx) => tx.find("org", 1, options)), { id: 1, n: 1 });
    });

    test("a random order locks only the rows that it returns", async (t) => {
      const statements = [];
      const db = await open(t, 1, { logger: { debug: ({ sql }) => statements.push(sql), error() {} } });
      await db.insertMany(
        "org",
        range(50, 4).map((id) => ({ id })),
      );
      const random = sql.raw(client.server.engine === "mysql" ? "RAND()" : "random()");
      const options = { compute: { r: { type: "real", sql: random } }, orderBy: "r", limit: 10, lock: "update" };
      const rows = await db.transaction((tx) => tx.all("org", options), { isolation: "read committed" });
      assert.equal(rows.length, 10);
      assert.equal(statements.filter((text) => text.endsWith("FOR UPDATE")).length, 1);
    });

    test("under skipLocked, a relation filter does not wait for the rows that it reads", async (t) => {
      const db = await open(t);
      await db.insertMany("member", [member, { id: 8, orgId: 2 }]);
      await db.transaction(async (holder) => {
        await holder.find("org", 1, { lock: "update" });
        for (const more of [{}, { compute: { n: { type: "integer", sql: sql`1` } } }]) {
          const options = { where: { org: some() }, orderBy: "id", lock: "update", skipLocked: true, ...more };
          assert.deepEqual(ids(await db.transaction((tx) => tx.all("member", options))), [7, 8]);
        }
      });
    });
  });
}
