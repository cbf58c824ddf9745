import { contract } from "../../contract/suite.ts";
import { postgresJsClients } from "../../support/postgres-js.ts";
import { postgresServer } from "../../support/servers.ts";
import { EMPTY_POSTGRES, pooled } from "../../support/targets.ts";

const garbled = () => "garbled";
// Settings that would corrupt values if they leaked in.
const options = {
  types: { garbled: { to: 3802, from: [16, 20, 23, 25, 701, 1184, 3802], serialize: garbled, parse: garbled } },
  transform: { value: { from: garbled } },
  connection: { TimeZone: "Asia/Kathmandu", DateStyle: "SQL,DMY", extra_float_digits: 0, jit: "off" },
};

for (const { name, skip, pool, driver } of postgresJsClients) {
  const makePool = (url) => pool(url, 4, options);
  contract({ ...pooled(name, postgresServer, makePool, () => EMPTY_POSTGRES, driver), skip });
}
