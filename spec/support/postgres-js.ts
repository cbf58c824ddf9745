// Both supported versions of postgres.js, in the shape of the clients in live.ts.
import { postgresJsDriver } from "../../lib/drivers/index.ts";
import { pgClient } from "./live.ts";
import { noRuntimes, requireRuntime } from "./runtimes.ts";

const clientOf = (version, packageName) => ({
  ...pgClient,
  name: `postgres.js ${version}`,
  version,
  skip: noRuntimes || pgClient.skip,
  driver: postgresJsDriver,
  async pool(url, max = 4, options = {}) {
    const { default: postgres } = await import(requireRuntime.resolve(packageName));
    // Version 3 leaves a rejection unhandled if a connection dies during its own query for types. And while
    // connections keep dying, it backs off for up to 20 seconds before it opens each one.
    const forKills = version === 3 && { fetch_types: false, backoff: 0 };
    return postgres(url, { max, onnotice() {}, ...forKills, ...options });
  },
  // postgres.js does not report this.
  borrowed: undefined,
});

export const postgresJsClients = [clientOf(4, "postgres"), clientOf(3, "postgres-3")];
