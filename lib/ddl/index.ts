export { ensureTables } from "./ensure.ts";
export type { WaitOptions } from "./locking.ts";
export { planTables, tableStatements } from "./plan.ts";
