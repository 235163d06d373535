import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrackishError, isBrackishError, messageOf } from '../../errors.ts';
import type { Model } from '../../index.ts';
import { readHistory } from '../../migrations/history.ts';
import {
  configuredConnections,
  resolveConnection,
  withDatabase,
  type ConnectionOptions,
  type ResolvedConnection,
} from '../connection/index.ts';
import type { MigrationSet } from '../files/migration-set.ts';
import { renderIndex } from '../files/render.ts';
import { snapshotPath } from '../files/snapshot.ts';
import { deleteWith, writeFiles } from '../files/write-files.ts';
import { loadProject, type Project } from '../project/config.ts';
import { importExtensionOf } from '../project/import-extension.ts';
import { confirm, printResult, progress, withProgress, type OutputOptions } from '../terminal/output.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { loadModelWith, setsOf } from './project-model.ts';

export interface RemoveOptions extends ConnectionOptions, OutputOptions {
  yes?: boolean;
  config?: string;
}

interface Findings {
  checked: { database: string; provider: string }[];
  unchecked: { source: string; reason: string }[];
}

export async function removeMigration(options: RemoveOptions): Promise<void> {
  const project = await loadProject(options.config);
  const sets = setsOf(project);
  const chosen = sets.filter(({ provider }) => (options.provider ?? provider) === provider);
  const name = chosen
    .flatMap(({ names }) => names)
    .sort()
    .at(-1);
  if (name === undefined) throw new BrackishError('INVALID_ARGUMENT', 'There is no migration to remove.');
  const holders = chosen.filter(({ names }) => names.includes(name));
  const without = (set: MigrationSet): string[] => set.names.filter((other) => other !== name);

  // Without the migration, whose file may be the very thing that does not load.
  const model = await loadModelWith(
    project,
    sets.map((set) => ({ ...set, names: without(set) })),
  );
  const { checked, unchecked } = await withProgress('Still checking the databases', () =>
    refuseIfApplied(name, holders, model, project, options),
  );
  for (const { source, reason } of unchecked) progress(`Could not check ${source}: ${reason}`);
  if (unchecked.length > 0) {
    const sources = unchecked.map(({ source }) => source).join(', ');
    await confirm(`Remove ${name}, though ${sources} could not be checked and may have it?`, options);
  }
  const fileOf = ({ folder }: MigrationSet): string => join(folder, `${name}.ts`);
  if (holders.some((set) => /\breplaces\b[^=\n]*=/.test(readFileSync(fileOf(set), 'utf8')))) {
    await confirm(`Remove ${name}, which is a squash and stands for every migration before it?`, options);
  }

  const files = holders
    .flatMap((set) => [fileOf(set), snapshotPath(set.folder, name)])
    .filter((path) => existsSync(path));
  const extension = importExtensionOf(project.modelFile);
  deleteWith(files, () => writeFiles(new Map(holders.map((set) => [set.index, renderIndex(without(set), extension)]))));

  const unnamed = holders
    .map(({ provider }) => provider)
    .filter((one) => !checked.some(({ provider }) => provider === one));
  const removed = files.map(shownPath);
  printResult(options, { name, removed, checked, unchecked, uncheckedProviders: unnamed }, [
    ...removed.map((file) => `Removed ${file}`),
    ...checked.map(({ database }) => `Checked ${database}, which does not have it.`),
    ...unnamed.map(
      (provider) => `Note: No ${provider} database was checked. One that has this migration will not open.`,
    ),
  ]);
}

/** Looks in the database that the options name, and in every one that the project does. */
async function refuseIfApplied(
  name: string,
  holders: readonly MigrationSet[],
  model: Model,
  project: Project,
  options: RemoveOptions,
): Promise<Findings> {
  const given = (options.connection ?? options.env) === undefined ? [] : [resolveConnection(options, project)];
  const findings: Findings = { checked: [], unchecked: [] };
  const seen = new Set<string>();
  for (const { source, resolve } of [
    ...given.map((target) => ({ source: target.source, resolve: () => target })),
    ...configuredConnections(project),
  ]) {
    try {
      const target = resolve();
      const [database, { provider }] = [String(target.connection), target.connection];
      if (seen.has(database) || !holders.some((set) => set.provider === provider)) continue;
      seen.add(database);
      if (!(await appliedIn(model, target)).includes(name)) {
        findings.checked.push({ database, provider });
        continue;
      }
    } catch (error) {
      findings.unchecked.push({ source, reason: messageOf(error) });
      continue;
    }
    throw new BrackishError(
      'MIGRATION_INVALID',
      `The database of ${source} has applied ${name}, so nothing was removed. Revert it there with migration:down, ` +
        'or undo it in a new migration.',
      { migration: name },
    );
  }
  return findings;
}

async function appliedIn(model: Model, target: ResolvedConnection): Promise<string[]> {
  try {
    const history = await withDatabase(model, target, 'read', ({ migrationContext: context }) =>
      readHistory(context, context.pool),
    );
    return history.map(({ name }) => name);
  } catch (error) {
    if (isBrackishError(error, 'DATABASE_NOT_FOUND')) return [];
    throw error;
  }
}
