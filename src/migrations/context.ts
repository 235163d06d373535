import type { Migration } from '@mikro-orm/migrations';
import type { PoolExecutor } from '../execution/pool-executor.ts';
import type { MigrationEntry } from '../model/migration-entry.ts';
import type { Schema, TableName } from '../model/schema.ts';
import type { Provider } from '../providers/provider.ts';

/** What `addSql` and `execute` take: text, a raw fragment or a native query builder. */
export type Query = Parameters<Migration['addSql']>[0];

export type Direction = 'up' | 'down';

/** One model's migrations on one open database. */
export interface MigrationContext {
  provider: Provider;
  pool: PoolExecutor;
  history: TableName;
  entries: readonly MigrationEntry[];
  schema: Schema;
  /** Gives a new instance each time. */
  instantiate(entry: MigrationEntry): Migration;
  sqlOf(query: Query): string;
}
