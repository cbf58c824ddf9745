import assert from "node:assert/strict";
import { test } from "node:test";
import { parseJsonFile } from "../../../lib/migrate/node/json-file.ts";

test("a syntax error in a JSON file is given by its line and column", () => {
  const cases = {
    '[\n  { "a": 1, },\n  2]': "a syntax error at line 2, column 13",
    '[\r\n{ "a": [1, 2e3, null, "\\"é"] }\r\n{}]': "a syntax error at line 3, column 1",
    '[\n\n{ "a": text }]': "a syntax error at line 3, column 8",
    '[\n"a\nb"]': "a syntax error at line 2, column 1",
    "[]\n// note": "a syntax error at line 2, column 1",
    '[\n{ "a": 1 }': "too soon, at line 2, column 11",
  };
  for (const [text, place] of Object.entries(cases)) assert.throws(() => parseJsonFile(text), new RegExp(place));
});
