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
export type { AggregateOptions, AggregateResult, Aggregates } from './database/aggregate/types.ts';
export type {
  BulkInsertOptions,
  BulkInsertResult,
  BulkRows,
  BulkUpsertOptions,
  BulkUpsertResult,
} from './database/bulk/types.ts';
export type { Database, OpenOptions, TransactionOptions } from './database/database.ts';
export type { EntityManager } from './database/entity-manager-api.ts';
export type { CancelOptions } from './database/cancellation.ts';
export type { Health } from './database/health.ts';
export type { QueryEvent } from './database/observed-pool.ts';
export type { Model } from './database/mapping.ts';
export type { OrmOptions } from './database/orm/configuration.ts';
export { param, type Param } from './database/prepared/param.ts';
export type {
  PreparedArgs,
  PreparedCallOptions,
  PreparedQuery,
  PreparedRow,
  PreparedWhere,
  PrepareOptions,
} from './database/prepared/types.ts';
export type { ListenOptions } from './database/sql/channels.ts';
export type { KyselyTables } from './database/sql/kysely-types.ts';
export type { RawQuery } from './database/sql/raw-query.ts';
export type { RoutineArguments } from './database/sql/routines.ts';
export type { WatchOptions } from './database/watch/watcher.ts';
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
