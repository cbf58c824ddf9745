import { sqlJs } from "../support/targets.ts";

// This is how tables are rebuilt on libSQL and Cloudflare.
export const keysOn = {
  ...sqlJs,
  name: "sql.js with foreign keys on",
  open: async () => ({ ...(await sqlJs.open()), keepsPragmas: false }),
};
