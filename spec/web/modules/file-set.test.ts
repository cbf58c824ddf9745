import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { FileSet } from "../../../lib/web/index.ts";
import { fullOnly } from "../../support/full.ts";
import { failure } from "../helpers.ts";

const gzipFile = (bytes) => new FileSet("m").writeGzipFile("/a.js", bytes).open("/a.js");

test("a file has its metadata, and its contents as bytes, text or a stream", async () => {
  const modTime = new Date("2020-02-03T04:05:06Z");
  const set = new FileSet("m")
    .writeFile("/plain.js", "é😀", { mode: 0o600, modTime })
    .writeGzipFile("/packed.js", gzipSync("é😀"), { mode: 0o600, modTime });
  for (const name of ["plain.js", "packed.js"]) {
    const { bytes, text, stream, ...details } = set.open(`/${name}`);
    assert.deepEqual(details, { name, size: 6, mode: 0o600, modTime, isDirectory: false });
    assert.deepEqual(await bytes(), new TextEncoder().encode("é😀"));
    assert.equal(await text(), "é😀");
    assert.equal(await new Response(stream()).text(), "é😀");
  }
});

test("an empty file is a file", async () => {
  const set = new FileSet("m").writeFile("/a", "").writeGzipFile("/b", gzipSync(""));
  for (const file of set.readDir("/"))
    assert.deepEqual([file.isDirectory, file.size, await file.text()], [false, 0, ""]);
});

test("entries are listed in creation order, whatever their names", () => {
  const set = new FileSet("m").writeFile("/z", "").mkdir("/10").writeFile("/2", "").writeFile("/__proto__", "");
  assert.deepEqual(
    set.readDir("/").map(({ name, mode }) => [name, mode]),
    [
      ["z", 0o644],
      ["10", 0o755],
      ["2", 0o644],
      ["__proto__", 0o644],
    ],
  );
});

test("mkdirAll makes parents and keeps what exists", async () => {
  const set = new FileSet("m").mkdirAll("/a/b").writeFile("/a/b/c", "kept").mkdirAll("/a/b/").mkdirAll("/");
  assert.equal(await set.open("a/./b/../b//c").text(), "kept");
  assert.equal(set.open("/").isDirectory, true);
});

test("writing over an entry throws, and the entry stays", async () => {
  const set = new FileSet("m").mkdir("/d").writeFile("/f", "old");
  assert.throws(() => set.writeFile("/f", "new"), failure("ALREADY_EXISTS", '"/f"', '"m"'));
  assert.throws(() => set.writeGzipFile("/d", gzipSync("")), failure("ALREADY_EXISTS", '"/d"'));
  assert.throws(() => set.mkdir("/d"), failure("ALREADY_EXISTS"));
  assert.throws(() => set.mkdirAll("/f/g"), failure("ALREADY_EXISTS", '"/f"'));
  assert.throws(() => set.writeFile("/", ""), failure("ALREADY_EXISTS"));
  assert.equal(await set.open("/f").text(), "old");
});

test("a missing entry or parent is named", async () => {
  const set = new FileSet("m").writeFile("/f", "");
  assert.throws(() => set.writeFile("/css/a.css", ""), failure("NOT_FOUND", '"/css"', "mkdirAll"));
  assert.throws(() => set.mkdir("/f/g"), failure("NOT_FOUND", '"/f"'));
  assert.throws(() => set.open("/constructor"), failure("NOT_FOUND", '"/constructor"'));
  assert.throws(() => set.readDir("/f"), failure("NOT_FOUND", 'no directory "/f"'));
  await assert.rejects(set.open("/").bytes(), failure("INVALID_RESOURCE", "directory"));
});

test("bad arguments are refused", () => {
  const set = new FileSet("m");
  const calls = [
    [() => new FileSet(""), "name"],
    [() => new FileSet("a", [undefined]), 'requirements of "a"'],
    [() => new FileSet("a", ["jquery"]), "not a string"],
    [() => set.writeFile("/../a", ""), "leads out"],
    [() => set.writeFile(7, ""), "path"],
    [() => set.writeFile("/a", Promise.resolve("")), "Promise"],
    [() => set.writeFile("/a", "\ud800"), "surrogate"],
    [() => set.writeGzipFile("/a", "text"), "Uint8Array"],
    [() => set.writeFile("/a", "", { modtime: new Date() }), 'Did you mean "modTime"?'],
    [() => set.writeFile("/a", "", { modTime: new Date(NaN) }), "valid Date"],
    [() => set.writeFile("/a", "", { mode: "644" }), "mode"],
    [() => set.mkdir("/a", 0o755), "must be an object"],
  ];
  for (const [call, words] of calls) assert.throws(call, failure("INVALID_RESOURCE", words));
  assert.throws(() => set.mkdirAll("/a".repeat(101)), failure("LIMIT_EXCEEDED", "100"));
  assert.deepEqual(set.readDir("/"), []);
});

