// Compiles the programs beside this file against the built declarations, with the oldest and the newest compiler.
import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { installedProject, root, run } from "../support/package.ts";
import { noRuntimes, runtimes } from "../support/runtimes.ts";

const PROGRAMS = ["blog.ts", "reads.ts", "writes.ts", "nested.ts", "generic.ts", "everyday.ts", "input.ts"];

const COMPILERS = [
  { name: "TypeScript 7", folder: join(root, "node_modules/typescript"), skip: false },
  { name: "TypeScript 5.9", folder: join(runtimes, "node_modules/typescript-5.9"), skip: noRuntimes },
];

const N = 'compute: { n: { count: "posts" } }';

/** Each mistake, and what its message must say. */
const MISTAKES = {
  'db.all("post", { orderBy: "user.nmae" })': /"user.nmae".* not assignable.*"user.name"/s,
  'db.all("post", { orderBy: ["id", { field: "usr.name" }] })': /"usr.name".* not assignable/,
  'db.all("post", { orderBy: "user.boss.boss.nmae" })': /"user.boss.boss.nmae".* not assignable/,
  'db.all("user", { orderBy: "posts.title" })': /"posts.title".* not assignable/,
  'db.all("user", { compute: { n: "posts.title" } })': /"posts.title".* not assignable/,
  'db.all("user", { compute: { n: "boss.nmae" } })': /"boss.nmae".* not assignable.*Did you mean '"boss.name"'/,
  'db.all("user", { compute: { n: { count: "psts" } } })': /"psts".* not assignable.*"posts"/,
  'db.all("user", { compute: { n: { cuont: "posts" } } })': /'cuont' does not exist/,
  'db.all("user", { compute: { n: { count: "posts", where: { titel: "" } } } })': /'titel' does not exist/,
  'db.all("user", { compute: { n: { max: "posts.id", where: { id: "1" } } } })': /'(string|"1")' is not assignable/,
  'db.all("user", { compute: { n: { sum: "posts.title" } } })': /"posts.title".* not assignable/,
  'db.all("user", { compute: { n: { sum: "id" } } })': /"id".* not assignable/,
  'db.all("user", { compute: { n: { max: "boss.posts.id" } } })': /"boss.posts.id".* not assignable/,
  'db.all("user", { compute: { name: { count: "posts" } } })': /would hide a column or relation/,
  'db.all("post", { compute: { m: { period: "week", field: "createdAt" } } })': /"week".* not assignable/,
  'db.all("post", { compute: { m: { period: "day", field: "title" } } })': /"title".* not assignable/,
  'db.all("post", { compute: { m: { sql: p.sql`1` } } })': /'type' is missing/,
  [`db.all("user", { ${N}, having: { m: 1 } })`]: /'m' does not exist/,
  [`db.all("user", { ${N}, having: { n: p.gt("1") } })`]: /Operator<(string|"1")>' is not assignable/,
  [`db.all("user", { ${N}, orderBy: "m" })`]: /"m".* not assignable/,
  [`db.page("user", { ${N}, having: { n: "1" }, limit: 1 })`]: /'(string|"1")' is not assignable/,
  [`db.all("post", { include: { user: { ${N}, having: { id: 1 } } } })`]: /'id' does not exist/,
  'db.all("user", { include: { posts: { orderBy: "user.nmae" } } })': /"user.nmae".* not assignable/,
  'db.load("user", { id: 1 }, { posts: { compute: { n: { count: "lkes" } } } })': /"lkes".* not assignable/,
  'builder.select("user", { omit: ["nmae"] })': /"nmae".* not assignable/,
  'db.all("user", { omit: ["name"], select: ["id"] })': /cannot stand beside select/,
  'db.all("user", { omit: ["name"] }).then((rows) => rows[0].name)': /'name' does not exist on type/,
  'db.all("post", { orderBy: "titel" as string })': /'string' is not assignable/,
  'db.aggregate("post", { groupBy: "user.nmae" })': /"user.nmae".* not assignable/,
  'db.aggregate("post", { sum: "user.name" })': /"user.name".* not assignable/,
  'db.aggregate("post", { count: true, cuont: true })': /'cuont' does not exist/,
  'db.aggregate("post", { sum: "price", having: { "sum.price": p.gt(5) } })': /Operator<(number|5)>' is not assignable/,
  'db.aggregate("post", { sum: "price", having: { count: 1 } })': /'count' does not exist/,
  'db.aggregate("post", { sum: "price", orderBy: "sum.views" })': /"sum.views".* not assignable/,
  'db.count("post", { title: p.hasAny(["a"]) })': /ArrayOperator<.*' is not assignable/,
  'db.count("post", { tags: p.hasAny([1]) })': /ArrayOperator<.*' is not assignable/,
  'db.count("post", { title: p.at("a", 1) })': /'JsonOperator' is not assignable/,
  'db.update("post", { id: 1, price: p.increment(1) })': /Increment<1>' is not assignable/,
  'db.update("post", { id: 1, title: p.increment("1") })': /Increment<"1">' is not assignable/,
  'db.insert("post", { userId: p.increment(1), title: "" })': /Increment<1>' is not assignable/,
  'db.update("post", { id: 1 }, { where: { titel: "" } })': /'titel' does not exist/,
  'db.upsert("post", { userId: 1, title: "" }, { update: { titel: "" } })': /'titel' does not exist/,
  'db.updateMany("post", [{ title: "" }])': /'id' is missing/,
  'db.deleteWhere("post", { titel: "" }, { returning: true })': /'titel' does not exist/,
  "db.with({ scope: { psot: { id: 1 } } })": /'psot' does not exist/,
  "db.with({ scope: { post: { tenantId: 1 } } })": /'tenantId' does not exist/,
  'db.with({ scope: { "*": { tenantId: "7" } } })': /'(string|"7")' is not assignable/,
  '({ posts: { orderBy: "titel" } }) satisfies p.Include<Blog, "user">': /"titel".* not assignable/s,
};

