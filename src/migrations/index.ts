export type { MigrationContext } from './context.ts';
export { createMigrations, migrateOnOpen, type Migrations } from './migrations.ts';
export type { MigrateOptions, MigrationProgress } from './options.ts';
export type { MigrationStatus } from './plan.ts';
export { checkAndMigrate } from './check-copy.ts';
