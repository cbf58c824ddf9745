import { contract } from "../../contract/suite.ts";
import { mysql2 } from "../../support/targets.ts";

contract(mysql2);
