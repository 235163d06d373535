import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrackishError } from '../../errors.ts';
import { forkOf } from '../../schema/rebase/branches.ts';
import type { ConnectionOptions } from '../connection/index.ts';
import { branchAdvice, readableLineage, type MigrationSet } from '../files/migration-set.ts';
import { renderIndex } from '../files/render.ts';
import { snapshotPath } from '../files/snapshot.ts';
import { deleteWith, writeFiles } from '../files/write-files.ts';
import { loadProject } from '../project/config.ts';
import { importExtensionOf } from '../project/import-extension.ts';
import { confirm, printResult, type OutputOptions } from '../terminal/output.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { refuseIfApplied } from './applied-migrations.ts';
import { loadModelWith, setsOf } from './project-model.ts';

export interface RemoveOptions extends ConnectionOptions, OutputOptions {
  yes?: boolean;
  config?: string;
}

export async function removeMigration(options: RemoveOptions): Promise<void> {
  const project = await loadProject(options.config);
  const sets = setsOf(project);
  const chosen = sets.filter(({ provider }) => (options.provider ?? provider) === provider);
  chosen.forEach(refuseBranches);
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
  const { checked, unchecked } = await refuseIfApplied(model, project, options, {
    migrations: new Map(holders.map(({ provider }) => [provider, [name]])),
    action: `Remove ${name}`,
    refusal: 'so nothing was removed. Revert it there with migration:down, or undo it in a new migration.',
  });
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

/** After a merge, the last migration by time may be the one that is released. */
function refuseBranches(set: MigrationSet): void {
  const fork = forkOf(readableLineage(set));
  if (fork.length === 0) return;
  throw new BrackishError(
    'MIGRATION_INVALID',
    `${shownPath(set.folder)} has no one last migration, so nothing was removed. ${branchAdvice(fork)} That makes it the last.`,
  );
}
