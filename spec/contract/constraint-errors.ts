import assert from "node:assert/strict";
import { before, test } from "node:test";
import { sql } from "../../lib/index.ts";
import { fixture, id, nullable, pick, refused } from "../support/fixture.ts";

const team = { name: "team", sqlName: "Teams", columns: { id } };
const member = {
  name: "member",
  sqlName: "members",
  columns: {
    id,
    teamId: nullable("integer"),
    mailAddress: nullable("text", { unique: true }),
    firstName: nullable("text"),
    lastName: nullable("text", { sqlName: "Last name" }),
    badge: nullable("integer", { unique: true }),
    seat: nullable("integer"),
    age: "integer",
  },
  relations: { team: { kind: "belongsTo", table: "team" } },
  indexes: [{ columns: ["firstName", "lastName"], unique: true, sqlName: "one_of_a_name" }],
};

export function constraintErrors(target) {
  const quote = (name) => (target.engine === "mysql" ? `\`${name}\`` : `"${name}"`);
  const ddl = {
    extras: {
      "member.mailAddress": "UNIQUE",
      member: `CONSTRAINT members_age_check CHECK (age >= 0), CONSTRAINT not_too_old CHECK (age < 200),
        CONSTRAINT in_a_team FOREIGN KEY (team_id) REFERENCES ${quote("Teams")} (id)`,
    },
    after: [
      `CREATE UNIQUE INDEX one_of_a_name ON members (first_name, ${quote("Last name")})`,
      "CREATE UNIQUE INDEX members_badge_key ON members (badge)",
      "CREATE UNIQUE INDEX undescribed ON members (seat)",
    ],
  };
  // It imitates the end of MariaDB's message, and the start of PostgreSQL's.
  const mailAddress = "(badge)=(' for key 'PRIMARY";
  let db = null;
  before(async () => {
    ({ db } = await fixture(target, [team, member], ddl));
    await db.insert("team", { id: 1 });
    await db.insert("member", {
      id: 1,
      teamId: 1,
      mailAddress,
      firstName: "A",
      lastName: "B",
      badge: 1,
      seat: 1,
      age: 1,
    });
  });
  const told = async (attempt, code) => {
    const { table, constraint, columns } = await refused(attempt, code);
    return [table, constraint, columns];
  };
  const add = (row) => db.insert("member", { id: 2, age: 1, ...row });
  const onServers = (value) => (target.engine === "sqlite" ? undefined : value);

  test("a duplicate reports its table, and the keys of its columns", async () => {
    const cases = [
      [{ id: 1 }, [undefined, "members_pkey", "PRIMARY"]],
      [{ mailAddress }, [undefined, "members_mail_address_key", "mail_address"]],
      [{ firstName: "A", lastName: "B" }, "one_of_a_name"],
      [{ badge: 1 }, onServers("members_badge_key")],
    ];
    for (const [row, name] of cases)
      assert.deepEqual(await told(add(row), "UNIQUE_VIOLATION"), ["member", pick(target, name), Object.keys(row)]);
  });

  test("columns that neither the database nor the descriptor identifies are not guessed", async () => {
    const columns = target.engine === "mysql" ? undefined : ["seat"];
    assert.deepEqual(await told(add({ seat: 1 }), "UNIQUE_VIOLATION"), ["member", onServers("undescribed"), columns]);
    assert.deepEqual(await told(add({ age: 200 }), "CHECK_VIOLATION"), ["member", "not_too_old", undefined]);
  });

  test("a check or a NOT NULL on one column reports that column", async () => {
    assert.deepEqual(await told(add({ age: -1 }), "CHECK_VIOLATION"), ["member", "members_age_check", ["age"]]);
    const [table, , columns] = await told(
      db.updateWhere("member", { id: 1 }, { age: sql`NULL` }),
      "NOT_NULL_VIOLATION",
    );
    assert.deepEqual([table, columns], ["member", ["age"]]);
  });

  test("a foreign key reports the side on which it failed", async () => {
    const name = onServers("in_a_team");
    assert.deepEqual(await told(add({ teamId: 9 }), "FOREIGN_KEY_VIOLATION"), ["member", name, onServers(["teamId"])]);
    assert.deepEqual(await told(db.delete("team", 1), "FOREIGN_KEY_VIOLATION"), ["team", name, onServers(["id"])]);
  });

  test("the user's own SQL gets the logical names too, where the database names the table", async () => {
    const [table, , columns] = await told(
      db.exec(sql`INSERT INTO members (id, age) VALUES (1, 1)`),
      "UNIQUE_VIOLATION",
    );
    const isMariaDb = target.engine === "mysql" && !target.isMysql;
    assert.deepEqual([table, columns], isMariaDb ? [undefined, undefined] : ["member", ["id"]]);
  });
}
