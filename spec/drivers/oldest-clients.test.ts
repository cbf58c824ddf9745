// The oldest versions of pg and mysql2 that the peer ranges in package.json allow.
import { contract } from "../contract/suite.ts";
import { noRuntimes } from "../support/runtimes.ts";
import { mysql2Target, pgTarget } from "../support/targets.ts";

const targets = [
  pgTarget("pg 8.12", { library: "pg-8.12" }),
  mysql2Target("mysql2 3.11 on MariaDB, in latin1", {
    library: "mysql2-3.11",
    options: { charset: "latin1", bigNumberStrings: true },
  }),
];
for (const target of targets) contract({ ...target, skip: noRuntimes || target.skip });
