import assert from "node:assert/strict";
import { test } from "node:test";
import { gt, sql } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";
import { emptyLibrary, stockedLibrary } from "../support/library.ts";
import { execAll } from "../support/targets.ts";

export async function allPages(db, table, options) {
  const rows = [];
  let after = null;
  for (let pages = 0; pages === 0 || after !== null; pages++) {
    assert.ok(pages < 100, "paging ends");
    const page = await db.page(table, { ...options, after });
    rows.push(...page.rows);
    after = page.next;
  }
  return rows;
}

async function collect(stream) {
  const rows = [];
  for await (const row of stream) rows.push(row);
  return rows;
}

export function paging(target) {
  test("a page has its rows, a URL-safe cursor, and a total if asked", async () => {
    const { db } = await stockedLibrary(target);
    for (const strategy of ["batch", "join"]) {
      const options = {
        where: { id: gt(1) },
        select: ["name"],
        include: { books: { select: ["id"], limit: 1 } },
        limit: 2,
        strategy,
      };
      const first = await db.page("author", { ...options, total: true });
      assert.deepEqual(
        [first.rows, first.total],
        [
          [
            { name: "A2", books: [{ id: 21 }] },
            { name: "A3", books: [{ id: 31 }] },
          ],
          3,
        ],
      );
      assert.match(first.next, /^[\w-]+$/);
      assert.deepEqual(await db.page("author", { ...options, after: first.next }), {
        rows: [{ name: "A4", books: [] }],
        next: null,
      });
    }
    assert.equal((await db.page("author", { limit: 4 })).next, null);
    await refused(db.page("author", {}), "INVALID_QUERY", /"limit"/);
    await refused(db.page("author", { limit: 1, orderBy: sql`name` }), "INVALID_QUERY", /fragments/);
  });

  test("a cursor that is damaged, or made for another ordering or table, is refused", async () => {
    const { db } = await stockedLibrary(target);
    const { next } = await db.page("author", { orderBy: "name", limit: 1 });
    const attempts = [
      ["author", "name", next.slice(0, -1)],
      ["author", "name", `${next}A`],
      ["author", "name", ""],
      ["author", "name", 7],
      ["author", { field: "name", desc: true }, next],
      ["author", "id", next],
      ["category", "name", next],
    ];
    for (const [table, orderBy, after] of attempts)
      await refused(db.page(table, { orderBy, limit: 1, after }), "INVALID_CRITERIA", /cursor/);
  });

  test("timestamps a microsecond apart are each paged once", async () => {
    const { db } = await fixture(target, [{ name: "event", columns: { id, at: "timestamp" } }]);
    await execAll(db, [
      `INSERT INTO event VALUES ${range(6).map((n) => `(${n}, '2024-01-01 00:00:00.00000${7 - n}')`)}`,
    ]);
    assert.deepEqual(ids(await allPages(db, "event", { orderBy: "at", limit: 2 })), [6, 5, 4, 3, 2, 1]);
    assert.deepEqual(ids(await allPages(db, "event", { orderBy: { field: "at", desc: true }, limit: 1 })), range(6));
  });

  test("texts with a long common prefix are each paged once, or refused past what the database sorts by", async () => {
    const { db } = await fixture(target, [{ name: "item", columns: { id, v: "text" } }], {
      types: { "item.v": "TEXT" },
    });
    const page = async (length) => {
      await db.upsertMany(
        "item",
        [..."dbca"].map((last, i) => ({ id: i, v: last.padStart(length, "é") })),
      );
      return ids(await allPages(db, "item", { orderBy: "v", limit: 1 }));
    };
    assert.deepEqual(await page(4096), [3, 1, 2, 0]);
    if (target.engine === "mysql") await refused(page(4097), "LIMIT_EXCEEDED", /4096/);
    else assert.deepEqual(await page(4097), [3, 1, 2, 0]);
  });

  test("a table with no key streams each row once when only its JSON differs", async () => {
    const { db } = await fixture(target, [{ name: "event", columns: { k: "integer", doc: "json" } }]);
    await db.insertMany(
      "event",
      range(5000).map((n) => ({ k: n % 3, doc: { n } })),
      { returning: false },
    );
    assert.deepEqual(
      (await collect(db.stream("event"))).map(({ doc }) => doc.n).sort((a, b) => a - b),
      range(5000),
    );
  });

  async function manyAuthors() {
    const made = await emptyLibrary(target);
    await made.db.insertMany(
      "author",
      range(2500).map((n) => ({ id: n, name: `${n % 7}`, mentorId: n % 2 ? n % 5 : null })),
      { returning: false },
    );
    await made.db.insertMany(
      "book",
      range(2500).map((n) => ({ id: n, authorId: n, title: "" })),
      { returning: false },
    );
    return made;
  }

  test("a stream yields the same rows as all, with their includes", async () => {
    const { db } = await manyAuthors();
    const orderBy = [{ field: "name", desc: true }, "id"];
    for (const options of [
      { orderBy, include: { books: true } },
      { orderBy, offset: 10, limit: 2001 },
      { orderBy: "id", limit: 1000, include: { books: true }, strategy: "join" },
      { limit: 0 },
      { orderBy: [{ field: "mentorId", desc: true }, "id"] },
      { orderBy: ["mentorId", "id"] },
      { orderBy: sql`-id` },
    ]) {
      assert.deepEqual(await collect(db.stream("author", options)), await db.all("author", options));
    }
  });

  test("calls inside a stream's loop succeed, and leaving early holds no connection", async () => {
    const { db } = await manyAuthors();
    const clear = async (from, last) => {
      for await (const author of from.stream("author")) {
        if (author.id % 500 === 0) await from.transaction((tx) => tx.deleteWhere("author", sql`id <= ${author.id}`));
        if (author.id === last) break;
      }
    };
    await clear(db, 1001);
    await db.transaction((tx) => clear(tx, 2200));
    assert.equal(await db.count("author"), 500);
  });

  test("a stream ends though its loop adds rows", async () => {
    const { db } = await manyAuthors();
    let seen = 0;
    for await (const { id } of db.stream("author")) {
      if (seen++ % 1000 === 0)
        await db.exec(sql`INSERT INTO author (id, name) SELECT id + ${id * 10_000}, '' FROM book`);
      assert.ok(seen <= 2500);
    }
    assert.equal(seen, 2500);
  });

  test("a stream stops when its signal fires", async () => {
    const { db } = await stockedLibrary(target);
    const controller = new AbortController();
    const stream = db.with({ signal: controller.signal }).stream("book");
    await stream.next();
    controller.abort();
    await assert.rejects(stream.next(), { name: "AbortError" });
  });

  test("a table with no key streams every row, and fails if rows move meanwhile", async () => {
    const { db } = await fixture(target, [{ name: "event", columns: { n: nullable("integer") } }]);
    await db.insertMany(
      "event",
      range(2400).map((n) => ({ n: n % 5 ? n % 1100 : null })),
      { returning: false },
    );
    assert.deepEqual(await collect(db.stream("event")), await db.all("event", { orderBy: "n" }));
    const moving = async () => {
      for await (const { n } of db.stream("event")) if (n === 1) await db.deleteWhere("event", { n: null });
    };
    await refused(moving, "SERIALIZATION_FAILURE", /moved/);
  });
}
