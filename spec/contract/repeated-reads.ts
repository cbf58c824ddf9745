import assert from "node:assert/strict";
import { test } from "node:test";
import { sql } from "../../lib/index.ts";
import { fixture, id } from "../support/fixture.ts";

export function repeatedReads(target) {
  test("a computed value is never confused with an earlier one of the same name", async () => {
    const { db } = await fixture(target, [
      { name: "owner", columns: { id }, relations: { pets: { kind: "hasMany", table: "pet" } } },
      { name: "pet", columns: { id, ownerId: "integer", age: "integer" } },
    ]);
    await db.insert("owner", { id: 1 });
    await db.insertMany("pet", [
      { id: 1, ownerId: 1, age: 3 },
      { id: 2, ownerId: 1, age: 7 },
    ]);
    const young = db.with({ scope: { pet: { age: 3 } } });
    const coded = (decode) => ({ type: "integer", sql: sql`1`, codec: { encode: Number, decode } });
    const cases = [
      [db, { count: "pets" }, 2],
      [young, { count: "pets" }, 1],
      [db, { count: "pets" }, 2],
      [db, { count: "pets", where: { age: 7 } }, 1],
      [db, { count: "pets", where: { age: 8 } }, 0],
      [db, { exists: "pets" }, true],
      [young, { max: "pets.age" }, 3],
      [db, { max: "pets.age" }, 7],
      [db, { max: "pets.id" }, 2],
      [db, { type: "integer", sql: sql`1` }, 1],
      [db, { type: "bigint", sql: sql`1` }, 1n],
      [db, coded(String), "1"],
      [db, coded(Boolean), true],
    ];
    for (const [mapper, value, expected] of cases) {
      assert.deepEqual(await mapper.find("owner", 1, { compute: { value } }), { id: 1, value: expected });
    }
  });
}
