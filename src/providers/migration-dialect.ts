import type { Column, Schema, TableName } from '../model/schema.ts';
import type { ParsedStatement } from '../sql/statements.ts';
import type { Parameters, Result } from './pool.ts';

/** One connection, or a transaction on it. A failed statement dooms a transaction, unless a `begin` fences it off. */
export interface Session {
  run(sql: string, parameters?: Parameters): Promise<Result>;
  begin(): Promise<Session & { commit(): Promise<void>; rollback(): Promise<void> }>;
}

export interface SupervisionOptions {
  /** What the migration's `isTransactional()` says. */
  asksForTransaction: boolean;
  /** True where a setting made outside a transaction would be left for a stranger. */
  isShared?: boolean;
  /** How long the migration may wait for others. */
  timeoutMs: number;
  /** The model's tables, when no later migration could bring back a column of theirs that this one loses. */
  mustKeep?: Schema;
  /** True for a migration that stands for several. */
  isSquash?: boolean;
  /** Today's model, which may be many migrations ahead. */
  model?: { schema: Schema; typeSql: (column: Column) => string };
}

/** Sees every statement of one migration, and makes up for what the engine would lose or let through. */
export interface Supervisor {
  /** Runs a statement, with all that must go before and after it. */
  run(session: Session, statement: ParsedStatement, parameters?: Parameters): Promise<Result>;
  /** Called after the last statement. It throws when the result may not be committed. */
  finish(session: Session): Promise<void>;
  /** Statements that were held back, since they cannot run in a transaction. */
  readonly afterCommit: readonly string[];
}

/** What running migrations needs from a provider. `src/migrations/apply.ts` puts the parts in order. */
export interface MigrationDialect {
  /** A SQL expression for the present instant, as ISO text in UTC. */
  readonly now: string;
  /** True where the transaction is the lock, so that no migration may go without one. */
  readonly alwaysTransactional: boolean;
  /** False where a connection is closed after a migration, to be rid of any setting that it made. */
  readonly reusesConnection: boolean;
  /** Takes no lock, and needs no right to change the schema. */
  hasTable(session: Session, table: TableName): Promise<boolean>;
  /** Creates the table's Postgres schema, if it is missing. */
  createNamespace(session: Session, table: TableName): Promise<void>;
  /** Sets a connection up before the transaction begins, and gives the way to undo that. */
  prepare(connection: Session, transactional: boolean): Promise<() => Promise<void>>;
  /** Takes the lock if it is free. It lasts until the transaction ends or, without one, until `prepare` is undone. */
  tryLock(session: Session, transactional: boolean): Promise<boolean>;
  supervise(session: Session, options: SupervisionOptions): Promise<Supervisor>;
  /** Puts the real tables' names in place of those of a rebuild's working copies. */
  withRealNames(text: string): string;
}
