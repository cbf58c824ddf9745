// Serves the API on SQLite, with a few books in memory. Run it with `npx tsx docs/examples/api/server.ts`.
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { Readable } from "node:stream";
import { createMapper } from "plainmeta";
import { connect } from "plainmeta/connect";
import { ensureTables } from "plainmeta/ddl";
import { createApp } from "./app.ts";
import { schema } from "./schema.ts";
import { createStore } from "./store.ts";

// Any other URL that `connect` accepts works too.
const driver = await connect("sqlite::memory:");
await ensureTables(schema, driver);
const db = createMapper(schema, driver);

const north = db.with({ scope: { "*": { shopId: 1 } } });
await north.insert("author", { name: "Ursula K. Le Guin" });
await north.insertMany("category", [{ name: "Science fiction" }, { name: "Fantasy" }]);
const store = createStore(db, 1);
await store.createBook({ authorId: 1, title: "The Dispossessed", price: "12.50", categoryIds: [1] });
await store.createBook({ authorId: 1, title: "The Lathe of Heaven", price: "9.00", categoryIds: [1] });
await store.createBook({ authorId: 1, title: "A Wizard of Earthsea", categoryIds: [2] });

// A real service would look up a session or a hashed key.
const SHOPS = new Map<string | null, number>([
  ["north", 1],
  ["south", 2],
]);
const app = createApp(db, { shopOf: ({ headers }) => SHOPS.get(headers.get("x-key")) });

// Deno and Bun serve `app.fetch` as it is. On Node, the package @hono/node-server does what these lines do.
const server = createServer(async (incoming, outgoing) => {
  try {
    const { url, method = "GET", headers } = incoming;
    const body = method === "GET" || method === "HEAD" ? undefined : Readable.toWeb(incoming);
    const init = { method, headers, body, duplex: "half" } as RequestInit;
    const response = await app.fetch(new Request(`http://localhost${url}`, init));
    outgoing.writeHead(response.status, Object.fromEntries(response.headers));
    outgoing.end(new Uint8Array(await response.arrayBuffer()));
  } catch {
    // The Request constructor rejected the method or the URL.
    outgoing.writeHead(400).end();
  }
});
server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () => {
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}/books`);
});
