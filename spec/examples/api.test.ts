import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { after, describe, test } from "node:test";
import { createMapper, sql } from "plainmeta";
import { ensureTables } from "plainmeta/ddl";
import { createApp } from "../../docs/examples/api/app.ts";
import { schema } from "../../docs/examples/api/schema.ts";
import { ids } from "../support/fixture.ts";
import { root } from "../support/package.ts";
import { mysql2, pg, sqlJs } from "../support/targets.ts";

/** Shop 1 has author 1 and categories 1 and 2. Shop 2 has author 2 and category 3. */
async function service(target) {
  const driver = await target.open();
  await ensureTables(schema, driver);
  const db = createMapper(schema, driver);
  await db.insertMany("author", [
    { id: 1, shopId: 1, name: "Le Guin" },
    { id: 2, shopId: 2, name: "Butler" },
  ]);
  await db.insertMany(
    "category",
    [1, 2, 3].map((id) => ({ id, shopId: id < 3 ? 1 : 2, name: `C${id}` })),
  );
  const logged = [];
  const shopOf = ({ headers }) => Number(headers.get("x-shop")) || undefined;
  const app = createApp(db, { shopOf, logError: (error) => logged.push(error) });
  const callAs = (shop) => async (method, path, body) => {
    const text = typeof body === "string" ? body : JSON.stringify(body);
    const response = await app.request(path, { method, body: text, headers: { "x-shop": shop } });
    return { status: response.status, body: response.status === 204 ? null : await response.json() };
  };
  const call = callAs(1);
  const add = async (title, more) => (await call("POST", "/books", { authorId: 1, title, ...more })).body;
  const list = (query) => call("GET", `/books?${new URLSearchParams(query)}`);
  return { db, call, callAs, add, list, logged };
}

const outcome = ({ status, body }) => `${status} ${body?.code ?? ""}`.trim();

