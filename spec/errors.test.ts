import assert from "node:assert/strict";
import { test } from "node:test";
import { unknownName } from "../lib/errors.ts";

const known = ["where", "select", "orderBy", "limit", "email", "id"];

test("a name with a typo gets the closest known name as a suggestion", () => {
  const slips = { emial: "email", limt: "limit", order: "orderBy", order_by: "orderBy", ID: "id", wehre: "where" };
  for (const [typed, meant] of Object.entries(slips))
    assert.equal(unknownName("option", typed, known), `Unknown option "${typed}". Did you mean "${meant}"?`);
});

test("an unrelated name gets no suggestion, but a list of the choices if there are few", () => {
  for (const typed of ["having", "softDelete", "n", "", "x".repeat(1000)])
    assert.doesNotMatch(unknownName("option", typed, known), /Did you mean/);
  assert.equal(unknownName("key", "z", ["a", "b"], "here"), 'Unknown key "z" here. Expected one of "a", "b".');
  assert.equal(unknownName("key", "z", "abcdefghijklm"), 'Unknown key "z".');
  assert.equal(unknownName("key", "z", []), 'Unknown key "z". There are none.');
});
