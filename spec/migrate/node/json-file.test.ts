import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { readJsonFile } from "../../../lib/migrate/node/json-file.ts";
import { refused } from "../../support/fixture.ts";

const folder = mkdtempSync(join(tmpdir(), "plainmeta-json-"));
after(() => rmSync(folder, { recursive: true }));

function read(content) {
  writeFileSync(join(folder, "file.json"), content);
  return readJsonFile(join(folder, "file.json"));
}

const refusedWith = (content, cause) =>
  refused(() => read(content), "INVALID_SCHEMA", new RegExp(`^Cannot load ".*file.json": .*${cause}`));

test("a file reads the same with a byte-order mark, with CRLF and in UTF-16", () => {
  const value = [{ name: "é😀", sql: "a\nb" }];
  const json = JSON.stringify(value, null, 2);
  for (const text of [json, `\ufeff${json}`, `\ufeff\ufeff${json}`, json.replaceAll("\n", "\r\n")]) {
    for (const bytes of [Buffer.from(text), Buffer.from(text, "utf16le"), Buffer.from(text, "utf16le").swap16()]) {
      assert.deepEqual(read(bytes), value);
    }
  }
});

test("a key that is given twice is refused, with its name and both places", async () => {
  await refusedWith(
    '[{ "a": 1,\n  "b": { "a": 2 },\n  "a" : 3 }]',
    '"a" is given twice.*line 1, column 4 .*line 3, column 3',
  );
  await refusedWith('{ "a": 1, "\\u0061": 1 }', '"a" is given twice');
  await refusedWith('{ "x": [{ "__proto__": 1, "__proto__": 2 }] }', '"__proto__" is given twice');
});

test("equal keys in different objects, and text that looks like a key, are accepted", () => {
  const value = { a: { a: "a" }, b: [{ a: 1 }, { a: '"a": }' }], c: "\\", d: ["a", "a"], "{": 1, A: 2 };
  assert.deepEqual(read(JSON.stringify(value)), value);
});

test("a syntax error is reported with its line and column", async () => {
  const cases = {
    '[\n  { "a": 1, },\n  2]': "a syntax error at line 2, column 13",
    '[\r\n{ "a": [1, 2e3, null, "\\"é"] }\r\n{}]': "a syntax error at line 3, column 1",
    '[\n\n{ "a": text }]': "a syntax error at line 3, column 8",
    '[\n"a\nb"]': "a syntax error at line 2, column 1",
    "[]\n// note": "a syntax error at line 2, column 1",
    '[\n{ "a": 1 }': "too soon, at line 2, column 11",
  };
  for (const [text, place] of Object.entries(cases)) await refusedWith(text, place);
});

test("a file that is missing, empty or in another encoding is refused with the cause", async () => {
  await refused(() => readJsonFile(join(folder, "none.json")), "INVALID_SCHEMA", /none.json": ENOENT/);
  await refusedWith(" \n", "is empty");
  await refusedWith(Buffer.from('["café"]', "latin1"), "Save it as UTF-8");
});
