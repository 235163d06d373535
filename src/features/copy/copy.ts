import { BrackishError } from '../../errors.ts';
import { inTransaction, type Transaction } from '../../execution/executor.ts';
import type { MigrationContext } from '../../migrations/context.ts';
import { checkMigrations, outsideModel, refuseRows, refuseSame } from './checks.ts';
import type { Side } from './rows.ts';
import { pairTables, type TablePair } from './table-pairs.ts';
import { continueIds, transfer, type Report } from './transfer.ts';
import type { CopyOptions, CopyProgress, CopyResult } from './types.ts';
import { refuseOrphans, verify } from './verify.ts';

/** An open database, as much of it as a copy needs. */
export interface CopyEnd {
  readonly migrationContext?: MigrationContext;
}

/** Copies one snapshot of the model's rows, and reads them back before it commits. */
export async function copy(from: CopyEnd, to: CopyEnd, options: CopyOptions = {}): Promise<CopyResult> {
  const [source, target] = [contextOf(from), contextOf(to)];
  if (typeof options !== 'object' || options === null || typeof (options.onProgress ?? copy) !== 'function') misused();
  const pairs = pairTables(source.schema, target.schema);
  await refuseSame(source, target);
  // These are asked again under the locks. Asking now spares a database that is in use from being locked by mistake.
  await checkMigrations(source, source.pool, 'source');
  await checkMigrations(target, target.pool, 'target');
  await refuseRows(target, target.pool);
  if (target.pool.readOnly)
    throw new BrackishError('READ_ONLY', 'The target is read-only. Open it over a connection that may write.');

  return writing(target, async (transaction) => {
    await target.provider.copy.hold(transaction, target.schema.tables, 'write');
    await checkMigrations(target, transaction, 'target');
    await refuseRows(target, transaction);

    const snapshot = await source.pool.begin({ isolationLevel: 'repeatable read', readOnly: true });
    try {
      await source.provider.copy.hold(snapshot, source.schema.tables, 'read');
      await checkMigrations(source, snapshot, 'source');
      const reader: Side = { ...source, role: 'source', transaction: snapshot };
      return await copyTables(reader, { ...target, role: 'target', transaction }, pairs, options);
    } finally {
      await snapshot.rollback();
    }
  });
}

async function copyTables(source: Side, target: Side, pairs: TablePair[], options: CopyOptions): Promise<CopyResult> {
  const reporter =
    (phase: CopyProgress['phase'], pair: TablePair): Report =>
    (rows, total) =>
      options.onProgress?.({ phase, entity: pair.target.table.entity, rows, total });
  const notCopied = await outsideModel(source);

  // With keys and triggers stopped, rows can come in any order and arrive as they are.
  const { keys, resume } = await target.provider.copy.suspend(target.transaction, target.schema.tables);
  const copied = [];
  for (const pair of pairs) copied.push({ pair, sum: await transfer(source, target, pair, reporter('copy', pair)) });
  for (const { pair, sum } of copied) {
    await verify(source, target, pair, sum, reporter('verify', pair));
    for (const key of keys) if (key.table === pair.target.table) await refuseOrphans(target, pair.target, key);
    await continueIds(source, target, pair);
  }
  await resume();

  const tables = copied.map(({ pair, sum }) => ({
    entity: pair.target.table.entity,
    rows: sum.rows,
    checksum: String(sum),
  }));
  return { rows: tables.reduce((total, { rows }) => total + rows, 0), tables, notCopied };
}

/** Runs `work` in one transaction, on a connection that is set up as for a migration. */
async function writing<T>(
  { pool, provider }: MigrationContext,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  const connection = await pool.reserve('a copy');
  let restore: (() => Promise<void>) | undefined;
  try {
    restore = await provider.migrations.prepare(connection, true);
    // At this level the look for rows sees all that was committed before the lock, whatever the server's default.
    return await inTransaction(connection, work, { isolationLevel: 'read committed' });
  } finally {
    const isRestored = await restore?.().then(
      () => true,
      () => false,
    );
    connection.release(!isRestored);
  }
}

function contextOf(database: CopyEnd | undefined): MigrationContext {
  return database?.migrationContext ?? misused();
}

function misused(): never {
  throw new BrackishError('INVALID_ARGUMENT', 'Call copy(from, to, { onProgress }) with two databases that open gave.');
}
