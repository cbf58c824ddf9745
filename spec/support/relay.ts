// A loopback TCP relay in front of a database, to simulate network failures.
import { once } from "node:events";
import { connect, createServer } from "node:net";

/** Relays to `url` until the test `t` ends. The relay's own `url` differs only in host and port. */
export async function relay(t, url) {
  const target = new URL(url);
  const port = Number(target.port) || (target.protocol === "mysql:" ? 3306 : 5432);
  const sockets = new Set();
  let accepted = 0;
  let forgotten = 0;
  let frozen = false;
  let lastWords = null;
  let holdAt = null;

  const server = createServer({ noDelay: true }, (client) => {
    const number = ++accepted;
    const upstream = connect({ port, host: target.hostname, noDelay: true });
    let doomed = false;
    let held = null;
    upstream.on("close", () => held && client.write(Buffer.concat(held)));
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on("error", () => {});
      socket.on("close", () => {
        sockets.delete(socket);
        (socket === client ? upstream : client).end();
      });
    }
    client.on("data", (data) => {
      if (number <= forgotten) return void client.resetAndDestroy();
      if (lastWords && (lastWords.test?.(data) ?? data.includes(lastWords))) [doomed, lastWords] = [true, null];
      if (!frozen) upstream.write(data);
    });
    upstream.on("data", (data) => {
      if (holdAt && data.includes(holdAt)) [held, holdAt] = [[], null];
      if (doomed) client.resetAndDestroy();
      else if (held) held.push(data);
      else if (!frozen) client.write(data);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const reset = () => {
    for (const socket of sockets)
      socket.connecting || socket.writableEnded ? socket.destroy() : socket.resetAndDestroy();
  };
  t.after(() => {
    server.close();
    reset();
  });
  return {
    url: Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` }).href,
    reset,
    accepted: () => accepted,
    /** Drops every byte from now on, and closes nothing. */
    freeze(on = true) {
      frozen = on;
    },
    /** Resets each connection that is open now when it next sends anything, as a NAT that has dropped it does. */
    forget() {
      forgotten = accepted;
    },
    /** Buffers everything from the next response with this text until the server disconnects, then sends it at once. */
    holdFrom(text) {
      holdAt = text;
    },
    /** Delivers the next request that holds this text or pattern, and drops the connection before the response. */
    loseAnswerTo(text) {
      lastWords = text;
    },
  };
}
