import assert from "node:assert/strict";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { z } from "zod";
import { ensureTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable, validator } from "../../lib/index.ts";
import { listen, noBrowser, openPage } from "../support/browser.ts";
import { nullable, range, serial } from "../support/fixture.ts";
import { sqlJs } from "../support/targets.ts";

const event = defineTable({
  name: "event",
  columns: {
    id: serial,
    title: "text",
    notes: nullable("text", { maxLength: 5 }),
    subtitle: { type: "text", default: "" },
    seats: { type: "integer", default: 10 },
    price: nullable("decimal", { scale: 2 }),
    startsAt: nullable("timestamp"),
    day: nullable("date"),
    listed: { type: "boolean", default: true },
    free: "boolean",
    outdoor: nullable("boolean"),
    tags: { type: "text", array: true, values: ["a", "b", "c"] },
    rooms: { type: "integer", array: true },
    layout: nullable("json"),
    poster: nullable("blob"),
  },
});
const ticket = defineTable({ name: "ticket", columns: { id: serial, name: "text", child: "boolean" } });
const newTicket = validator(ticket, "insert");

const parse = (kind, fields, query, options = {}) =>
  validator(event, kind, { fields, ...options }).parse(new URLSearchParams(query));
const messagesOf = (schema, form) => schema["~standard"].validate(form).issues?.map(({ message }) => message);
const messages = (kind, fields, query) => messagesOf(validator(event, kind, { fields }), new URLSearchParams(query));

test("a checkbox is true if it was checked, wherever its hidden input is", () => {
  for (const query of ["free=on", "free=0&free=1", "free=true&free=false", "free=&free=yes"]) {
    assert.deepEqual(parse("insert", ["free"], query), { free: true }, query);
  }
  for (const query of ["", "free=0", "free=", "free=off"]) {
    assert.deepEqual(parse("insert", ["free"], query), { free: false }, query);
  }
  assert.deepEqual(parse("insert", ["outdoor", "seats"], "outdoor=&seats=0&seats=1"), { outdoor: null, seats: 1 });
  assert.deepEqual(messages("insert", ["free"], "free=maybe"), ['Field "free" must be true or false.']);
  assert.deepEqual(messagesOf(validator(event, "insert", { fields: ["free"] }), { free: "on" })?.length, 1);
});

test("an update clears an absent checkbox or list only if its fields list them", () => {
  assert.deepEqual(parse("update", ["id", "title", "listed", "tags"], "id=1"), { id: 1, listed: false, tags: [] });
  const any = validator(event, "update");
  assert.deepEqual(any.parse(new URLSearchParams("id=1")), { id: 1 });
  assert.deepEqual(any.parse(new URLSearchParams("id=1&listed=0&tags=")), { id: 1, listed: false, tags: [] });
});

test("a blank control is null, the default, or an issue", () => {
  const fields = ["id", "notes", "subtitle", "seats", "price", "poster"];
  assert.deepEqual(parse("insert", fields, "id=&notes=&subtitle=&seats=&price=+&poster="), {
    notes: null,
    subtitle: "",
    price: null,
  });
  assert.deepEqual(parse("insert", ["subtitle"], "subtitle="), {});
  assert.deepEqual(parse("update", fields, "id=1&notes=&subtitle=&poster="), { id: 1, notes: null, subtitle: "" });
  assert.deepEqual(messages("insert", ["title"], "title="), ['Field "title" must not be blank.']);
  assert.deepEqual(messages("update", ["id", "seats"], "id=&seats="), [
    'Field "id" must not be blank.',
    'Field "seats" must not be blank.',
  ]);
  const counted = validator(event, "insert", { fields: [], extend: { count: z.coerce.number() } });
  assert.deepEqual(messagesOf(counted, new URLSearchParams("count=")), ['Field "count" must not be blank.']);
});

test("a list takes repeated or indexed names, and any other column takes one value", () => {
  for (const query of ["rooms=0&rooms=1", "rooms[]=&rooms[]=0&rooms[]=1", "rooms[0]=0&rooms[7]=1"]) {
    assert.deepEqual(parse("insert", ["rooms"], query), { rooms: [0, 1] }, query);
  }
  assert.deepEqual(messages("insert", ["title", "rooms", "layout"], "title=a&title=b&rooms=1&rooms=x&layout={"), [
    'Field "title" must have only one value.',
    'Item 2 of field "rooms" must be a whole number.',
    'Field "layout" must be valid JSON.',
  ]);
});

