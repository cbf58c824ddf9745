import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { eventually } from "../../support/live.ts";
import { noRuntimes, runtimes } from "../../support/runtimes.ts";
import { startWorker } from "../../support/worker.ts";

test("a Durable Object, with no Node compatibility", { skip: noRuntimes }, async (t) => {
  const source = `export { default, Items } from ${JSON.stringify(join(runtimes, "requests.worker.ts"))};`;
  const { get, stop } = await startWorker(source, { className: "Items" });
  t.after(stop);

  await t.test("requests that arrive during a transaction neither see nor join it", async () => {
    const undone = get("/undone/1");
    await eventually(async () => (await get("/opened")).includes(1));
    const [read, rawRead] = await Promise.all(["/read", "/rawRead", "/insert/2", "/rawInsert/3", "/insert/4"].map(get));
    assert.ok(!read.includes(1) && !rawRead.includes(1));
    assert.deepEqual([await undone, await get("/read")], ["undone", [2, 3, 4]]);
  });

  await t.test("nothing is stored after SQLite has rolled a transaction back", async () => {
    // The platform then resets the object, which fails the request.
    await assert.rejects(get("/conflict/10"), /internal error/);
    await get("/insert/5");
    assert.deepEqual(await get("/read"), [2, 3, 4, 5]);
  });
});
