export { defineEntity, p, raw, wrap, type InferEntity } from '@mikro-orm/core';
export { Migration } from '@mikro-orm/migrations';

export {
  parseConnectionString,
  PostgresConnectionString,
  SqliteConnectionString,
  type ConnectionString,
  type PostgresConnectionFields,
  type SqliteConnectionFields,
  type SslMode,
} from './connection-string/index.ts';
export type { AggregateOptions, AggregateResult, Aggregates } from './features/aggregate/types.ts';
export type {
  BulkInsertOptions,
  BulkInsertResult,
  BulkRows,
  BulkUpsertOptions,
  BulkUpsertResult,
} from './features/bulk/types.ts';
export type { Database, OpenOptions, TransactionOptions } from './database/database.ts';
export type { EntityManager } from './database/entity-manager-api.ts';
export type { CancelOptions } from './execution/cancellation.ts';
export type { Health } from './database/health.ts';
export type { QueryEvent } from './execution/observed-pool.ts';
export type { Model } from './mapping/mapping.ts';
export type { OrmOptions } from './orm/orm-options.ts';
export { param, type Param } from './queries/param.ts';
export type { PreparedArgs, PreparedRow, PreparedWhere, PrepareOptions } from './features/prepared/types.ts';
export type { PreparedCallOptions, PreparedQuery } from './database/prepared-api.ts';
export type { ListenOptions } from './features/sql/channels.ts';
export type { KyselyTables } from './features/sql/kysely-types.ts';
export type { RawQuery } from './features/sql/raw-query.ts';
export type { RoutineArguments } from './features/sql/routines.ts';
export type { WatchOptions } from './features/watch/watcher.ts';
export { BrackishError, isBrackishError, type CodedError, type ErrorCode, type ErrorDetails } from './errors.ts';
export type { MigrateOptions, MigrationProgress, Migrations, MigrationStatus } from './migrations/index.ts';
export type { MigrationEntry } from './model/migration-entry.ts';
export type {
  EntityDefinition,
  EntityOverrides,
  ModelOptions,
  PostgresOptions,
  PropertyOverride,
  ProviderName,
  ProviderOptions,
  SqliteOptions,
} from './model/options.ts';
export { sortKey, SortKeyType } from './model/sort-key.ts';
export { defineModel } from './define-model.ts';
export type { PoolCounters } from './providers/pool.ts';
export type { IsolationLevel } from './providers/transaction-dialect.ts';
export { foldText } from './values/fold.ts';