test("dotted and bracketed names fill nested validators", () => {
  const extend = { tickets: [newTicket], spare: newTicket, ids: [z.coerce.number()] };
  const query = "tickets[0][name]=A&tickets[3].name=B&tickets.3.child=on&tickets[0][id]=7&spare.name=C&ids=4";
  assert.deepEqual(parse("insert", [], query, { extend }), {
    tickets: [
      { id: 7, name: "A", child: false },
      { name: "B", child: true },
    ],
    spare: { name: "C", child: false },
    ids: [4],
  });
  const { issues } = validator(event, "insert", { fields: [], extend })["~standard"].validate(
    new URLSearchParams("tickets[0][name]=&tickets[0][__proto__]=1&__proto__[a]=1"),
  );
  assert.deepEqual(
    issues.map(({ path }) => path.join(" ")),
    ["tickets 0 name", "tickets 0 __proto__", "spare name", "__proto__[a]"],
  );
});

test("a stored child keeps the rows that JSON leaves out, and a form can clear its text", async (t) => {
  t.after(() => sqlJs.end());
  const many = (table) => ({ [`${table}s`]: { kind: "hasMany", table } });
  const invoice = defineTable({ name: "invoice", columns: { id: serial }, relations: many("line") });
  const columns = { id: serial, invoiceId: "integer", text: { type: "text", default: "" } };
  const line = defineTable({ name: "line", columns, relations: many("note") });
  const note = defineTable({ name: "note", columns: { id: serial, lineId: "integer" } });
  const [schema, driver] = [defineSchema([invoice, line, note]), await sqlJs.open()];
  await ensureTables(schema, driver);
  const db = createMapper(schema, driver);
  const options = { nested: { lines: { nested: { notes: { deleteMissing: true } } } } };
  await db.insert("invoice", { lines: [{ text: "Ink", notes: [{}] }] }, options);

  const notes = [validator(note, "insert", { fields: ["id"] })];
  const lines = [validator(line, "insert", { fields: ["id", "text"], extend: { notes } })];
  const { parse } = validator(invoice, "update", { fields: ["id"], extend: { lines } });
  const save = async (body) => (await db.update("invoice", parse(body), options)).lines;
  const stored = { id: 1, invoiceId: 1, notes: [{ id: 1, lineId: 1 }] };
  assert.deepEqual(await save({ id: 1, lines: [{ id: 1, text: "Nib" }] }), [{ ...stored, text: "Nib" }]);
  const form = new URLSearchParams("id=1&lines.0.id=1&lines.0.text=&lines.0.notes.0.id=1");
  assert.deepEqual(await save(form), [{ ...stored, text: "" }]);
});

test("an empty file with no name, or with a server's placeholder for one, is a missing value", () => {
  const { parse } = validator(event, "update", { fields: [], extend: { upload: z.file().optional() } });
  const uploadOf = (file) => {
    const form = new FormData();
    form.append("upload", file);
    return parse(form).upload?.name;
  };
  const nameless = [new File([], ""), new Blob([]), new File([], undefined)];
  assert.deepEqual(nameless.map(uploadOf), [undefined, undefined, undefined]);
  assert.deepEqual([new File([], "empty.txt"), new Blob(["x"])].map(uploadOf), ["empty.txt", "blob"]);
});

test("a form's rows are added, changed and deleted by a nested write", async (t) => {
  t.after(() => sqlJs.end());
  const relations = { lines: { kind: "hasMany", table: "line" } };
  const invoice = defineTable({ name: "invoice", columns: { id: serial, paid: "boolean" }, relations });
  const line = defineTable({ name: "line", columns: { id: serial, invoiceId: "integer", text: "text" } });
  const [schema, driver] = [defineSchema([invoice, line]), await sqlJs.open()];
  await ensureTables(schema, driver);
  const db = createMapper(schema, driver);
  await db.insert("invoice", { paid: true, lines: [{ text: "Ink" }, { text: "Nib" }] }, { nested: { lines: true } });

  const extend = { lines: [validator(line, "insert", { fields: ["id", "text"] })] };
  const form = new URLSearchParams("id=1&lines[1][id]=2&lines[1][text]=Nibs&lines[2][id]=&lines[2][text]=Pad");
  const edited = validator(invoice, "update", { fields: ["id", "paid"], extend }).parse(form);
  await db.update("invoice", edited, { nested: { lines: { deleteMissing: true } } });
  assert.deepEqual(await db.get("invoice", 1, { include: { lines: { select: ["id", "text"], orderBy: "id" } } }), {
    id: 1,
    paid: false,
    lines: [
      { id: 2, text: "Nibs" },
      { id: 3, text: "Pad" },
    ],
  });
});

