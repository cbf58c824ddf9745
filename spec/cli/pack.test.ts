import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { bundle, FileSet, walk } from "../../lib/web/index.ts";
import { noBrowser, openPage, startServer } from "../support/browser.ts";
import { installedProject, output, root, run, typeCheck } from "../support/package.ts";
import { directoryOf, importMapOf, textsOf } from "../web/helpers.ts";

const project = installedProject(["jquery", "jquery-validation"]);
const bin = join(project, "node_modules/.bin/plainmeta");
const settings = (env) => ({ cwd: project, env: { SOURCE_DATE_EPOCH: undefined, ...env } });
const pack = (args, env) => output(bin, ["pack", ...args], settings(env));
const load = (name) => import(pathToFileURL(join(project, name)).href);
const read = (name) => readFileSync(join(project, name), "utf8");
const paths = (module) => Array.from(walk(module), ({ path }) => path);

function refusal(args, env) {
  const { status, stdout, stderr } = run(bin, args, settings(env));
  assert.deepEqual([status, stdout], [1, ""], stderr);
  assert.doesNotMatch(stderr, /^\s+at /m);
  return stderr;
}

test("by default the .js and .css files at the top are packed, under the directory's name", async () => {
  const directory = directoryOf({ "b.js": "b", "A.CSS": "a", "c.json": "", "._b.js": "", "sub/d.js": "" });
  utimesSync(join(directory, "b.js"), 1000, 1000);
  const out = `${basename(directory)}.pack.js`;
  assert.equal(pack([directory]), `Packed 2 files into ${out}\n`);
  const { default: module, ...rest } = await load(out);
  assert.deepEqual([module.name, paths(module), rest], [basename(directory), ["/A.CSS", "/b.js"], {}]);
  assert.deepEqual(module.open("/b.js").modTime, new Date(1_000_000));
});

test("--recursive and --match pick files, whose bytes are kept exactly", async () => {
  const files = {
    "css/bom.css": Buffer.from("\ufeffa{}\r\n"),
    "fonts/deep/f.woff2": Buffer.from([0xff, 0, 0xfe]),
    "mac.js": Buffer.from("a\rb\r"),
    "nothing.js": Buffer.from(""),
  };
  pack([
    directoryOf({ ...files, "x/mac.js": "" }),
    "-R",
    "-e",
    "^(css|fonts)/",
    "--match",
    "^\\w+\\.js$",
    "-o",
    "new/tree.mjs",
  ]);
  const { default: module } = await load("new/tree.mjs");
  const packed = {};
  for (const { path, file } of walk(module)) packed[path.slice(1)] = Buffer.from(await file.bytes());
  assert.deepEqual(packed, files);
});

test("--no-module exports only the function that adds the files", async () => {
  pack([directoryOf({ "a.js": "a" }), "--no-module", "-o", "bare.js"]);
  const exported = await load("bare.js");
  assert.deepEqual(Object.keys(exported), ["addFiles"]);
  assert.deepEqual(paths(exported.addFiles(new FileSet("mine").writeFile("/z.js", ""))), ["/z.js", "/a.js"]);
});

test("TypeScript output passes strict checks, with no Node types", () => {
  const directory = directoryOf({ "a.js": "a" });
  pack([directory, "-p", "one", "-o", "one.ts"]);
  pack([directory, "-p", "two", "-o", "two.mts", "-r", "./one.js"]);
  pack([directory, "--no-module", "-o", "three.ts"]);
  const options = { types: [], verbatimModuleSyntax: true, noUnusedLocals: true, noUncheckedIndexedAccess: true };
  const { status, stdout } = typeCheck(project, ["one.ts", "two.mts", "three.ts"], options);
  assert.equal(status, 0, stdout);
});

test("quotes, backticks and </script> in names, specifiers and contents stay data", async () => {
  const odd = `"'\`\${process.exit(9)}*/</script>é😀`;
  const files = { [`${odd}\n\u2028\\.js`]: odd };
  pack([directoryOf({ "a.js": "" }), "-p", "dep", "-o", `${odd}.js`]);
  pack([directoryOf(files), "-R", "-p", `${odd}\n`, "-r", `./${odd}.js`, "-o", "odd.js"]);
  const { default: module } = await load("odd.js");
  assert.equal(String(module), `${odd}\n -> (dep)`);
  assert.equal(await module.open(Object.keys(files)[0]).text(), odd);
  assert.doesNotMatch(read("odd.js"), /<\/script|[^\n -~]/);
});

