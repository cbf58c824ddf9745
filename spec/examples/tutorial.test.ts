// Follows docs/tutorial.md: writes its files, makes its edits and requests, and compares what it shows.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { noBrowser, openPage, startServer } from "../support/browser.ts";
import { installedProject, lend, output, root, typeCheck } from "../support/package.ts";
import { noRuntimes, runtimes } from "../support/runtimes.ts";
import { servers } from "../support/servers.ts";

const manual = readFileSync(join(root, "docs/tutorial.md"), "utf8");
const fences = (language) =>
  Array.from(manual.matchAll(new RegExp(`^\`\`\`(?:${language})\n(.*?)^\`\`\`$`, "gms")), ([, text]) => text);

/** Each `console` fence as a list of commands, with the lines that each prints. */
const [firstRequests, planning, laterRequests, adopting, renaming, lastRequests, checking] = fences("console").map(
  (text) =>
    Array.from(text.matchAll(/^\$ (.*)\n((?:[^$].*\n)*)/gm), ([, command, shown]) => ({
      command,
      shown: shown.trimEnd(),
    })),
);
const [addColumn, addField, renameColumn, renameField, runMigrations] = fences("diff");

function writeProject() {
  const project = installedProject(["hono", "@hono/node-server", "tsx", "pg", "mysql2", "@types/node"]);
  lend(project, ["better-sqlite3"], runtimes);
  mkdirSync(join(project, "public"));
  for (const text of fences("typescript|javascript|css")) writeFileSync(join(project, text.split(/\s/)[1]), text);
  return project;
}

function edit(path, diff) {
  const side = (dropped) => diff.replace(dropped, "").replace(/^./gm, "");
  const [text, before] = [readFileSync(path, "utf8"), side(/^\+.*\n/gm)];
  assert.ok(text.includes(before), diff);
  writeFileSync(path, text.replace(before, side(/^-.*\n/gm)));
}

const plainmeta = (project, args, url = undefined) =>
  output(join(project, "node_modules/.bin/plainmeta"), args, { cwd: project, env: { DATABASE_URL: url } });

/** Runs commands, and compares their output apart from the times in it. */
function type(project, commands) {
  const timeless = (text) => text.trimEnd().replace(/\d{14}|[\d.]+ m?s$/gm, "TIME");
  const ownName = (arg) =>
    /^\d{14}/.test(arg) ? readdirSync(join(project, "migrations"))[0].replace(".json", "") : arg;
  for (const { command, shown } of commands) {
    assert.equal(timeless(plainmeta(project, command.split(" ").slice(2).map(ownName))), timeless(shown));
  }
}

const start = (t, project, url = undefined) =>
  startServer(t, ["--import=tsx", "server.ts"], { cwd: project, env: { PORT: "0", DATABASE_URL: url } });

async function request(origin, requests) {
  for (const { command, shown } of requests) {
    const [, path, method, body] = /^curl 127\.0\.0\.1:3000(\S+)(?: -X (\w+))?(?: -d '(.*)')?$/.exec(command);
    const response = await fetch(origin + path, { method: method ?? (body ? "POST" : "GET"), body });
    assert.equal(await response.text(), shown, command);
  }
}

test("the tutorial's application does all that the page shows", { skip: noBrowser || noRuntimes }, async (t) => {
  const project = writeProject();
  await t.test("at first", async (t) => {
    const origin = await start(t, project);
    await request(origin, firstRequests);
    const { page, problems } = await openPage(t, origin);
    await page.getByText("Home: 1 to do").waitFor();
    await page.getByLabel("Water the fern").click();
    await page.getByText("Home: 0 to do").waitFor();
    assert.deepEqual(problems, []);
  });

  await t.test("with a new column", async (t) => {
    edit(join(project, "schema.ts"), addColumn);
    type(project, planning);
    edit(join(project, "api.ts"), addField);
    await request(await start(t, project), laterRequests);
  });

  await t.test("with a renamed column", async (t) => {
    type(project, adopting);
    edit(join(project, "schema.ts"), renameColumn);
    edit(join(project, "api.ts"), renameField);
    type(project, renaming);
    edit(join(project, "db.ts"), runMigrations);
    await request(await start(t, project), lastRequests);
    type(project, checking);
  });

  for (const server of servers) {
    await t.test(`deployed to ${server.name}`, { skip: server.skip }, async (t) => {
      const { url, drop } = await server.newDatabase();
      await t.test("from its migrations", async (t) => {
        assert.match(plainmeta(project, ["migrate"], url), /Ran 2 migrations/);
        const requests = firstRequests.map(({ command, shown }) => ({
          command,
          shown: shown.replace('"done":false', '$&,"deadline":null'),
        }));
        await request(await start(t, project, url), requests);
      });
      await drop();
    });
  }

  await t.test("under strict type checks", () => {
    const options = { types: ["node"], allowImportingTsExtensions: true, skipLibCheck: true };
    const { status, stdout } = typeCheck(project, ["server.ts"], options);
    assert.equal(status, 0, stdout);
  });
});

for (const server of servers) {
  test(`the same code runs on ${server.name}`, { skip: server.skip || noRuntimes }, async (t) => {
    const { url, drop } = await server.newDatabase();
    await t.test("and gives the same answers", async (t) =>
      request(await start(t, writeProject(), url), firstRequests),
    );
    await drop();
  });
}
