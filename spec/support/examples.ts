// The code in the manual. A page's ```ts fences make one program, which is type-checked and run. It may import the
// sample database from "./bookshop.ts". These are assertions:
//
// - `expression; // => literal`
// - `// The type of name is Type`
// - a ```sql logged fence, which shows every statement that the ```ts fence before it ran on the sample database.
//
// A ```ts check fence needs a server, and is only type-checked.
import assert from "node:assert/strict";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { output, root, typeCheck } from "./package.ts";

/** The statements of an SQL fence. Each ends in a semicolon, and its line breaks and indents stand for one space. */
const statementsIn = (text) =>
  text
    .split(/;\n/)
    .map((statement) => statement.trim().replace(/\n */g, " "))
    .filter(Boolean);

export function examplesOf(page) {
  const fences = readFileSync(join(root, page), "utf8").matchAll(/^```(ts|ts check|sql logged)\n(.*?)^```$/gms);
  const [run, check] = [[], []];
  for (const [, kind, text] of fences) {
    if (kind === "ts") run.push(text);
    else if (kind === "ts check") check.push(text);
    else run.push(`logged.length = 0;\n${run.pop()}checkThat(logged, ${JSON.stringify(statementsIn(text))});\n`);
  }
  return { run, check };
}

export function compileExample(project, name, code) {
  copyFileSync(join(root, "docs/examples/bookshop.ts"), join(project, "bookshop.ts"));
  writeFileSync(join(project, `${name}.ts`), `${code}\nexport {};\n`);
  const options = { noEmit: false, types: ["node"], skipLibCheck: true, rewriteRelativeImportExtensions: true };
  const { status, stdout } = typeCheck(project, [`${name}.ts`], options);
  assert.equal(status, 0, stdout);
}

const CHECKS = `import { deepStrictEqual } from "node:assert";
const checkThat: (a: unknown, b: unknown) => void = deepStrictEqual;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;`;

export function runExample(project, name, code) {
  // An `await` may span several lines, and the literal may stand on comment lines below.
  const shown = /^(await .*[^;\n](?:\n[ })\]].*)+?|.+);\s+\/\/ => (.*(?:\n\/\/ {3}.*)*)/gm;
  const asserted = code
    .replace(shown, (_, actual, expected) => {
      return `checkThat(${actual.replace(/^console\.log/, "")}, ${expected.replaceAll("\n//", "")});`;
    })
    .replace(/^\/\/ The type of (\w+) is (.*)/gm, "true satisfies Same<typeof $1, $2>;");
  assert.doesNotMatch(asserted, /\/\/ (=>|The type of)/, "every result shown is checked");
  const log = code.includes("checkThat(logged") ? 'import { statements as logged } from "./bookshop.ts";' : "";
  compileExample(project, name, `${CHECKS}\n${log}\n${asserted}`);
  output("node", [`${name}.js`], { cwd: project, timeout: 60_000 });
}
