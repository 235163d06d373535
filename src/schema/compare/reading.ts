import { inTransaction, type Executor } from '../../execution/executor.ts';
import type { MigrationContext } from '../../migrations/index.ts';

/** Runs work that cannot write, and that sees the database at one moment. */
export function reading<T>({ pool }: MigrationContext, work: (session: Executor) => Promise<T>): Promise<T> {
  return inTransaction(pool, work, { readOnly: true, isolationLevel: 'repeatable read' });
}
