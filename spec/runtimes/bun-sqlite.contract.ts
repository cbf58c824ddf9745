// Run by spec/drivers/sqlite/bun-sqlite.test.ts, in a runtime that has this client.
import { contract } from "../contract/suite.ts";
import { bunSqlite } from "../support/targets.ts";

contract(bunSqlite);
