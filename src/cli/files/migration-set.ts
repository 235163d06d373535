import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrackishError, isBrackishError } from '../../errors.ts';
import type { ProviderName } from '../../model/options.ts';
import type { Snapshot } from '../../schema/diff/snapshot.ts';
import { forkOf, type Lineage } from '../../schema/rebase/branches.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { MIGRATION_NAME } from './names.ts';
import { readSnapshot, snapshotPath } from './snapshot.ts';

/** One provider's folder. Its files are the truth, and `index.ts` is written from them. */
export interface MigrationSet {
  provider: ProviderName;
  folder: string;
  index: string;
  /** In the order in which they run. */
  names: string[];
}

export function readSet(migrationsFolder: string, provider: ProviderName): MigrationSet {
  const folder = join(migrationsFolder, provider);
  const files = (existsSync(folder) ? readdirSync(folder) : []).filter((file) =>
    /^\d.*(?<!\.(d|test|spec))\.ts$/.test(file),
  );
  const names = files.map((file) => file.slice(0, -'.ts'.length)).sort();
  const stray = names.find((name) => !MIGRATION_NAME.test(name));
  if (stray !== undefined) {
    throw new BrackishError(
      'MIGRATION_INVALID',
      `${shownPath(join(folder, stray))}.ts is not named like a migration (20261220010203_add_habitat.ts). Rename or move it.`,
    );
  }
  return { provider, folder, index: join(folder, 'index.ts'), names };
}

export function readIndex({ index }: MigrationSet): string | undefined {
  return existsSync(index) ? readFileSync(index, 'utf8') : undefined;
}

/**
 * The schema that the set leads to. A migration that was not generated on top of the one before it knows nothing of
 * that one's columns, and its rebuild of a table would drop them.
 */
export function lastSnapshot(set: MigrationSet): Snapshot | undefined {
  const { provider, folder, names } = set;
  let last: Snapshot | undefined;
  for (const [position, name] of names.entries()) {
    last = readSnapshot(snapshotPath(folder, name), provider);
    const before = names[position - 1] ?? null;
    if (last.previous === before) continue;
    const fork = forkOf(readableLineage(set));
    const advice =
      fork.length > 0
        ? branchAdvice(fork)
        : 'Restore what is missing from version control. If it is gone on purpose, as after a squash on another branch, ' +
          'run `brackish migration:rebase <name>` with the first migration that is not released.';
    throw new BrackishError(
      'MIGRATION_INVALID',
      `In ${shownPath(folder)}, ${name} was generated after ${last.previous ?? 'no other migration'} but now follows ` +
        `${before ?? 'none'}. ${advice} Never delete or rename a released migration. If all are released, correct ` +
        `"previous" and "schema" in their snapshots.`,
      { migration: name },
    );
  }
  return last;
}

export function branchAdvice(fork: readonly string[]): string {
  return (
    `${fork.join(' and ')} come from different branches. Run \`brackish migration:rebase <name>\` with the one that is ` +
    'not released, whatever its time.'
  );
}

/** Leaves out the migrations whose snapshots cannot be read. */
export function readableLineage({ provider, folder, names }: MigrationSet): Lineage {
  const lineage = new Map<string, string | null>();
  for (const name of names) {
    try {
      lineage.set(name, readSnapshot(snapshotPath(folder, name), provider).previous);
    } catch (error) {
      if (!isBrackishError(error, 'MIGRATION_INVALID')) throw error;
    }
  }
  return lineage;
}