test("Next.js's own fields are ignored, and other unknown names are not", () => {
  assert.deepEqual(parse("insert", ["title"], "$ACTION_ID_7f=&$ACTION_1:0=x&title=a"), { title: "a" });
  assert.match(messages("insert", ["title"], "title=a&id=").join(), /^Unknown field "id"/);
});

test("a column refuses a file", () => {
  const form = new FormData();
  for (const name of ["title", "poster"]) form.append(name, new File(["x"], "a.txt"));
  assert.deepEqual(messagesOf(validator(event, "insert", { fields: ["title", "poster"] }), form), [
    'Field "title" must not be a file.',
    'Field "poster" must not be a file.',
  ]);
});

test("a form over a limit produces one issue that names the limit", () => {
  const schema = validator(event, "insert", { extend: { more: z.unknown() }, unknownKeys: "ignore" });
  const cases = [
    [[["title", "x".repeat(4_194_305)]], /4194304 characters/],
    [Array(100_001).fill(["rooms", "1"]), /100000 values/],
    [range(1001).map((n) => [`key${n}`, ""]), /1000 keys/],
    [[[`more${".a".repeat(100_000)}`, "1"]], /31 levels/],
    [[["layout", "[".repeat(100_000) + "]".repeat(100_000)]], /31 levels/],
  ];
  for (const [entries, message] of cases) {
    const [first, ...others] = messagesOf(schema, new URLSearchParams(entries));
    assert.match(first, message);
    assert.deepEqual(others, []);
  }
});

const CONTROLS = `
  <input name="title"> <input name="subtitle"> <textarea name="notes" maxlength="5"></textarea>
  <input name="seats" type="number"> <input name="price" type="number" step="0.01">
  <input name="startsAt" type="datetime-local"> <input name="day" type="date">
  <input name="listed" type="checkbox" checked>
  <input name="free" type="hidden" value="0"> <input name="free" type="checkbox" value="1">
  <select name="outdoor"><option></option><option>true</option><option>false</option></select>
  <select name="tags" multiple><option>a</option><option>b</option><option>c</option></select>
  <select name="rooms" multiple><option>1</option></select>
  <textarea name="layout">{\n"rows": 2\n}</textarea>
  <input name="poster" type="file"> <input name="upload" type="file">
  <input name="tickets[0][name]" value="Adult"> <input name="tickets[0][child]" type="checkbox" checked>
  <input name="$ACTION_ID_1" type="hidden"> <button>Save</button>`;

for (const enctype of ["application/x-www-form-urlencoded", "multipart/form-data"]) {
  test(`a form that Chromium submits as ${enctype} is read`, { skip: noBrowser }, async (t) => {
    let received: Response;
    const origin = await listen(t, async (request, response) => {
      const headers = { "content-type": request.headers["content-type"] };
      if (request.method === "POST") received = new Response(await buffer(request), { headers });
      response.setHeader("content-type", "text/html; charset=utf-8");
      response.end(`<form method="post" action="/saved" enctype="${enctype}">${CONTROLS}</form>`);
    });
    const isMultipart = enctype === "multipart/form-data";
    const { page } = await openPage(t, origin, { timezoneId: "Asia/Tokyo" });
    await page.fill("[name=title]", "Café & 😀");
    await page.fill("[name=notes]", "a\nb\nc");
    await page.fill("[name=seats]", "1e2");
    await page.fill("[name=startsAt]", "2024-05-01T09:30");
    await page.uncheck("[name=listed]");
    await page.check("[name=free][type=checkbox]");
    await page.selectOption("[name=tags]", ["a", "c"]);
    const file = { name: "a.txt", mimeType: "text/plain", buffer: Buffer.from("1\r\n2") };
    if (isMultipart) await page.setInputFiles("[name=upload]", file);
    await Promise.all([page.waitForURL("**/saved"), page.click("button")]);

    const form = isMultipart ? await received.formData() : new URLSearchParams(await received.text());
    assert.equal(form.get("notes"), "a\r\nb\r\nc");
    const extend = { upload: z.file().optional(), tickets: [newTicket] };
    const { upload, ...row } = validator(event, "insert", { extend }).parse(form);
    assert.equal(await upload?.text(), isMultipart ? "1\r\n2" : undefined);
    assert.deepEqual(row, {
      title: "Café & 😀",
      notes: "a\nb\nc",
      subtitle: "",
      seats: 100,
      price: null,
      startsAt: new Date("2024-05-01T09:30Z"),
      day: null,
      listed: false,
      free: true,
      outdoor: null,
      tags: ["a", "c"],
      rooms: [],
      layout: { rows: 2 },
      tickets: [{ name: "Adult", child: true }],
    });
  });
}
