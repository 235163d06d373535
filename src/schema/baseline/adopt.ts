// The steps of `src/migrations/apply.ts`, around a conversion in place of a migration: keys off, begin, lock, read the
// history, convert, check, record, commit, restore.
import { BrackishError, isBrackishError, messageOf } from '../../errors.ts';
import type { Executor, Transaction } from '../../execution/executor.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import { ensureHistory, recordSql } from '../../migrations/history.ts';
import type { MigrationContext } from '../../migrations/index.ts';
import { settingsOf } from '../../migrations/options.ts';
import { SupervisedExecutor } from '../../migrations/supervised.ts';
import { BUSY, busyOnTimeout, whenFree } from '../../migrations/wait-for-lock.ts';
import type { MigrationEntry } from '../../model/migration-entry.ts';
import type { Schema } from '../../model/schema.ts';
import { compareLive } from '../compare/compare.ts';
import { CATALOGS } from '../providers.ts';
import { mismatch, planAdoption, type AdoptionPlan } from './adoption-plan.ts';
import { checksumWithoutRunning } from './checksums.ts';

export interface Baseline {
  mapping: Mapping;
  schema: Schema;
  /** The migrations to record. */
  entries: readonly MigrationEntry[];
  /** Whether the user has agreed to the rewriting of values. */
  mayRewrite: boolean;
  /** Is called when another process holds the lock. */
  onWaiting: () => void;
}

export function adopt(context: MigrationContext, baseline: Baseline): Promise<AdoptionPlan> {
  const dialect = context.provider.migrations;
  const settings = settingsOf({ onMigrationProgress: baseline.onWaiting });
  return whenFree(settings, async () => {
    const connection = await context.pool.reserve('a baseline').catch(busyOnTimeout);
    if (connection === BUSY) return BUSY;
    let restore: (() => Promise<void>) | undefined;
    let transaction: Transaction | typeof BUSY | undefined;
    try {
      restore = await dialect.prepare(connection, true);
      transaction = await connection.begin({ isolationLevel: 'read committed' }).catch(busyOnTimeout);
      if (transaction === BUSY || !(await dialect.tryLock(transaction, true))) return BUSY;
      const plan = await adoptUnderLock(context, transaction, baseline, settings.migrationLockTimeoutMs);
      await transaction.commit();
      return plan;
    } finally {
      let isRestored = restore !== undefined;
      try {
        if (transaction !== BUSY) await transaction?.rollback();
        await restore?.();
      } catch {
        isRestored = false;
      }
      connection.release(!isRestored);
    }
  });
}

async function adoptUnderLock(
  context: MigrationContext,
  session: Executor,
  { mapping, schema, entries, mayRewrite }: Baseline,
  timeoutMs: number,
): Promise<AdoptionPlan> {
  const { migrations: dialect, name } = context.provider;
  const catalog = CATALOGS[name];
  const supervisor = await dialect.supervise(session, {
    asksForTransaction: true,
    timeoutMs,
  });
  await catalog.lock(session, schema);

  // Only a plan that is made under the lock can be trusted.
  const plan = await planAdoption(mapping, session, schema);
  if (plan.rewrites.length > 0 && !mayRewrite) {
    throw new BrackishError(
      'DATA_LOSS_REFUSED',
      'Values that need rewriting have arrived since the plan was shown. Nothing was changed. Stop the writers, and try again.',
    );
  }
  try {
    const supervision = {
      supervisor,
      syntax: context.provider.syntax,
      forbidsTransactionControl: true,
      failures: new Map(),
    };
    await catalog.convert(session, new SupervisedExecutor(session, supervision), plan.adoption);
    await supervisor.finish(session);
  } catch (error) {
    throw conversionError(context, error);
  }
  const { differences } = await compareLive(catalog, session, schema);
  if (differences.length > 0)
    throw mismatch(differences, 'These differences cannot be converted', 'Mend them with SQL, and try again.');

  await ensureHistory(context, session);
  for (const entry of entries) {
    await session.run(recordSql(context, entry, await checksumWithoutRunning(context.instantiate(entry))));
  }
  return plan;
}

/** In the engine's own words: the layer below words its errors for an app's queries. */
function conversionError({ provider }: MigrationContext, error: unknown): unknown {
  if (!isBrackishError(error)) return error;
  const failure = error.cause === undefined || error.table ? undefined : provider.classify(error.cause);
  const working = error.table ?? failure?.table;
  const table = working && provider.migrations.withRealNames(working);
  const reason = provider.migrations.withRealNames(failure?.reason ?? messageOf(error)).replace(/\.$/, '');
  return new BrackishError(
    error.code,
    `The conversion failed${table ? ` on table "${table}"` : ''}: ${reason}. Nothing was changed. Mend what it names, and try again.`,
    { cause: error, table },
  );
}
