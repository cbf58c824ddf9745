import { invalidQuery } from "../errors.ts";
import { checkOptions, FLAG, isCount, rules, withMethods } from "../options.ts";
import { isObject } from "../schema/objects.ts";
import type { Descriptors, Schema } from "../schema/schema.ts";
import { BUILDER_RULES, Model } from "../sql/model/model.ts";
import { Cluster } from "./connection/cluster.ts";
import type { Driver } from "./connection/driver.ts";
import { Session } from "./connection/session.ts";
import { UntypedMapper } from "./mapper.ts";
import type { Mapper, MapperOptions } from "./mapper-types.ts";

const DEFAULT_WAIT_TIMEOUT_MS = 10_000;

const MAPPER = rules({
  ...BUILDER_RULES,
  logger: withMethods("debug", "error"),
  logValues: FLAG,
  mergeReads: FLAG,
  replicas: ["a list of drivers", (value) => Array.isArray(value) && value.every(withMethods("acquire")[1])],
  waitTimeoutMs: ["from 1 to 2147483647", (value) => isCount(value) && value > 0 && value < 2 ** 31],
});

/** Makes a mapper. Nothing connects until the first call. */
export function createMapper<S extends Descriptors>(
  schema: Schema<S>,
  driver: Driver,
  options: MapperOptions = {},
): Mapper<Schema<S>, S> {
  if (!isObject(driver) || !driver.acquire) invalidQuery("createMapper needs a driver, such as sqlJsDriver(database).");
  checkOptions(options, MAPPER, "of createMapper");
  const { logger, logValues = false, mergeReads, replicas = [], waitTimeoutMs = DEFAULT_WAIT_TIMEOUT_MS } = options;
  if (replicas.some(({ dialect }) => dialect.name !== driver.dialect.name))
    invalidQuery("Replicas need the primary's dialect.");
  const model = new Model(schema, driver.dialect, options);
  const cluster = new Cluster([driver, ...replicas], waitTimeoutMs);
  const session = new Session(
    { model, scope: model.scope, logger, logValues, mergeReads, waitTimeoutMs },
    cluster.primary,
  );
  return new UntypedMapper(cluster, session, model, false) as never;
}
