import { contract } from "../../contract/suite.ts";
import { pg } from "../../support/targets.ts";

contract(pg);
