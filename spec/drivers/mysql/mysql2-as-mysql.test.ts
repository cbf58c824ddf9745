// The statements and session set-up that MySQL gets, run on MariaDB.
import { contract } from "../../contract/suite.ts";
import { mysql2AsMysql } from "../../support/targets.ts";

contract(mysql2AsMysql);