test("changing a buffer that was written or read does not change the file", async () => {
  const given = Buffer.from("abc");
  const file = new FileSet("m").writeFile("/a", given).open("/a");
  given.fill(0);
  (await file.bytes()).fill(0);
  (await file.stream().getReader().read()).value.fill(0);
  assert.equal(await file.text(), "abc");
});

test("text drops a BOM and refuses what is not UTF-8", async () => {
  const set = new FileSet("m").writeFile("/bom", "\ufeffa").writeFile("/latin", Uint8Array.of(0xe9));
  assert.equal(await set.open("/bom").text(), "a");
  await assert.rejects(set.open("/latin").text(), failure("INVALID_RESOURCE", '"/latin"', "UTF-8"));
});

test("corrupt gzip is an error when read, naming the file", async () => {
  const good = gzipSync("console.log(1);".repeat(50));
  const flipped = (at) => good.map((byte, i) => (i === at ? byte ^ 0xff : byte));
  const damaged = [
    new Uint8Array(),
    Buffer.from("this is not gzip at all"),
    good.subarray(0, 20),
    good.subarray(0, -1),
    flipped(14),
    flipped(good.length - 6),
    flipped(good.length - 1),
    Buffer.concat([good, Buffer.from("trailing")]),
    Buffer.concat([good, good]),
  ];
  for (const bytes of damaged) {
    const file = gzipFile(bytes);
    await assert.rejects(file.bytes(), failure("INVALID_RESOURCE", '"/a.js"', "corrupt"));
    await assert.rejects(new Response(file.stream()).text(), failure("INVALID_RESOURCE", "corrupt"));
  }
});

test("a file may unpack to 64 MiB and no more, whatever size it claims", { skip: fullOnly }, async () => {
  const limit = 64 * 1024 * 1024;
  assert.equal((await gzipFile(gzipSync(Buffer.alloc(limit))).bytes()).length, limit);
  const bomb = gzipSync(Buffer.alloc(limit + 1));
  await assert.rejects(gzipFile(bomb).bytes(), failure("LIMIT_EXCEEDED", '"/a.js"', "64 MiB"));
  const lying = gzipSync(Buffer.alloc(limit + 1_000_000));
  lying.writeUInt32LE(5, lying.length - 4);
  await assert.rejects(gzipFile(lying).text(), failure("LIMIT_EXCEEDED"));
});

test("a stream can be cancelled part way through", async () => {
  const file = gzipFile(gzipSync("x".repeat(1_000_000)));
  const reader = file.stream().getReader();
  assert.ok((await reader.read()).value.length < file.size);
  await reader.cancel();
  assert.equal((await file.bytes()).length, 1_000_000);
});

test("as a string, a set shows its tree", () => {
  const a = new FileSet("a");
  assert.equal(String(a), "a");
  assert.equal(String(new FileSet("d", [new FileSet("b", [a]), new FileSet("c", [a])])), "d -> (b -> (a), c -> (a))");
});

test("printing a cyclic, deep or huge tree terminates", () => {
  const loop = { name: "loop", requires: [], open() {}, readDir: () => [] };
  loop.requires.push(loop);
  assert.equal(String(new FileSet("a", [loop])), "a -> (loop -> (loop -> (...)))");
  let [chain, doubling] = [new FileSet("x"), new FileSet("x")];
  for (let i = 0; i < 20_000; i++) chain = new FileSet("x", [chain]);
  for (let i = 0; i < 60; i++) doubling = new FileSet("x", [doubling, doubling]);
  assert.equal(String(chain), `${"x -> (".repeat(20_000)}x${")".repeat(20_000)}`);
  assert.ok(String(doubling).endsWith("..."));
});
