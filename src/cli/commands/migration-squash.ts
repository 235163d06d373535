import { join } from 'node:path';
import { BrackishError } from '../../errors.ts';
import { mappingOf } from '../../mapping/mapping.ts';
import { fullName } from '../../migrations/full-name.ts';
import { replacedBy } from '../../migrations/squash.ts';
import type { ProviderName } from '../../model/options.ts';
import { fold } from '../../schema/script/fold.ts';
import { lastSnapshot } from '../files/migration-set.ts';
import { renderIndex, renderSquash } from '../files/render.ts';
import { readSnapshot, renderSnapshot, snapshotPath } from '../files/snapshot.ts';
import { deleteWith, writeFiles } from '../files/write-files.ts';
import { loadProject } from '../project/config.ts';
import { importExtensionOf } from '../project/import-extension.ts';
import { confirm, printResult, type OutputOptions } from '../terminal/output.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { loadModelWith, setsOf } from './project-model.ts';

export interface SquashOptions extends OutputOptions {
  to?: string;
  provider?: ProviderName;
  allowDataLoss?: boolean;
  yes?: boolean;
  config?: string;
}

export async function squash(options: SquashOptions): Promise<void> {
  const project = await loadProject(options.config);
  const sets = setsOf(project);
  const model = await loadModelWith(project, sets);
  const chosen = sets
    .filter(({ provider }) => (options.provider ?? provider) === provider)
    .map((set) => ({ ...set, mapping: mappingOf(model, set.provider) }));
  const known = new Map(chosen.flatMap(({ mapping }) => mapping.migrations).map((entry) => [entry.name, entry]));
  const to = options.to === undefined ? undefined : fullName(options.to, [...known.values()]);

  const written = new Map<string, string>();
  const removed: string[] = [];
  const squashes = [];
  for (const set of chosen) {
    const { provider, folder, index, names, mapping } = set;
    lastSnapshot(set);
    const parts = mapping.migrations
      .filter(({ name }) => names.includes(name) && (to === undefined || name <= to))
      .map((entry) => ({ entry, snapshot: readSnapshot(snapshotPath(folder, entry.name), provider) }));
    const last = parts.at(-1);
    if (!last || parts.length < 2) continue;

    const { name } = last.entry;
    const { kept, dropped, ...contents } = await fold(mapping, parts, options.allowDataLoss === true);
    const replaces = parts.flatMap(({ entry }) => [...replacedBy(entry), entry.name]).slice(0, -1);
    const { text, digests } = renderSquash(replaces, { provider, ...contents });
    const generated = kept.length === 0 ? digests.generated : undefined;
    const { history, schema } = last.snapshot;
    const gone = parts.slice(0, -1).map(({ entry }) => entry.name);
    const left = names.filter((other) => !gone.includes(other));
    const file = join(folder, `${name}.ts`);
    written.set(file, text);
    written.set(snapshotPath(folder, name), renderSnapshot({ provider, previous: null, history, schema, generated }));
    written.set(index, renderIndex(left, importExtensionOf(project.modelFile)));
    removed.push(...gone.flatMap((other) => [join(folder, `${other}.ts`), snapshotPath(folder, other)]));
    squashes.push({ provider, name, file: shownPath(file), replaces, kept, dropped });
  }

  const [first] = squashes;
  if (!first) throw new BrackishError('INVALID_ARGUMENT', 'There are not two migrations to fold.');
  await confirm(
    `Fold the migrations up to ${first.name}? Databases that have not yet applied that one will no longer open.`,
    options,
  );
  deleteWith(removed, () => writeFiles(written));
  printResult(
    options,
    { squashes, removed: removed.map(shownPath) },
    squashes.flatMap(({ file, replaces, kept, dropped }) => [
      `Folded ${replaces.length + 1} migrations into ${file}`,
      ...kept.slice(0, 1).map((name) => `  It keeps the SQL from ${name} on, since that one is hand-written.`),
      ...dropped.map((name) => `  It leaves out what ${name} did by hand.`),
    ]),
  );
}
