// Run by spec/drivers/sqlite/node-sqlite.test.ts, in a runtime that has this client.
import { contract } from "../contract/suite.ts";
import { nodeSqlite } from "../support/targets.ts";

contract(nodeSqlite);
