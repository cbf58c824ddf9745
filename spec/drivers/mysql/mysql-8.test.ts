import { contract } from "../../contract/suite.ts";
import { mysql8 } from "../../support/instances.ts";
import { mysqlServer } from "../../support/servers.ts";
import { mysql2Target } from "../../support/targets.ts";

const { skip } = mysql8;
const cleanUps = [];
const server = skip ? mysqlServer : await mysql8.start({ after: (cleanUp) => cleanUps.push(cleanUp) });
const target = mysql2Target("mysql2 on MySQL 8", { server });

contract({
  ...target,
  skip,
  async end() {
    await target.end();
    for (const cleanUp of cleanUps) await cleanUp();
  },
});
