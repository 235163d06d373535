import type { OpenDatabase } from '../../database/database.ts';
import { BrackishError } from '../../errors.ts';
import { mappingOf } from '../../mapping/mapping.ts';
import { fullName } from '../../migrations/full-name.ts';
import { readHistory } from '../../migrations/history.ts';
import { Planner } from '../../migrations/plan.ts';
import { resolveConnection, withDatabase, type ConnectionOptions } from '../connection/index.ts';
import { loadProject } from '../project/config.ts';
import { confirm, printResult, withProgress, type OutputOptions } from '../terminal/output.ts';
import { loadMergingModel } from './project-model.ts';

export interface DownOptions extends ConnectionOptions, OutputOptions {
  to?: string;
  yes?: boolean;
  config?: string;
}

export async function migrateDown(options: DownOptions): Promise<void> {
  const project = await loadProject(options.config);
  const target = resolveConnection(options, project);
  const { provider } = target.connection;
  const model = await loadMergingModel(project);
  const to =
    options.to === '0'
      ? 0
      : options.to === undefined
        ? undefined
        : fullName(options.to, mappingOf(model, provider).migrations);

  const database = String(target.connection);
  const reverted = await withDatabase(model, target, 'write', async (db) => {
    const names = (await revertible(db, to)).join(', ');
    if (names === '') return [];
    await confirm(`Revert ${names} on ${database}? The data in what is dropped will be lost.`, options);
    // A question can stay open for long, and the answer holds only for the migrations that it named.
    if ((await revertible(db, to)).join(', ') !== names) {
      const message = 'Another process has migrated the database meanwhile, so nothing was reverted. Try again.';
      throw new BrackishError('DATA_LOSS_REFUSED', message);
    }
    return withProgress('Still reverting', () => db.migrations.down({ to }));
  });
  printResult(
    options,
    { provider, database, reverted },
    reverted.length > 0 ? reverted.map((name) => `Reverted ${name}`) : 'There is nothing to revert.',
  );
}

async function revertible({ migrationContext: context }: OpenDatabase, to?: string | 0): Promise<string[]> {
  const planner = new Planner(context);
  const history = await readHistory(context, context.pool);
  await planner.check(history, false);
  return planner.revertible(history, to).map(({ name }) => name);
}
