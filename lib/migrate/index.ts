export { type DraftOptions, draftMigration } from "./draft.ts";
export type { Migration, MigrationStep } from "./format.ts";
export { type MigrateOptions, migrate, planMigrations } from "./migrate.ts";
