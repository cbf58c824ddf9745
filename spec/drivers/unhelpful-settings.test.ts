// In addition to these settings, every server target has a time zone other than UTC, and MariaDB has an empty sql_mode.
import { contract } from "../contract/suite.ts";
import { mysql2Target, pgTarget } from "../support/targets.ts";

const settings = ["extra_float_digits=0", "bytea_output=escape", "client_encoding=LATIN1"];
contract(pgTarget("pg, with short floats and binary: true", { settings, options: { binary: true } }));
contract(mysql2Target("mysql2 on MariaDB, with a three-byte character set", { options: { charset: "utf8" } }));