const HEAD = 'import * as p from "plainmeta"; import { type Blog, builder, db } from "./blog.js"';

let project = "";
before(() => {
  project = installedProject(["hono", "@hono/standard-validator", "@standard-schema/spec", "valibot", "zod"]);
  for (const file of PROGRAMS) copyFileSync(join(root, "spec/types", file), join(project, file));
  writeFileSync(join(project, "bad.ts"), [HEAD, ...Object.keys(MISTAKES)].join(";\n"));
  const compilerOptions = {
    strict: true,
    noEmit: true,
    declaration: true,
    skipDefaultLibCheck: true,
    target: "es2022",
    module: "nodenext",
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, files: [...PROGRAMS, "bad.ts"] }));
});

for (const { name, folder, skip } of COMPILERS) {
  describe(name, { skip }, () => {
    let errors = [];
    before(() => {
      const { stdout, stderr } = run(process.execPath, [join(folder, "bin/tsc"), "--pretty", "false"], {
        cwd: project,
      });
      assert.equal(stderr, "");
      errors = stdout.split(/^(?=\S)/m);
    });

    test("computed values, paths, writes, scopes and generic code are inferred exactly", () => {
      assert.deepEqual(
        errors.filter((error) => !error.startsWith("bad.ts")),
        [],
      );
    });

    test("each mistake is one compile error, whose first line is short and names it", () => {
      const unclear = Object.entries(MISTAKES).flatMap(([code, message], i) => {
        const own = errors.filter((error) => error.startsWith(`bad.ts(${i + 2},`));
        const clear = own.length === 1 && message.test(own[0]) && own[0].split("\n")[0].length < 600;
        return clear ? [] : [`${code}: ${own}`];
      });
      assert.deepEqual(unclear, []);
    });
  });
}
