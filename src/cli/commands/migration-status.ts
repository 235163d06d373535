import { isBrackishError } from '../../errors.ts';
import { mappingOf } from '../../mapping/mapping.ts';
import type { MigrationStatus } from '../../migrations/index.ts';
import { resolveConnection, withDatabase, type ConnectionOptions } from '../connection/index.ts';
import { loadProject } from '../project/config.ts';
import { printResult, withProgress, type OutputOptions } from '../terminal/output.ts';
import { loadMergingModel } from './project-model.ts';

export interface StatusOptions extends ConnectionOptions, OutputOptions {
  config?: string;
}

const MEANINGS = {
  changed: 'changed: edited after it was applied. Undo the edit, and put the change in a new migration.',
  unknown: 'unknown: in the database, but not in this project. Get the code that has it.',
};

export async function showStatus(options: StatusOptions): Promise<void> {
  const project = await loadProject(options.config);
  const target = resolveConnection(options, project);
  const { provider } = target.connection;
  const model = await loadMergingModel(project);

  const found = await withProgress('Still reading the history', () =>
    withDatabase(model, target, 'read', (db) => db.migrations.status()),
  ).catch((error: unknown) => {
    if (!isBrackishError(error, 'DATABASE_NOT_FOUND')) throw error;
  });
  const migrations: MigrationStatus[] =
    found ?? mappingOf(model, provider).migrations.map(({ name }) => ({ name, state: 'pending' }));
  const pending = migrations.filter(({ state }) => state === 'pending').length;

  const database = String(target.connection);
  printResult(options, { provider, database, exists: found !== undefined, pending, migrations }, [
    `${database} (${target.source})${found ? '' : ' does not exist yet'}`,
    ...migrations.map(({ name, state, appliedAt }) => `  ${state}  ${name}  ${appliedAt?.toJSON() ?? ''}`.trimEnd()),
    ...Object.entries(MEANINGS).flatMap(([state, text]) => (migrations.some((one) => one.state === state) ? text : [])),
    pending > 0 ? `${pending} pending. Run migration:up.` : 'Nothing is pending.',
  ]);
}
