import { contract } from "../../contract/suite.ts";
import { betterSqlite3 } from "../../support/targets.ts";

contract(betterSqlite3);
