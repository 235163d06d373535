import { mappingOf } from '../../mapping/mapping.ts';
import { fullName } from '../../migrations/full-name.ts';
import { resolveConnection, withDatabase, type ConnectionOptions } from '../connection/index.ts';
import { loadProject } from '../project/config.ts';
import { printResult, progress, withProgress, type OutputOptions } from '../terminal/output.ts';
import { loadAppModel } from './project-model.ts';

export interface UpOptions extends ConnectionOptions, OutputOptions {
  to?: string;
  config?: string;
}

export async function migrateUp(options: UpOptions): Promise<void> {
  const project = await loadProject(options.config);
  const target = resolveConnection(options, project);
  const { provider } = target.connection;
  const model = await loadAppModel(project);
  // Before connecting, so that a mistyped name creates no database.
  const to = options.to === undefined ? undefined : fullName(options.to, mappingOf(model, provider).migrations);

  const database = String(target.connection);
  progress(`Migrating ${database} (${target.source})`);
  const applied = await withDatabase(model, target, 'create', (db) =>
    withProgress('Still migrating', () => db.migrations.up({ to })),
  );
  printResult(
    options,
    { provider, database, applied },
    applied.length > 0 ? applied.map((name) => `Applied ${name}`) : 'There is nothing to apply.',
  );
}
