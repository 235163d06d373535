import { inTransaction, type Transaction } from '../../execution/executor.ts';
import type { MigrationContext } from '../../migrations/context.ts';
import { readHistory } from '../../migrations/history.ts';
import type { Settings } from '../../migrations/options.ts';
import { Runner } from '../../migrations/runner.ts';
import { refuseRows } from './checks.ts';

/** Takes back the migrations that were applied for a copy that failed. */
export async function revertTarget(context: MigrationContext, settings: Settings): Promise<void> {
  const { provider, pool, schema, history } = context;
  // An app may have started on the target. Each step looks for its rows, and keeps it from writing until the step ends.
  await new Runner(context, settings).down(0, async (session, isTransaction) => {
    const tables = [];
    for (const table of schema.tables) if (await provider.migrations.hasTable(session, table)) tables.push(table);
    if (isTransaction) await provider.copy.hold(session, tables, 'write');
    await refuseRows(context, session, tables);
  });
  const dropHistory = async (transaction: Transaction): Promise<void> => {
    await provider.copy.hold(transaction, [history], 'write');
    if ((await readHistory(context, transaction)).length === 0)
      await transaction.run(`drop table ${provider.tableSql(history)}`);
  };
  await inTransaction(pool, dropHistory, { isolationLevel: 'read committed' });
}
