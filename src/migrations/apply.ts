// Why a migration loses nothing, from top to bottom. The lock is the engine's own and dies with its process, and the
// migration commits with its history row, so a process that is killed on any line leaves the old schema or the new.
import type { Migration } from '@mikro-orm/migrations';
import { isBrackishError } from '../errors.ts';
import type { Executor, Transaction } from '../execution/executor.ts';
import type { MigrationEntry } from '../model/migration-entry.ts';
import type { Column, Schema } from '../model/schema.ts';
import type { Supervisor } from '../providers/migration-dialect.ts';
import type { ParsedStatement } from '../sql/statements.ts';
import { runUp } from './checksum.ts';
import type { Direction, MigrationContext } from './context.ts';
import { migrationError, type Outcome } from './failure.ts';
import { ensureHistory, forgetSql, recordSql } from './history.ts';
import { replacedBy } from './squash.ts';
import { SupervisedExecutor } from './supervised.ts';
import { BUSY, busyOnTimeout } from './wait-for-lock.ts';

export type Guard = (session: Executor, isTransaction: boolean) => Promise<void>;

export interface Step {
  entry: MigrationEntry;
  direction: Direction;
  migration: Migration;
  timeoutMs: number;
  /** See `SupervisionOptions`. */
  mustKeep?: Schema;
  /** Asked under the lock. It throws if the history is not one that this app may change. */
  isDue(session: Executor): Promise<boolean>;
  /** Runs under the lock, in the migration's transaction if it has one. It throws to keep the migration from running. */
  guard?: Guard | undefined;
  onStart(): void;
}

/** Runs one migration. It gives false if another process has done so, and `BUSY` while another holds the lock. */
export async function apply(context: MigrationContext, step: Step): Promise<boolean | typeof BUSY> {
  const dialect = context.provider.migrations;
  const transactional = dialect.alwaysTransactional || step.migration.isTransactional();
  const failures = new Map<unknown, ParsedStatement>();
  let restore: (() => Promise<void>) | undefined;
  let transaction: Transaction | undefined;
  let lockHolder: Transaction | undefined;
  let outcome: Outcome | undefined;

  const connection = await context.pool.reserve('a migration').catch(busyOnTimeout);
  if (connection === BUSY) return BUSY;
  try {
    // 1. SQLite's foreign keys go off, or dropping a table to rebuild it would delete its children. Inside a
    //    transaction it would ignore that.
    const locksInTransaction = transactional || connection.isShared;
    restore = await dialect.prepare(connection, locksInTransaction);

    // 2. Lock: `begin immediate` on SQLite, an advisory lock on Postgres. Read committed, so that no snapshot from
    //    before the lock hides the last holder's work.
    if (transactional) transaction = await connection.begin({ isolationLevel: 'read committed' });
    const session = transaction ?? connection;
    // Behind a pooler only a transaction can hold a lock, so a migration that has none needs one beside it.
    if (locksInTransaction && !transaction) lockHolder = await context.pool.begin({ isolationLevel: 'read committed' });
    if (!(await dialect.tryLock(lockHolder ?? session, locksInTransaction))) return BUSY;

    // 3. Only a history that is read under the lock can be trusted.
    if (!(await step.isDue(session))) return false;
    await step.guard?.(session, transactional);
    outcome = transactional ? 'nothing' : 'part';
    step.onStart();

    // 4. Migrate. The supervisor puts back what a rebuild drops, and carries out the cascades that step 1 stopped.
    await ensureHistory(context, session);
    const asksForTransaction = step.migration.isTransactional();
    const model = { schema: context.schema, typeSql: ({ type }: Column): string => context.provider.columnSql(type) };
    const [{ isShared }, isSquash] = [connection, replacedBy(step.entry).length > 0];
    const supervisor = await dialect.supervise(session, { ...step, asksForTransaction, isShared, isSquash, model });
    const checksum = await migrate(context, step, session, supervisor, failures);

    // 5. Check keys, views and triggers, record, and commit it all as one.
    await supervisor.finish(session);
    await session.run(
      step.direction === 'up' ? recordSql(context, step.entry, checksum) : forgetSql(context, step.entry),
    );
    await transaction?.commit().catch((error: unknown) => {
      if (isBrackishError(error, 'COMMIT_UNKNOWN')) outcome = 'unknown';
      throw error;
    });
    outcome = 'all';
    for (const sql of supervisor.afterCommit) await connection.run(sql);
    return true;
  } catch (error) {
    if (!outcome) return busyOnTimeout(error);
    throw migrationError(context.provider, error, {
      ...step,
      name: step.entry.name,
      outcome,
      statement: failures.get(error),
    });
  } finally {
    // 6. Restore, whatever happened. A connection that cannot be restored is closed, never used with its keys off.
    let reusable = dialect.reusesConnection || !outcome;
    try {
      await (transaction ?? lockHolder)?.rollback();
      await restore?.();
    } catch {
      reusable = false;
    }
    connection.release(!reusable || !restore);
  }
}

/** Runs the migration's code, then the SQL that it added, as MikroORM does. It gives the checksum of an `up`. */
async function migrate(
  context: MigrationContext,
  { migration, direction }: Step,
  session: Executor,
  supervisor: Supervisor,
  failures: Map<unknown, ParsedStatement>,
): Promise<string | null> {
  const { syntax } = context.provider;
  const forbidsTransactionControl = migration.isTransactional();
  const executor = new SupervisedExecutor(session, { supervisor, syntax, forbidsTransactionControl, failures });
  migration.setTransactionContext(executor);
  try {
    let checksum: string | null = null;
    if (direction === 'up') checksum = await runUp(migration);
    else await migration.down();
    for (const query of migration.getQueries()) await executor.run(context.sqlOf(query));
    return checksum;
  } finally {
    // Nothing that the migration has left behind may run after the rollback, outside the transaction.
    await executor.close();
  }
}
