import { BrackishError, isBrackishError } from '../../errors.ts';
import type { Executor } from '../../execution/executor.ts';
import type { MigrationContext } from '../../migrations/context.ts';
import { readHistory } from '../../migrations/history.ts';
import { listOf, Planner } from '../../migrations/plan.ts';
import type { TableName } from '../../model/schema.ts';
import type { Side } from './rows.ts';
import type { CopyResult } from './types.ts';

/** Refuses a database that does not have exactly the model's migrations. */
export async function checkMigrations(context: MigrationContext, session: Executor, role: Side['role']): Promise<void> {
  const planner = new Planner(context);
  const history = await readHistory(context, session);
  await planner.check(history, false).catch((cause: unknown) => {
    if (!isBrackishError(cause)) throw cause;
    const message = `The ${role} has other migrations than the model. ${cause.message}`;
    throw new BrackishError(cause.code, message, { cause, migration: cause.migration });
  });
  const pending = planner.pending(history);
  if (!pending[0]) return;
  throw new BrackishError(
    'MIGRATIONS_PENDING',
    `The ${role} lacks these migrations: ${listOf(pending)}. Nothing was copied. Migrate it first.`,
    { migration: pending[0].name },
  );
}

export async function refuseSame(source: MigrationContext, target: MigrationContext): Promise<void> {
  const identify = ({ provider, pool, history }: MigrationContext): Promise<string | undefined> =>
    provider.copy.identify(pool, history);
  if (source.pool !== target.pool) {
    const identity = await identify(source);
    if (identity === undefined || identity !== (await identify(target))) return;
  }
  throw new BrackishError('INVALID_ARGUMENT', 'The source and the target are the same database. Name another target.');
}

export async function refuseRows(
  { provider, schema }: MigrationContext,
  session: Executor,
  tables = schema.tables,
): Promise<void> {
  for (const table of tables) {
    const { rows } = await session.run(`select 1 from ${provider.tableSql(table)} limit 1`);
    if (rows.length === 0) continue;
    throw new BrackishError(
      'DATA_LOSS_REFUSED',
      `The target already has rows of ${table.entity}, so nothing was copied. Copy to an empty database. ` +
        'If a migration inserts those rows, migrate the target and delete them first: the source has its own.',
      { entity: table.entity },
    );
  }
}

/** The source's tables and columns that the model does not know. */
export async function outsideModel({ provider, transaction, schema, history }: Side): Promise<CopyResult['notCopied']> {
  const isSame = (a: string, b: string): boolean => provider.naming.keyOf(a) === provider.naming.keyOf(b);
  return (await provider.copy.tables(transaction)).flatMap((live) => {
    const isIt = ({ name, namespace }: TableName): boolean =>
      isSame(name, live.name) && (namespace === undefined ? live.isVisible : namespace === live.namespace);
    if (isIt(history)) return [];
    const table = live.namespace === undefined ? live.name : `${live.namespace}.${live.name}`;
    const known = schema.tables.find(isIt);
    if (!known) return [{ table }];
    return live.columns
      .filter((column) => !known.columns.some(({ name }) => isSame(name, column)))
      .map((column) => ({ table, column }));
  });
}
