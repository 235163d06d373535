import type { AbstractSqlPlatform } from '@mikro-orm/sql';
import type { Dialect } from 'kysely';
import type { NamingRules } from '../model/naming.ts';
import type { ProviderName } from '../model/options.ts';
import type { TableName } from '../model/schema.ts';
import type { Syntax } from '../sql/scanner.ts';
import type { ColumnType, Stored } from '../values/column-type.ts';
import type { Storage } from '../values/storage.ts';
import type { ChangeDialect } from './change-dialect.ts';
import type { ColumnDialect } from './column-dialect.ts';
import type { CopyDialect } from './copy-dialect.ts';
import type { Failure } from './failure.ts';
import type { JsonDialect } from './json-dialect.ts';
import type { MigrationDialect } from './migration-dialect.ts';
import type { QueryDialect } from './query-dialect.ts';
import type { RoutineDialect } from './routine-dialect.ts';
import type { TransactionDialect } from './transaction-dialect.ts';
import type { WriteDialect } from './write-dialect.ts';

/** All that differs between one engine and another. It holds no driver and no state. */
export interface Provider {
  readonly name: ProviderName;
  /** MikroORM's platform for the engine, which Brackish extends. */
  readonly Platform: new () => AbstractSqlPlatform;
  readonly kysely: Omit<Dialect, 'createDriver'>;
  readonly naming: NamingRules;
  readonly syntax: Syntax;
  /** How many rows a bulk insert loads at once. Each load has a fixed cost, and its rows stay in memory until it ends. */
  readonly rowsInALoad: number;

  quote(identifier: string): string;
  tableSql(table: TableName): string;
  /** A value as SQL that means exactly that value. */
  literal(value: Stored): string;
  /** The type that a column is declared with. */
  columnSql(type: ColumnType): string;
  storage(type: ColumnType): Storage;
  classify(error: unknown): Failure;

  readonly columns: ColumnDialect;
  readonly queries: QueryDialect;
  readonly writes: WriteDialect;
  readonly json: JsonDialect;
  readonly transactions: TransactionDialect;
  readonly changes: ChangeDialect;
  readonly routines?: RoutineDialect;
  readonly migrations: MigrationDialect;
  readonly copy: CopyDialect;
}
