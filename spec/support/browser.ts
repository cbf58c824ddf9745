// Headless Chromium: the one that the CHROMIUM variable names, or else the first found on PATH.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import type { Browser } from "playwright-core";
import { fullOnly } from "./full.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome.exe"];

const executablePath =
  process.env.CHROMIUM ||
  NAMES.flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name))).find(
    existsSync,
  );

/** For a test's `skip` option: false, or the reason. */
export const noBrowser = executablePath ? fullOnly : "Chromium was not found: put it on PATH or set CHROMIUM";

const FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
let browser: Promise<Browser> | undefined;

// The pages of a test file share one browser, started on first use.
after(async () => (await browser)?.close());

/**
 * Opens a page, with storage of its own, until the test `t` ends. `options` are those of Playwright's `newPage`.
 * `problems` gathers console errors, uncaught errors and failed requests.
 */
export async function openPage(t, url, options = {}) {
  // Playwright is slow to import, so only the tests that open a page do it.
  browser ??= import("playwright-core").then(({ chromium }) => chromium.launch({ executablePath, args: FLAGS }));
  const page = await (await browser).newPage(options);
  t.after(() => page.close());
  const problems = [];
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("requestfailed", (request) => problems.push(`${request.url()}: ${request.failure()?.errorText}`));
  await page.goto(url);
  return { page, problems };
}

/** Serves on a free loopback port until the test `t` ends, and returns the origin. */
export async function listen(t, listener) {
  const server = createServer(listener);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  t.after(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

/** Runs Node with `args` until the test `t` ends, and returns the first URL that it prints. */
export async function startServer(t, args, options = {}) {
  const env = { ...process.env, NODE_TEST_CONTEXT: undefined, ...options.env };
  const child = spawn(process.execPath, args, { ...options, env, stdio: ["ignore", "pipe", "inherit"] });
  t.after(() => child.kill());
  for await (const line of createInterface(child.stdout)) {
    const url = /http:\/\/\S+/.exec(line);
    if (url) return url[0];
  }
  throw new Error(`node ${args.join(" ")} ended without printing a URL`);
}
