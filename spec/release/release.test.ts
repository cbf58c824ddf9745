// The other files in this folder are programs written against release 0.1.0, and those in a subfolder against the
// release that it names. They are never edited to follow a change: if one stops compiling or running, the change has
// broken somebody's program.

import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { installedProject, output, root, typeCheck } from "../support/package.ts";

const RELEASES = [
  { version: "0.1.0", folder: ".", shared: "library", programs: ["application", "driver", "dialect", "web-module"] },
  {
    version: "0.2.0",
    folder: "0.2.0",
    shared: "shop",
    programs: ["application", "tenants", "driver", "dialect", "command", "web"],
  },
];

for (const { version, folder, shared, programs } of RELEASES) {
  describe(`programs written against release ${version}`, () => {
    let project = "";
    let compiled = { status: 1, stdout: "" };
    before(() => {
      project = installedProject(["sql.js", "@types/sql.js", "@types/node"]);
      const files = [shared, ...programs].map((name) => `${name}.ts`);
      for (const file of files) copyFileSync(join(root, "spec/release", folder, file), join(project, file));
      const options = { noEmit: false, outDir: "out", declaration: true, skipLibCheck: true, types: ["node"] };
      compiled = typeCheck(project, files, options);
    });

    test("they compile", () => assert.equal(compiled.status, 0, compiled.stdout));

    for (const name of programs) {
      test(`the ${name} program runs`, () => {
        output(process.execPath, [`out/${name}.js`], { cwd: project });
      });
    }
  });
}
