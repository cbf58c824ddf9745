import { contract } from "../../contract/suite.ts";
import { sqlJs } from "../../support/targets.ts";

contract(sqlJs);
