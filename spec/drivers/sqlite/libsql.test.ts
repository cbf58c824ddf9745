import { join } from "node:path";
import { libsqlDriver } from "../../../lib/drivers/index.ts";
import { scratch } from "../../support/package.ts";
import { contractWithRefusals } from "../../support/refusals.ts";
import { noRuntimes, requireRuntime } from "../../support/runtimes.ts";

const folder = scratch();
const clients = [];

function newClient(options) {
  const url = `file:${join(folder, `${clients.length}.db`)}`;
  clients.push(requireRuntime("@libsql/client").createClient({ url, ...options }));
  return clients.at(-1);
}

const libsql = {
  name: "libSQL on a file",
  engine: "sqlite",
  skip: noRuntimes,
  async open() {
    clients.at(-1)?.close();
    const client = newClient({ intMode: "bigint" });
    await client.execute("PRAGMA synchronous = OFF");
    return libsqlDriver(client);
  },
  end: () => clients.at(-1)?.close(),
};

await contractWithRefusals(libsql, [
  { code: "LIMIT_EXCEEDED", message: /parser stack/, tests: ["a filter nests 32 deep"] },
]);