test("the same input produces the same bytes, and SOURCE_DATE_EPOCH replaces file times", async () => {
  const [first, second] = [directoryOf({ "a.js": "a", "b.js": "b" }), directoryOf({ "b.js": "b", "a.js": "a" })];
  utimesSync(join(second, "a.js"), 5, 5);
  function packed(directory, env) {
    pack([directory, "-p", "same", "-o", "same.js"], env);
    return read("same.js");
  }
  assert.equal(packed(first, { TZ: "UTC" }), packed(first, { TZ: "Asia/Tokyo" }));
  assert.equal(packed(first, { SOURCE_DATE_EPOCH: "86400" }), packed(second, { SOURCE_DATE_EPOCH: "86400" }));
  assert.deepEqual((await load("same.js")).default.open("/a.js").modTime, new Date("1970-01-02T00:00:00Z"));
});

test("an output inside the directory is not packed, and never replaces a source", () => {
  const directory = directoryOf({ "a.js": "source" });
  const out = join(directory, "out.js");
  pack([directory, "-o", out]);
  const once = readFileSync(out, "utf8");
  pack([directory, "-o", out]);
  assert.equal(readFileSync(out, "utf8"), once);
  assert.match(refusal(["pack", directory, "-o", join(directory, "a.js")]), /one of the files to pack/);
  assert.equal(readFileSync(join(directory, "a.js"), "utf8"), "source");
});

test("a failure names its cause, exits 1 and leaves the old output intact", () => {
  const good = directoryOf({ "a.js": "a" });
  const huge = directoryOf({ "huge.js": "" });
  truncateSync(join(huge, "huge.js"), 64 * 1024 * 1024 + 1);
  const failures = [
    [[directoryOf({ "a.js": "", "latin.js": Buffer.from("'é'", "latin1") })], /latin\.js.* not UTF-8/],
    [[directoryOf({ "wide.css": Buffer.from("\ufeffa{}", "utf16le") })], /wide\.css.* not UTF-8/],
    [[directoryOf({ "wide.js": Buffer.from("a()", "utf16le") })], /wide\.js.* not UTF-8/],
    [[directoryOf({ "sub/a.js": "" })], /No file .* matches .*--recursive/],
    [[huge], /huge\.js.*64 MiB/],
    [[join(good, "gone")], /gone.* does not exist/],
    [[], /one directory/],
    [[good, good], /one directory/],
    [[good, "-e", "*.js"], /--match takes a regular expression/],
    [[good, "-p", ""], /name is empty/],
    [[good, "--recursve"], /"--recursve"\. Did you mean "--recursive"\?/],
    [[good, "--load", "b.js"], /"\/b\.js" .* not packed/],
    [[good, "--import", "a.js"], /NAME=PATH/],
    [[good, "--import", "a=a.js", "--import", "a=a.js"], /twice/],
    [[good, "--no-module", "--load", "a.js"], /--load has no effect/],
    [[good, "--no-module", "-r", "x"], /--requires has no effect/],
    [[good, "-o", "out.cjs"], /\.ts, \.mts, \.js or \.mjs/],
    [[good], /SOURCE_DATE_EPOCH/, { SOURCE_DATE_EPOCH: "yesterday" }],
    [[good, "-o", "taken.js"], /Cannot write "taken\.js"/],
  ];
  writeFileSync(join(project, "old.js"), "old");
  mkdirSync(join(project, "taken.js"));
  const before = readdirSync(project);
  for (const [args, message, env] of failures) assert.match(refusal(["pack", "-o", "old.js", ...args], env), message);
  assert.deepEqual([read("old.js"), readdirSync(project)], ["old", before]);
});

test("packing both a file and its minified version prints a warning", () => {
  const { status, stderr } = run(
    bin,
    ["pack", directoryOf({ "a.js": "", "a.min.js": "" }), "-o", "twins.js"],
    settings(),
  );
  assert.equal(status, 0);
  assert.match(stderr, /both \/a\.js and \/a\.min\.js/);
});

test("a --match that matches nothing, and an image that is left out, are named in warnings", () => {
  const directory = directoryOf({ "a.css": "a{b:url(img/pin.png?1);c:url(data:,)}", "img/pin.png": "" });
  const warnings = (...args) => run(bin, ["pack", directory, "-o", "warned.js", ...args], settings()).stderr;
  const lines = warnings("-e", "css$", "-e", "^fonts/").trim().split("\n");
  assert.equal(lines.length, 2);
  assert.match(lines[0], /^Warning: .*\^fonts.* matches no file/);
  assert.match(lines[1], /^Warning: \/a\.css refers to "\/img\/pin\.png"/);
  assert.equal(warnings("-R", "-e", "css$", "-e", "^img/"), "");
});

test("a requirement given as a Windows path becomes a specifier that imports", async () => {
  pack([directoryOf({ "a.js": "" }), "-p", "base", "-o", "win/base.mjs"]);
  pack([directoryOf({ "b.js": "" }), "-p", "top", "-r", ".\\base.mjs", "-o", "win/top.mjs"]);
  assert.equal(String((await load("win/top.mjs")).default), "top -> (base)");
});

