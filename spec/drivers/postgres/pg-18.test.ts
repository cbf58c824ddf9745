import { contract } from "../../contract/suite.ts";
import { postgres18 } from "../../support/instances.ts";
import { postgresServer } from "../../support/servers.ts";
import { pgTarget } from "../../support/targets.ts";

const { skip } = postgres18;
const cleanUps = [];
const server = skip ? postgresServer : await postgres18.start({ after: (cleanUp) => cleanUps.push(cleanUp) });
const target = pgTarget("pg on PostgreSQL 18", { server });

contract({
  ...target,
  skip,
  async end() {
    await target.end();
    for (const cleanUp of cleanUps) await cleanUp();
  },
});
