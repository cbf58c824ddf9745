import type { Driver } from "../../mapper/connection/driver.ts";
import type { Descriptors, Schema } from "../../schema/schema.ts";
import type { Problem } from "../catalog.ts";
import { openCatalog } from "../open.ts";
import { compareTables } from "./compare.ts";
import { classify } from "./differences.ts";
import { gatherTables } from "./wanted.ts";

/** The problems of `checkSchema`, and the differences that stop nothing. */
export async function compareSchema<S extends Descriptors>(
  schema: Schema<S>,
  driver: Driver,
): Promise<{ problems: Problem[]; notes: Problem[] }> {
  // Relations that disagree about `onDelete` matter only when a foreign key is created.
  const { tables } = gatherTables(schema);
  const { reader, query } = openCatalog(driver, "checkSchema");
  const { differences } = await compareTables({ dialect: driver.dialect, reader }, tables, query, "thorough");
  // Two descriptors of one table are compared together, though the schema may list them apart.
  const positions = new Map(schema.tables.map(({ name }, i) => [name, i]));
  const position = ({ table }: Problem): number => positions.get(table) ?? positions.size;
  return classify(
    differences.toSorted((a, b) => position(a) - position(b)),
    "check",
  );
}

/** Lists where descriptors and database disagree, in the schema's order. It writes nothing. */
export async function checkSchema<S extends Descriptors>(schema: Schema<S>, driver: Driver): Promise<Problem[]> {
  return (await compareSchema(schema, driver)).problems;
}
