import assert from "node:assert/strict";
import { test } from "node:test";
import { eq, increment, oneOf, some, sql } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused, serial } from "../support/fixture.ts";

const version = { type: "integer", version: true };
const deletedAt = nullable("timestamp", { softDelete: true });
const tagIds = (through) => ({ kind: "belongsToManyIds", table: "tag", through });

const INVOICES = [
  {
    name: "invoice",
    columns: { id: serial, tenantId: "integer", secret: nullable("text"), version },
    relations: {
      lines: { kind: "hasMany", table: "line" },
      address: { kind: "hasOne", table: "address" },
      tagIds: tagIds("invoiceTag"),
      tags: { ...tagIds("invoiceTag"), kind: "belongsToMany" },
    },
  },
  {
    name: "line",
    columns: { id: serial, invoiceId: "integer", text: "text", n: nullable("integer"), version },
    relations: {
      invoice: { kind: "belongsTo", table: "invoice" },
      notes: { kind: "hasMany", table: "note" },
      tagIds: tagIds("lineTag"),
    },
  },
  { name: "note", columns: { id: serial, lineId: "integer", text: "text", deletedAt } },
  { name: "address", columns: { id: serial, invoiceId: "integer", city: "text" } },
  { name: "tag", columns: { id, tenantId: "integer" } },
  { name: "invoiceTag", columns: { invoiceId: id, tagId: id } },
  { name: "lineTag", columns: { lineId: id, tagId: id } },
];
const LINES = { nested: { lines: true } };
const REPLACE = { nested: { lines: { deleteMissing: true } } };
const TREE = { lines: { deleteMissing: true, nested: { notes: { deleteMissing: true }, tagIds: true } } };
const texts = (rows) => rows.map(({ text }) => text);
const linesOf = (...names) => names.map((text) => ({ text }));