for (const target of [sqlJs, pg, mysql2]) {
  describe(target.name, { skip: target.skip }, () => {
    after(() => target.end());

    test("a filtered, ordered list is paged to its end, with the relations asked for", async () => {
      const { add, list } = await service(target);
      const books = [];
      for (const [i, price] of ["9.00", "10.00", null, "10.00"].entries())
        books.push(await add(`The ${i}`, { price, categoryIds: [2] }));
      await add("Other", { price: "99.00" });
      const query = {
        filter: '[{"field":"title","op":"LIKE","value":"The %"}]',
        orderBy: '[{"field":"price","desc":true},"title"]',
        limit: 3,
        include: "author, categories",
      };
      const { body: first } = await list(query);
      const { body: second } = await list({ ...query, after: first.next });
      assert.deepEqual(
        [ids(first.rows), ids(second.rows), second.next],
        [ids([books[1], books[3], books[0]]), [books[2].id], null],
      );
      assert.deepEqual(
        [first.rows[0].author.name, first.rows[0].categories],
        ["Le Guin", [{ id: 2, shopId: 1, name: "C2" }]],
      );
      assert.deepEqual([first.previous, (await list({ ...query, before: second.previous })).body], [null, first]);
      const both = { ...query, after: first.next, before: second.previous };
      assert.equal(outcome(await list(both)), "400 INVALID_CRITERIA");
      assert.equal(outcome(await list({ orderBy: "title", after: first.next })), "400 INVALID_CRITERIA");
    });

    test("whatever is outside an allow-list or a limit is a client's error", async () => {
      const { add, list, call, logged } = await service(target);
      const { id } = await add("A");
      const { body } = await list({ filter: '[{"field":"version","op":"=","value":0}]' });
      assert.deepEqual([body.code, body.path], ["INVALID_CRITERIA", "$[0].field"]);
      const queries = [
        { include: "notes" },
        { orderBy: "version" },
        { filter: "{" },
        { after: "x" },
        { limt: 1 },
        { limit: "1e1" },
      ];
      for (const query of queries) assert.equal((await list(query)).status, 400, JSON.stringify(query));
      assert.equal((await call("GET", `/books/${id}?include=notes`)).status, 400);
      const valid = { authorId: 1, title: "B" };
      const faults = [
        { id: 7 },
        { version: 7 },
        { title: null },
        { title: { ne: "" } },
        { price: 1.555 },
        { shopId: 2 },
        { deletedAt: null },
        { title: "x".repeat(201) },
        { categoryIds: 1 },
        { categoryIds: [{}] },
      ];
      for (const sent of ["{", "null", [], {}, ...faults.map((fault) => ({ ...valid, ...fault }))]) {
        assert.equal((await call("POST", "/books", sent)).status, 400, JSON.stringify(sent));
      }
      for (const sent of [{ title: "C" }, { version: null }, { version: "x" }]) {
        assert.equal((await call("PATCH", `/books/${id}`, sent)).status, 400, JSON.stringify(sent));
      }
      assert.equal((await call("POST", "/books", { ...valid, title: "x".repeat(70_000) })).status, 413);
      assert.equal(outcome(await call("POST", "/books", { ...valid, title: "A" })), "409 UNIQUE_VIOLATION");
      assert.deepEqual([ids((await list({})).body.rows), logged], [[id], []]);
    });

    test("a write that fails part-way stores nothing", async () => {
      const { db, add, call } = await service(target);
      assert.equal((await add("A", { categoryIds: [1, 404] })).code, "FOREIGN_KEY_VIOLATION");
      assert.equal(await db.count("book"), 0);
      const stored = await add("A", { categoryIds: [1] });
      const path = `/books/${stored.id}`;
      assert.equal((await call("PATCH", path, { version: 0, title: "B", categoryIds: [404] })).status, 422);
      assert.equal(outcome(await call("DELETE", `${path}?version=5`)), "409 STALE_VERSION");
      assert.deepEqual((await call("GET", `${path}?include=categoryIds`)).body, stored);
    });

    test("a change that leaves out the categories keeps them, and an empty list removes them", async () => {
      const { add, call } = await service(target);
      const path = `/books/${(await add("A", { categoryIds: [1, 2] })).id}`;
      assert.deepEqual((await call("PATCH", path, { version: 0, title: "B" })).body.categoryIds, [1, 2]);
      assert.deepEqual((await call("PATCH", path, { version: 1, categoryIds: [] })).body.categoryIds, []);
    });

    test("of two writers that hold one version, one gets 409, and a deleted book returns 404", async () => {
      const { add, call } = await service(target);
      const path = `/books/${(await add("A", { categoryIds: [1] })).id}`;
      const both = await Promise.all(
        [{ title: "B" }, { categoryIds: [2] }].map((change) => call("PATCH", path, { version: 0, ...change })),
      );
      assert.deepEqual(both.map(outcome).sort(), ["200", "409 STALE_VERSION"]);
      assert.equal(outcome(await call("DELETE", path)), "400 INVALID_VALUE");
      assert.equal(outcome(await call("DELETE", `${path}?version=1`)), "204");
      const gone = [
        await call("GET", path),
        await call("PATCH", path, { version: 1 }),
        await call("DELETE", `${path}?version=1`),
      ];
      assert.deepEqual(gone.map(outcome), Array(3).fill("404 NOT_FOUND"));
    });

    test("a deleted book leaves the list, and is restored with its links", async () => {
      const { add, call, list } = await service(target);
      const { id } = await add("A", { categoryIds: [1] });
      assert.equal(outcome(await call("POST", `/books/${id}/restore`)), "404 NOT_FOUND");
      await call("DELETE", `/books/${id}?version=0`);
      assert.deepEqual((await list({})).body.rows, []);
      assert.equal((await call("POST", `/books/${id}/restore`)).body.version, 2);
      const { rows } = (await list({ include: "categoryIds", orderBy: "author.name" })).body;
      assert.deepEqual([ids(rows), rows[0].categoryIds], [[id], [1]]);
    });

    test("to another shop, a shop's books, authors and categories do not exist", async () => {
      const { add, call, callAs } = await service(target);
      const [stored, deleted] = [await add("A", { categoryIds: [1] }), await add("B")];
      await call("DELETE", `/books/${deleted.id}?version=0`);
      const [other, path] = [callAs(2), `/books/${stored.id}`];
      assert.deepEqual((await other("GET", "/books")).body.rows, []);
      const tries = [
        await other("GET", path),
        await other("PATCH", path, { version: 0, categoryIds: [] }),
        await other("DELETE", `${path}?version=0`),
        await other("POST", `/books/${deleted.id}/restore`),
      ];
      assert.deepEqual(tries.map(outcome), Array(4).fill("404 NOT_FOUND"));
      const missing = await other("POST", "/books", { authorId: 404, title: "A" });
      assert.equal(missing.status, 422);
      assert.deepEqual(await other("POST", "/books", { authorId: 1, title: "A" }), missing);
      assert.deepEqual(await other("POST", "/books", { authorId: 2, title: "A", categoryIds: [1] }), missing);
      assert.deepEqual((await call("GET", `${path}?include=categoryIds`)).body, stored);
      for (const open of ["/books", path]) assert.equal((await callAs("")("GET", open)).status, 401);
    });
  });
}

test("health follows the database, and the server's own errors are logged and not shown", async () => {
  const { db, call, logged } = await service(sqlJs);
  assert.equal((await call("GET", "/health")).body.healthy, true);
  await db.exec(sql`DROP TABLE book`);
  assert.deepEqual(await call("GET", "/books"), {
    status: 500,
    body: { code: "INTERNAL", message: "Something went wrong." },
  });
  await db.close();
  const { status, body } = await call("GET", "/health");
  assert.deepEqual([status, Object.keys(body), body.healthy, logged.length], [503, ["healthy", "latencyMs"], false, 2]);
});

test("the server answers over HTTP", { timeout: 60_000 }, async (t) => {
  const env = { ...process.env, PORT: "0" };
  const server = spawn(process.execPath, ["--import=tsx", "docs/examples/api/server.ts"], { cwd: root, env });
  t.after(() => server.kill());
  const [url] = /http:\S+/.exec((await once(server.stdout, "data")).join());
  const headers = { "x-key": "north" };
  const patch = () => fetch(`${url}/1`, { method: "PATCH", headers, body: '{"version":0,"price":"11.00"}' });
  assert.deepEqual([(await patch()).status, (await patch()).status], [200, 409]);
  const { rows } = await (await fetch(`${url}?orderBy=price`, { headers })).json();
  assert.deepEqual(
    rows.map(({ price }) => price),
    [null, "9.00", "11.00"],
  );
});
