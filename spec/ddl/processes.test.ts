import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { nullable, range, serial } from "../support/fixture.ts";
import { root, scratch } from "../support/package.ts";
import { noRuntimes } from "../support/runtimes.ts";
import { servers } from "../support/servers.ts";

const user = { name: "user", columns: { id: serial, email: { type: "text", unique: true } } };
const post = {
  name: "post",
  columns: { id: serial, userId: "integer" },
  relations: { user: { kind: "belongsTo", table: "user" } },
};
const grown = { ...post, columns: { ...post.columns, title: nullable("text") }, indexes: [{ columns: ["title"] }] };

const sqliteFile = {
  name: "an SQLite file",
  skip: noRuntimes,
  newDatabase: () => ({ path: join(scratch(), "shared.sqlite"), drop() {} }),
};

let children = [];
const answers = () => Promise.all(children.map(async (child) => (await once(child, "message"))[0]));

const places = [sqliteFile, ...servers];

before(async () => {
  if (places.every((place) => place.skip)) return;
  const options = { execArgv: ["--import=tsx"], cwd: root, env: { ...process.env, NODE_TEST_CONTEXT: undefined } };
  children = range(8).map(() => fork(join(root, "spec/ddl/starter.ts"), options));
  await answers();
});
after(() => {
  for (const child of children) child.kill();
});

for (const place of places) {
  test(`eight processes that start at once on ${place.name} all succeed, and one does the work`, {
    skip: place.skip,
  }, async (t) => {
    const { url, path, drop } = await place.newDatabase();
    t.after(drop);
    for (const descriptors of [
      [user, post],
      [user, grown],
    ]) {
      for (const child of children) child.send({ url, path, descriptors });
      const outcomes = await answers();
      assert.deepEqual(
        outcomes.filter(({ failure }) => failure),
        [],
      );
      assert.equal(outcomes.filter(({ ran }) => ran.length > 0).length, 1);
    }
  });
}
