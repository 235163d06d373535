import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrackishError, messageOf } from '../../errors.ts';
import type { ProviderName } from '../../model/options.ts';
import type { Snapshot } from '../../schema/diff/snapshot.ts';
import { shownPath } from '../terminal/shown-path.ts';

const FORMAT = 1;

export function snapshotPath(folder: string, name: string): string {
  return join(folder, 'snapshots', `${name}.json`);
}

export function renderSnapshot({ provider, previous, history, schema, generated, source, flags }: Snapshot): string {
  const data = { format: FORMAT, provider, previous, generated, source, flags, history, schema };
  return `${JSON.stringify(data, null, 2)}\n`;
}

export function readSnapshot(path: string, provider: ProviderName): Snapshot {
  const fault = (problem: string, mend = 'Restore it from version control.'): BrackishError =>
    new BrackishError('MIGRATION_INVALID', `The snapshot ${shownPath(path)} ${problem}. ${mend}`);
  let data: (Partial<Snapshot> & { format?: unknown }) | null;
  try {
    data = JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, '')) as typeof data;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw fault(`cannot be read (${messageOf(error)})`);
    throw fault(
      'is missing',
      'Restore it from version control. Start a hand-written migration with --blank, which writes one.',
    );
  }
  if (typeof data?.format === 'number' && data.format > FORMAT) {
    throw fault(`has format ${data.format}, which is newer than this Brackish reads`, 'Upgrade Brackish.');
  }
  const { previous, history, schema, generated, source, flags } = data ?? {};
  const isWhole = previous !== undefined && history && Array.isArray(schema?.tables) && Array.isArray(schema.views);
  const hasBadFlags = flags !== undefined && !Array.isArray(flags?.rename);
  if (data?.format !== FORMAT || !isWhole || hasBadFlags) throw fault('is not one that Brackish wrote');
  if (data.provider !== provider) throw fault(`is for ${data.provider}, not ${provider}`);
  return { provider, previous, history, schema, generated, source, flags };
}
