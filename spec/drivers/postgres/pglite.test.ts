import { contract } from "../../contract/suite.ts";
import { pglite } from "../../support/targets.ts";

contract(pglite);
