import type { ErrorCode } from '../errors.ts';
import type { Connection } from './pool.ts';

export type IsolationLevel = 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable';

export interface BeginOptions {
  isolationLevel?: IsolationLevel;
  readOnly?: boolean;
}

/** How a provider starts and ends transactions. Savepoints are standard SQL, and need nothing here. */
export interface TransactionDialect {
  /** Starts a transaction, and tells whether it needs a `commit` or `rollback` to end. */
  begin(connection: Connection, options: BeginOptions): Promise<boolean>;
  /** The failures that come of meeting another transaction, and that a new try may escape. */
  readonly retryable: readonly ErrorCode[];
  /** Forbids writes inside a savepoint that has just been set. */
  readonly forbidWrites: string;
  /** Allows them again once that savepoint has ended, if its end does not do so. */
  readonly allowWrites?: string;
}