export function nestedWrites(target) {
  async function invoices() {
    const made = await fixture(target, INVOICES, { extras: { line: "UNIQUE (invoice_id, text), CHECK (n >= 0)" } });
    const { db } = made;
    await db.insertMany("tag", [...range(3).map((n) => ({ id: n, tenantId: 7 })), { id: 4, tenantId: 8 }]);
    const dump = async () => {
      const tables = [];
      for (const { name, columns } of INVOICES)
        tables.push(await db.with({ deleted: true }).all(name, { orderBy: Object.keys(columns) }));
      return tables;
    };
    /** Asserts the error's code and path, and that nothing was stored. */
    async function fails(call, code, path, message) {
      const before = await dump();
      const error = await refused(call, code, message);
      assert.equal(error.path, path);
      assert.deepEqual(await dump(), before);
      return error;
    }
    const add = (row, options = LINES) => db.insert("invoice", { tenantId: 7, ...row }, options);
    return { ...made, fails, add };
  }

  /** Without transactions, each of these tests must end at its first nested write, which is refused. */
  function nestedTest(name, run) {
    test(name, async (t) => {
      const driver = await target.open();
      if (driver.noTransactions) await refused(run(t), "INVALID_QUERY", /needs a transaction/);
      else await run(t);
    });
  }

  nestedTest("an insert stores its relations, and returns them as a read would", async () => {
    const { db, add } = await invoices();
    const row = {
      lines: [{ text: "b", notes: linesOf("x", "y"), tagIds: [3] }, { text: "a" }],
      address: { city: "Oslo" },
      tagIds: [2, 1, 2],
    };
    const copy = structuredClone(row);
    const saved = await add(row, { nested: { ...TREE, address: true, tagIds: true }, omit: ["secret"] });
    assert.deepEqual(row, copy);
    const include = { lines: { include: { notes: true, tagIds: true } }, address: true, tagIds: true };
    assert.deepEqual(saved, await db.find("invoice", saved.id, { include, omit: ["secret"] }));
    assert.deepEqual(
      saved.lines.map((line) => [line.text, texts(line.notes), line.tagIds]),
      [
        ["b", ["x", "y"], [3]],
        ["a", [], []],
      ],
    );
    assert.deepEqual([saved.address.city, saved.tagIds], ["Oslo", [1, 2]]);
  });

  nestedTest("an update inserts, changes and keeps children, and deletes them only when asked", async () => {
    const { db, add } = await invoices();
    const other = await add({ lines: linesOf("other") });
    const first = await add({ lines: [{ text: "a", n: 1 }, { text: "b" }] });
    const [a, b] = first.lines;
    const lines = [{ text: "c" }, { id: a.id, version: 0, n: increment(2) }];
    const second = await db.update("invoice", { ...first, lines }, LINES);
    assert.deepEqual(second.lines.slice(0, 2), [{ ...a, n: 3, version: 1 }, b]);
    assert.deepEqual([texts(second.lines), second.version], [["a", "b", "c"], 1]);
    // The changed line and the new one each take a unique value that another gives up.
    const third = await db.update("invoice", { ...second, lines: [{ text: "b" }, { ...b, text: "a" }] }, REPLACE);
    assert.deepEqual([texts(third.lines), third.lines[0].id], [["a", "b"], b.id]);
    assert.deepEqual((await db.update("invoice", { ...third, lines: [] }, REPLACE)).lines, []);
    assert.deepEqual(await db.all("line"), other.lines);
  });

  nestedTest("a relation that the row lacks is left as it is", async () => {
    const { db, add } = await invoices();
    const nested = { ...TREE, address: { deleteMissing: true }, tagIds: true };
    const empty = await add({}, { nested });
    assert.deepEqual([empty.lines, empty.address, empty.tagIds], [[], null, []]);
    const full = await add({ lines: linesOf("a"), address: { city: "Oslo" }, tagIds: [1] }, { nested });
    const saved = await db.update("invoice", { id: full.id, version: 0, lines: undefined }, { nested });
    assert.deepEqual(saved, { ...full, version: 1 });
  });

  nestedTest("a row can be saved as it was read, and relations that are not named are ignored", async () => {
    const { db, add } = await invoices();
    const nested = { ...TREE, tagIds: true };
    const { id } = await add({ lines: [{ text: "a", notes: linesOf("x"), tagIds: [2] }], tagIds: [1] }, { nested });
    const include = {
      lines: { include: { invoice: true, notes: true, tagIds: true } },
      tags: true,
      tagIds: true,
      address: true,
    };
    const read = await db.find("invoice", id, { include });
    const { lines, tagIds } = await db.update("invoice", { ...read, address: { city: "Oslo" } }, { nested });
    const { invoice, ...line } = read.lines[0];
    assert.deepEqual([lines, tagIds, await db.count("address")], [[{ ...line, version: 1 }], [1], 0]);
  });

  nestedTest("a hasOne is changed by its key, and replaced or removed with deleteMissing", async () => {
    const { db, add, fails } = await invoices();
    let row = await add({ address: null }, { nested: { address: true } });
    const save = async (address, options = true) => {
      row = await db.update("invoice", { ...row, address }, { nested: { address: options } });
      return row.address;
    };
    const oslo = await save({ city: "Oslo" });
    assert.deepEqual(await save({ id: oslo.id, city: "Bern" }), { ...oslo, city: "Bern" });
    await fails(() => save({ city: "Rome" }), "UNIQUE_VIOLATION", "address", /deleteMissing/);
    assert.equal((await save(null)).city, "Bern");
    const rome = await save({ city: "Rome" }, { deleteMissing: true });
    assert.deepEqual([rome.city, await db.all("address")], ["Rome", [rome]]);
    assert.deepEqual([await save(null, { deleteMissing: true }), await db.count("address")], [null, 0]);
  });

  nestedTest("a child cannot be taken from another parent, or given to one", async () => {
    const { db, add, fails } = await invoices();
    const mine = await add({ lines: linesOf("a") });
    const other = await add({ lines: linesOf("b") });
    const save = (line) => () => db.update("invoice", { ...mine, lines: [{ text: "new" }, line] }, REPLACE);
    const [theirs] = other.lines;
    for (const line of [theirs, { ...theirs, invoiceId: mine.id }, { ...theirs, version: 9 }, { id: 99, version: 0 }])
      await fails(save(line), "NOT_FOUND", "lines[1]");
    for (const line of [mine.lines[0], { text: "c" }])
      await fails(save({ ...line, invoiceId: other.id }), "INVALID_VALUE", "lines[1]", /"invoiceId"/);
    await fails(() => add({ lines: [{ text: "c", invoiceId: other.id }] }), "INVALID_VALUE", "lines[0]");
  });

  nestedTest("an error's path names the child, and nothing is stored", async () => {
    const { db, add, fails } = await invoices();
    const nested = { ...TREE, address: true, tagIds: true };
    const insert = (row) => () => add(row, { nested });
    const row = await add({ lines: linesOf("a", "b", "c") });
    const [a, b, c] = row.lines;
    const update = (lines) => () => db.update("invoice", { ...row, lines }, { nested });
    const deep = { lines: [{ text: "a" }, { text: "b", notes: [{ text: "x" }, { text: 1 }] }] };
    await fails(insert(deep), "INVALID_VALUE", "lines[1].notes[1]", /^At lines\[1\]\.notes\[1\]: /);
    await fails(insert({ lines: [{ text: "a" }, null] }), "INVALID_VALUE", "lines[1]");
    await fails(insert({ lines: null }), "INVALID_VALUE", "lines", /array/);
    await fails(insert({ address: [] }), "INVALID_VALUE", "address");
    await fails(insert({ lines: [{ text: "a", tagIds: ["x"] }] }), "INVALID_VALUE", "lines[0].tagIds");
    await fails(insert({ lines: [{ text: "a", invoice: {} }] }), "INVALID_QUERY", "lines[0]", /"invoice"/);
    const twice = await fails(insert({ lines: linesOf("a", "b", "c", "a", "d") }), "UNIQUE_VIOLATION", "lines[3]");
    assert.ok(twice.table === "line" && twice.cause);
    await fails(update([{ text: "d" }, a, { ...b, n: -1 }, c]), "CHECK_VIOLATION", "lines[2]");
    await fails(update([{ text: "d" }, a, { ...b, version: 5 }]), "STALE_VERSION", "lines[2]");
    await fails(update([{ id: a.id, text: "d" }]), "INVALID_VALUE", "lines[0]", /version/);
    await fails(() => db.update("invoice", { ...row, version: 5, lines: [] }, REPLACE), "STALE_VERSION", undefined);
  });

  nestedTest("in a transaction, a nested write that fails is undone by itself", async () => {
    const { db } = await invoices();
    await db.transaction(async (tx) => {
      await refused(tx.insert("invoice", { tenantId: 7, lines: linesOf("a", "a") }, LINES), "UNIQUE_VIOLATION");
      const row = await tx.insert("invoice", { tenantId: 7, lines: linesOf("b", "c") }, LINES);
      await tx.update("invoice", { ...row, lines: [row.lines[1], { text: "d" }] }, REPLACE);
    });
    assert.deepEqual([await db.count("invoice"), texts(await db.all("line", { orderBy: "id" }))], [1, ["c", "d"]]);
  });

  nestedTest("scopes and soft delete hold for children and links", async () => {
    const { db, add, fails } = await invoices();
    const nested = { ...TREE, tagIds: true };
    const theirs = await add({ tenantId: 8, lines: linesOf("theirs") });
    const lines = [
      { text: "a", n: 1, notes: linesOf("x", "y"), tagIds: [1, 4] },
      { text: "b", n: 1 },
      { text: "hidden", n: 2 },
    ];
    const { id } = await add({ lines }, { nested });
    const mine = db.with({ scope: { "*": { tenantId: 7 }, line: { invoice: some(), n: 1 } } });
    const row = await mine.find("invoice", id, { include: { lines: { include: { notes: true, tagIds: true } } } });
    const [a, b] = row.lines;
    const save = (changes) => mine.update("invoice", { ...row, ...changes }, { nested });
    await fails(() => save({ lines: theirs.lines }), "NOT_FOUND", "lines[0]");
    await fails(() => save({ lines: [a, { ...b, n: 2 }] }), "CHECK_VIOLATION", "lines[1]");
    await fails(() => save({ lines: [{ text: "c", n: 1 }, { text: "d" }] }), "CHECK_VIOLATION", "lines[1]");
    await fails(() => save({ tagIds: [4] }), "FOREIGN_KEY_VIOLATION", "tagIds");
    await fails(() => save({ lines: [a, { ...b, tagIds: [4] }] }), "FOREIGN_KEY_VIOLATION", "lines[1].tagIds");

    const saved = await save({
      lines: [
        { ...a, notes: [a.notes[0]], tagIds: [2] },
        { ...b, tagIds: [1] },
      ],
    });
    assert.deepEqual(
      saved.lines.map((line) => [texts(line.notes), line.tagIds]),
      [
        [["x"], [2]],
        [[], [1]],
      ],
    );
    assert.deepEqual([await db.count("line"), await db.with({ deleted: true }).count("note")], [4, 2]);
    assert.deepEqual((await db.load("line", a, ["tagIds"])).tagIds, [2, 4]);
    const revived = { version: 1, lines: [{ ...a, version: 1 }] };
    await fails(() => save(revived), "NOT_FOUND", "lines[0].notes[1]");
  });

  nestedTest("children take their tenant from the scope, also where it is part of their key", async () => {
    const tenantId = { ...id, fromScope: true };
    const { db } = await fixture(target, [
      {
        name: "list",
        columns: { id, tenantId: { type: "integer", fromScope: true } },
        relations: { tasks: { kind: "hasMany", table: "task" } },
      },
      { name: "task", columns: { tenantId, id, listId: "integer", text: "text" } },
    ]);
    const theirs = await db.insert("task", { tenantId: 8, id: 2, listId: 1, text: "theirs" });
    const mine = db.with({ scope: { "*": { tenantId: 7 } } });
    const options = { nested: { tasks: { deleteMissing: true } } };
    await mine.insert("list", { id: 1, tasks: [{ id: 1, text: "a" }] }, options);
    const { tasks } = await mine.update("list", { id: 1, tasks: [{ id: 1, text: "b" }] }, options);
    assert.deepEqual(tasks, [{ tenantId: 7, id: 1, listId: 1, text: "b" }]);
    await refused(mine.update("list", { id: 1, tasks: [theirs] }, options), "NOT_FOUND", /^At tasks\[0\]/);
    assert.deepEqual(await db.all("task", { orderBy: "id" }), [...tasks, theirs]);

    // A child that was taken for a new one would be refused, since it has no text.
    const resave = (tenantId) =>
      db.with({ scope: { "*": { tenantId } }, strict: true }).update("list", { id: 1, tasks: [{ id: 1 }] }, options);
    for (const tenantId of [eq(7), oneOf([7])]) assert.deepEqual((await resave(tenantId)).tasks, tasks);
    await refused(resave(oneOf([7, 8])), "INVALID_VALUE", /^At tasks\[0\].*"tenantId"/);
  });

  nestedTest("the number of statements does not depend on the number of rows", async () => {
    const { db, add, log } = await invoices();
    const line = (n) => ({ text: `${n}`, notes: linesOf("x", "y"), tagIds: [1, 2] });
    const counts = [];
    // Twelve lines fit in one statement even where it takes only 100 parameters.
    for (const size of [4, 12]) {
      log.length = 0;
      const row = await add({ lines: range(size).map(line) }, { nested: TREE });
      const edit = (old) => ({ ...old, notes: [old.notes[0], { text: "z" }], tagIds: [2, 3] });
      const lines = [...row.lines.slice(size / 2).map(edit), ...range(size / 2, 100).map(line)];
      const saved = await db.update("invoice", { ...row, lines }, { nested: TREE });
      counts.push(log.length);
      assert.deepEqual(
        saved.lines.map(({ text, notes, tagIds }) => ({ text, notes: texts(notes), tagIds })),
        lines.map(({ text, notes, tagIds }) => ({ text, notes: texts(notes), tagIds })),
      );
    }
    assert.equal(counts[1], counts[0]);
  });

  nestedTest("concurrent inserts each get their own children back", async () => {
    const { db, add } = await invoices();
    const rows = await Promise.all(range(6).map((n) => add({ lines: linesOf(`${n}a`, `${n}b`, `${n}c`) })));
    assert.deepEqual(
      rows.toSorted((a, b) => a.id - b.id),
      await db.all("invoice", { include: { lines: true } }),
    );
  });

  nestedTest("keys may be composite, supplied by the caller, shared with the parent, or absent", async () => {
    const text = { type: "text", primaryKey: true };
    const byOrder = ["shop", "orderId"];
    const { db } = await fixture(target, [
      {
        name: "order",
        columns: { shop: text, id, code: nullable("integer") },
        relations: {
          items: { kind: "hasMany", table: "item", foreignKey: byOrder },
          parcels: { kind: "hasMany", table: "parcel", foreignKey: byOrder },
          bill: { kind: "hasOne", table: "bill", foreignKey: byOrder },
          remarks: { kind: "hasMany", table: "remark", foreignKey: "code", references: "code" },
        },
      },
      { name: "item", columns: { shop: text, orderId: id, position: id, text: "text" } },
      { name: "parcel", columns: { shop: text, id, orderId: "integer" } },
      { name: "bill", columns: { shop: text, orderId: id, text: "text" } },
      { name: "remark", columns: { code: "bigint", text: "text" } },
    ]);
    const all = { deleteMissing: true };
    const options = { nested: { items: all, parcels: all, bill: true, remarks: all } };
    const item = (position, text) => ({ position, text });
    const order = (id) => ({
      shop: "s",
      id,
      code: id * 10,
      items: [item(2, "b"), item(1, "a")],
      parcels: [{ id }],
      bill: { text: "old" },
      remarks: linesOf("old"),
    });
    const first = await db.insert("order", order(1), options);
    const second = await db.insert("order", order(2), options);
    assert.deepEqual([texts(first.items), first.remarks], [["b", "a"], [{ code: 10n, text: "old" }]]);

    const save = (changes) => db.update("order", { shop: "s", id: 1, ...changes }, options);
    const saved = await save({
      items: [item(3, "c"), item(1, "A")],
      parcels: [{ id: 1 }],
      bill: { text: "new" },
      remarks: linesOf("new"),
    });
    assert.deepEqual(
      [texts(saved.items), ids(saved.parcels), saved.bill.text, texts(saved.remarks)],
      [["A", "c"], [1], "new", ["new"]],
    );
    // A deleted item does not come back, another order's is not reached, and a key of its own must be a stored one.
    for (const changes of [
      { items: [first.items[0]] },
      { items: [second.items[1]] },
      { parcels: [{ id: 2 }] },
      { parcels: [{ id: 3 }] },
    ])
      await refused(save(changes), "NOT_FOUND");
    await refused(save({ code: null, remarks: linesOf("lost") }), "INVALID_VALUE", /^At remarks: .*null/);
    const include = { items: { orderBy: { field: "position", desc: true } }, parcels: true, bill: true, remarks: true };
    assert.deepEqual(await db.find("order", { shop: "s", id: 2 }, { include }), second);
  });

  nestedTest("nesting is limited to 20 levels, also for input that contains itself", async () => {
    const relations = { children: { kind: "hasMany", table: "node", foreignKey: "parentId" } };
    const { db } = await fixture(target, [
      { name: "node", columns: { id: serial, parentId: nullable("integer") }, relations },
    ]);
    const options = (depth) => (depth ? { nested: { children: options(depth - 1) } } : {});
    const row = (depth) => (depth ? { children: [row(depth - 1)] } : {});
    await db.insert("node", row(20), options(20));
    await refused(db.insert("node", row(21), options(21)), "LIMIT_EXCEEDED", /20 levels/);
    const endless = { nested: {} };
    endless.nested.children = endless;
    const cyclic = { children: [] };
    cyclic.children.push(cyclic);
    await refused(db.insert("node", cyclic, endless), "LIMIT_EXCEEDED");
    assert.equal(
      (await refused(db.insert("node", cyclic, options(2)), "INVALID_QUERY")).path,
      "children[0].children[0]",
    );
    assert.equal(await db.count("node"), 21);
    assert.equal((await db.update("node", { id: 1 }, options(20))).children.length, 1);
  });

  nestedTest("include decides how a nested relation is returned, and an empty select returns none", async () => {
    const { db, add } = await invoices();
    const row = { lines: linesOf("a") };
    const shaped = await add(row, { ...LINES, select: ["tenantId"], include: { lines: { select: ["text"] } } });
    assert.deepEqual(shaped, { tenantId: 7, ...row });
    assert.deepEqual(await add(row, { ...LINES, select: ["tenantId"], include: { lines: false } }), { tenantId: 7 });
    assert.deepEqual(await add(row, { ...LINES, select: [] }), {});
    assert.equal(await db.count("line"), 3);
  });

  test("a mistake in the options is refused before any statement, as is nesting without transactions", async () => {
    const { db, driver, log, add } = await invoices();
    log.length = 0;
    for (const [options, message] of [
      [{ nested: { liens: true } }, /Did you mean "lines"/],
      [{ nested: ["lines"] }, /object of relations/],
      [{ nested: { tags: true } }, /is belongsToMany/],
      [{ nested: { lines: { nested: { invoice: true } } } }, /is belongsTo\./],
      [{ nested: { lines: { deleteMising: true } } }, /Did you mean "deleteMissing"/],
      [{ nested: { tagIds: { deleteMissing: false } } }, /replaces the links/],
      [{ select: ["nope"] }, /"nope"/],
      [{ select: [], omit: ["id"] }, /exclude each other/],
      [{ include: { lines: { where: { nope: 1 } } } }, /"nope"/],
      ...(driver.noTransactions ? [[LINES, /needs a transaction/]] : []),
    ]) {
      await refused(add({}, options), "INVALID_QUERY", message);
      await refused(db.update("invoice", { id: 1, version: 0 }, options), "INVALID_QUERY", message);
    }
    await refused(db.upsert("invoice", { tenantId: 7 }, LINES), "INVALID_QUERY", /"nested"/);
    await refused(add({ lines: [] }, { nested: { lines: false } }), "INVALID_QUERY", /"lines"/);
    assert.deepEqual(log, []);
  });

  test("select, omit and include shape the row that a write returns", async () => {
    const { db, add } = await invoices();
    assert.deepEqual(await add({ secret: "s" }, { omit: ["secret"] }), { id: 1, tenantId: 7, version: 0 });
    const options = { select: ["text"], include: { invoice: { select: ["secret"] }, notes: true } };
    const related = { invoice: { secret: "s" }, notes: [] };
    assert.deepEqual(await db.insert("line", { invoiceId: 1, text: "a" }, options), { text: "a", ...related });
    assert.deepEqual(await db.update("line", { id: 1, version: 0, text: "b" }, options), { text: "b", ...related });
    assert.deepEqual(await db.upsert("line", { id: 1, invoiceId: 1, text: "c" }, options), { text: "c", ...related });
    assert.deepEqual(await db.update("line", { id: 1, version: 2 }, { ...options, select: [] }), related);
  });

  test("with an empty select nothing is read back, and every check still applies", async () => {
    const { db, log, add, fails } = await invoices();
    const nothing = { select: [] };
    log.length = 0;
    assert.deepEqual(await add({}, nothing), {});
    assert.deepEqual(await db.update("invoice", { id: 1, version: 0, secret: "s" }, nothing), {});
    assert.equal(log.length, 2);
    assert.deepEqual(await db.upsert("invoice", { id: 1, tenantId: 7 }, nothing), {});
    assert.doesNotMatch(log.join(), /RETURNING/);
    assert.deepEqual(await db.all("invoice"), [{ id: 1, tenantId: 7, secret: "s", version: 2 }]);
    await fails(() => db.update("invoice", { id: 1, version: 0 }, nothing), "STALE_VERSION");
    await fails(() => db.update("invoice", { id: 1, version: 2 }, { ...nothing, where: { secret: "x" } }), "NOT_FOUND");
    const mine = db.with({ scope: { "*": { tenantId: 7 }, line: { invoice: some() } } });
    await mine.insert("line", { invoiceId: 1, text: "a" }, nothing);
    await fails(() => mine.insert("line", { invoiceId: 2, text: "a" }, nothing), "CHECK_VIOLATION");
    await fails(() => mine.update("line", { id: 1, version: 0, invoiceId: 2 }, nothing), "CHECK_VIOLATION");
    await fails(() => mine.update("invoice", { id: 1, version: 2, tenantId: 8 }, nothing), "CHECK_VIOLATION");
  });

  nestedTest("a write is undone if its include cannot be read", async () => {
    const { db, add, fails } = await invoices();
    await add({});
    const include = { lines: { where: sql`no_such_column = 1` } };
    await fails(() => db.update("invoice", { id: 1, version: 0 }, { include }), "DATABASE_ERROR");
  });
}
