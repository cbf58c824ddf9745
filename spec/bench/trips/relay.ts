// A TCP relay on loopback that makes a database seem to be across a network.
import { once } from "node:events";
import { connect, createServer } from "node:net";

/** Returns a function that runs each action `ms` after it was given, in order. */
function delayLine(ms) {
  const waiting = [];
  function runDue() {
    while (waiting[0]?.due <= performance.now()) waiting.shift().action();
    if (waiting.length === 0) return;
    // Timers count whole milliseconds, so the rest of the wait is polled.
    if (waiting[0].due - performance.now() > ms / 2) setTimeout(runDue, ms);
    else setImmediate(runDue);
  }
  return (action) => {
    if (waiting.push({ action, due: performance.now() + ms }) === 1) setTimeout(runDue, ms);
  };
}

/** Calls `use` with a URL for the same database, through which every reply arrives at least `ms` late. */
export async function withDelay(url, ms, use) {
  const target = new URL(url);
  const port = Number(target.port) || (target.protocol === "mysql:" ? 3306 : 5432);
  const later = delayLine(ms);
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port, host: target.hostname, noDelay: true });
    client.on("data", (data) => upstream.write(data));
    upstream.on("data", (data) => later(() => client.write(data)));
    // An error is followed by "close".
    client.on("error", () => {}).on("close", () => upstream.destroy());
    upstream.on("error", () => {}).on("close", () => later(() => client.end()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const relayed = Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` });
  return use(relayed.href).finally(() => server.close());
}
