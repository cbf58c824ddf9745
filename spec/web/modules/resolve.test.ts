import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { FileSet, resolve } from "../../../lib/web/index.ts";
import { fullOnly } from "../../support/full.ts";
import { failure, moduleOf } from "../helpers.ts";

const names = (modules) => modules.map(({ name }) => name);
const plain = (name, requires = []) => ({ name, requires, open() {}, readDir: () => [] });

test("modules come after their requirements, depth first in name order", () => {
  const z = new FileSet("z");
  const [a, c] = [new FileSet("a", [z]), new FileSet("c", [z])];
  const [b, d] = [new FileSet("b"), new FileSet("d", [c, a])];
  const modules = resolve([d, b, d]);
  assert.deepEqual(modules, [b, z, a, c, d]);
  assert.deepEqual(names(modules), ["b", "z", "a", "c", "d"]);
  assert.equal(modules.named("c"), c);
  assert.equal(modules.named("constructor"), undefined);
  assert.deepEqual(resolve([]), []);
});

test("names are ordered by code point, not by locale or UTF-16 unit", () => {
  const ordered = ["10", "9", "B", "a", "ab", "é", "\uff5e", "😀", "😁"];
  assert.deepEqual(names(resolve(ordered.toReversed().map((name) => plain(name)))), ordered);
});

test("over random graphs each module comes once, after its requirements, whatever the input order", () => {
  const node = fc.record({
    name: fc.string({ minLength: 1, unit: "grapheme" }),
    edges: fc.array(fc.nat()),
    root: fc.boolean(),
  });
  const graphs = fc.uniqueArray(node, { selector: ({ name }) => name, maxLength: 40, size: "max" });
  const property = fc.property(graphs, fc.infiniteStream(fc.nat()), (nodes, keys) => {
    const shuffled = (list) =>
      list
        .map((item) => [keys.next().value, item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item);
    function roots() {
      const made = [];
      for (const [i, { name, edges }] of nodes.entries()) {
        made.push(new FileSet(name, shuffled(i === 0 ? [] : edges.map((edge) => made[edge % i]))));
      }
      return shuffled(made.filter((_, i) => nodes[i].root));
    }
    const given = roots();
    const order = names(resolve(given));

    const reachable = new Set(given);
    for (const { requires } of reachable) for (const required of requires) reachable.add(required);
    assert.deepEqual(order.toSorted(), names([...reachable]).sort());
    for (const { name, requires } of reachable) {
      for (const required of requires) assert.ok(order.indexOf(required.name) < order.indexOf(name));
    }
    assert.deepEqual(names(resolve(roots())), order);
    assert.deepEqual(names(resolve(shuffled([...roots(), ...roots()]))), order);
  });
  fc.assert(property, { seed: 4, numRuns: 300 });
});

test("the lists given are not reordered", () => {
  const roots = Object.freeze([plain("b", Object.freeze([plain("y"), plain("x")])), plain("a")]);
  assert.deepEqual(names(resolve(roots)), ["a", "x", "y", "b"]);
});

test("100,000 modules deep, with exponentially many paths, each module's requirements are read once", {
  skip: fullOnly,
}, () => {
  let reads = 0;
  const made = [];
  for (let i = 0; i < 100_000; i++) {
    const requires = made.slice(-2);
    made.push(Object.defineProperty(plain(`m${i}`), "requires", { get: () => ++reads && requires }));
  }
  assert.deepEqual(names(resolve([made.at(-1)])), names(made));
  // Once to follow them, and once for each edge that leads in, to check that it is a module.
  assert.ok(reads <= 3 * made.length, `${reads} reads`);
});

test("a module may have 200,000 requirements", { skip: fullOnly }, () => {
  const wide = plain(
    "root",
    Array.from({ length: 200_000 }, (_, i) => plain(`m${i}`)),
  );
  assert.equal(resolve([wide]).length, 200_001);
});

test("a cycle is shown in full, without the modules that lead to it", () => {
  const c = plain("c");
  const a = plain("a", [plain("b", [c])]);
  c.requires.push(a);
  assert.throws(() => resolve([plain("app", [a])]), failure("DEPENDENCY_CYCLE", ": a -> b -> c -> a."));
  const self = plain("self");
  self.requires.push(self);
  assert.throws(() => resolve([self]), failure("DEPENDENCY_CYCLE", ": self -> self."));
});

test("a cycle of modules that are recreated on each read is found too", () => {
  const fresh = (name, other) => Object.defineProperty(plain(name), "requires", { get: () => [fresh(other, name)] });
  assert.throws(() => resolve([fresh("a", "b")]), failure("DEPENDENCY_CYCLE", "a -> b -> a"));
});

test("two objects with one name count as one if they agree", () => {
  const copy = (time) => new FileSet("lib", [plain("dep")]).writeFile("/a.js", "1", { modTime: new Date(time) });
  assert.deepEqual(names(resolve([plain("x", [copy(1)]), plain("y", [copy(2)])])), ["dep", "lib", "x", "y"]);
});

test("two objects with one name conflict if they differ at any depth, in either order", () => {
  const lib = (files, requires) => moduleOf("lib", files, requires);
  const pairs = [
    [lib({ "/a.js": "" }), lib({ "/b.js": "" }), '"/b.js"'],
    [lib({ "/d/a.js": "1" }), lib({ "/d/a.js": "12" }), "2 bytes"],
    [lib({ "/a.js": "", "/b.js": "" }), lib({ "/b.js": "", "/a.js": "" }), '"/b.js"'],
    [lib({}), lib({ "/a.js": "" }), "nothing"],
    [lib({}), lib({}, [plain("dep")]), '"dep"'],
    [plain("top", [lib({})]), plain("top", [lib({ "/a.js": "" })]), '"/a.js"'],
  ];
  for (const [one, other, words] of pairs) {
    assert.throws(() => resolve([one, other]), failure("MODULE_CONFLICT", '"lib"', words));
    assert.throws(() => resolve([other, one]), failure("MODULE_CONFLICT", '"lib"', words));
  }
});

test("something that is not a module is refused, naming what requires it", () => {
  assert.throws(() => resolve([plain("app", [undefined])]), failure("INVALID_RESOURCE", '"app"', "undefined"));
  assert.throws(() => resolve([{ default: plain("a") }]), failure("INVALID_RESOURCE", "Expected a module"));
  assert.throws(() => resolve(undefined), failure("INVALID_RESOURCE"));
});