const WIDGET = { "b.js": "b()", "a.js": "a()", "esm/index.mjs": "export default 1;", "worker.js": "work()" };

async function checkWidget(file) {
  const { default: widget } = await load(file);
  assert.deepEqual([widget.load, widget.imports], [["/b.js", "/a.js"], { widget: "/esm/index.mjs" }]);
  const site = await bundle([widget]);
  assert.deepEqual(textsOf(site, "js"), ["b()\n;\na()"]);
  assert.deepEqual(importMapOf(site).imports, { widget: site.url(widget, "/esm/index.mjs") });
}

test("--load and --import say what loads, in order, and what can be imported", async () => {
  const flags = ["-R", "--load", "b.js", "--load", "a.js", "--import", "widget=esm\\index.mjs"];
  pack([directoryOf(WIDGET), "-p", "widget", ...flags, "-o", "widget.js"]);
  await checkWidget("widget.js");
  pack([directoryOf(WIDGET), ...flags, "-o", "widget.ts"]);
  const { status, stdout } = typeCheck(project, ["widget.ts"], { types: [] });
  assert.equal(status, 0, stdout);
});

test("a module once packed with --load and --import still opens", async () => {
  writeFileSync(join(project, "packed-widget.js"), readFileSync(join(root, "spec/fixtures/packed-widget.js")));
  await checkWidget("packed-widget.js");
});

test("--version prints the package's version, and help is a command", () => {
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  assert.equal(output(bin, ["--version"]), `${version}\n`);
  assert.equal(output(bin, ["help"]), output(bin, ["--help"]));
  assert.equal(output(bin, ["help", "pack"]), pack(["--help"]));
  assert.match(refusal(["help", "pakc"]), /Did you mean "pack"\?/);
  assert.match(refusal(["introspect", "--jsno"]), /Did you mean "--json"\?/);
});

test("--help lists the commands and flags, and a misspelt command gets a hint", () => {
  assert.match(output(bin, ["--help"]), /^ {2}pack /m);
  const help = pack(["--help"]);
  for (const flag of ["name", "out", "requires", "match", "recursive", "no-module"])
    assert.ok(help.includes(`--${flag}`));
  assert.match(refusal(["pakc"]), /Did you mean "pack"\?/);
  assert.match(refusal([]), /Usage/);
});

test("modules packed by version 0.1 still open", async () => {
  for (const name of ["packed-base.js", "packed-theme.js"]) {
    writeFileSync(join(project, name), readFileSync(join(root, "spec/fixtures", name)));
  }
  const { default: theme } = await load("packed-theme.js");
  assert.equal(String(theme), "theme -> (base)");
  assert.deepEqual(paths(theme), ["/css/theme.css", "/dot.bin"]);
  assert.equal(await theme.requires[0].open("/base.js").text(), 'window.greeting = "héllo";\n');
  const dot = theme.open("/dot.bin");
  assert.deepEqual(
    [await dot.bytes(), dot.size, dot.modTime],
    [Uint8Array.of(0, 255, 128), 3, new Date(1_700_000_000_000)],
  );
});

test("a packed jQuery plugin works in a browser with only the plugin named", { skip: noBrowser }, async (t) => {
  pack(["node_modules/jquery/dist", "-p", "jquery", "-e", "^jquery\\.js$", "-o", "jquery.js"]);
  const flags = ["-p", "a-plugin", "-e", "^jquery\\.validate\\.js$", "-r", "./jquery.js", "-o", "plugin.js"];
  pack(["node_modules/jquery-validation/dist", ...flags]);
  // Runs in a separate process, which can import only the installed package.
  writeFileSync(
    join(project, "server.js"),
    `import { createServer } from "node:http";
    import { bundle } from "plainmeta/web";
    import { toNodeHandler } from "plainmeta/web/node";
    import plugin from "./plugin.js";

    const site = await bundle([plugin]);
    const assets = toNodeHandler(site);
    const page = "<!doctype html>" + site.tags() +
      '<form><input name="mail" type="email"><button>Send</button></form><script>$("form").validate()</script>';
    const server = createServer((request, response) => assets(request, response, () => response.end(page)));
    server.listen(0, "127.0.0.1", () => console.log("http://127.0.0.1:" + server.address().port));`,
  );
  const { page, problems } = await openPage(t, await startServer(t, ["server.js"], { cwd: project }));
  await page.fill("input", "not an address");
  await page.click("button");
  assert.equal(await page.textContent("label.error"), "Please enter a valid email address.");
  assert.deepEqual(problems, []);
});
