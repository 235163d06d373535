import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Mapping } from '../../mapping/mapping.ts';
import { digestOf } from '../../schema/diff/snapshot.ts';
import { hasSameSql, isEdited, refuseForgottenRenames } from '../../schema/rebase/edits.ts';
import type { Replanned } from '../../schema/rebase/replan.ts';
import { Evaluator } from '../../schema/script/evaluate.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { renderMigration } from './render.ts';
import { renderSnapshot, snapshotPath } from './snapshot.ts';

export interface RebasedFiles {
  file: string;
  written: [path: string, text: string][];
  removed: string[];
  /** What became of code that a person wrote: `kept` in the migration, or `copied` to `copy`. */
  edits: 'none' | 'kept' | 'copied';
  copy: string | undefined;
  warning: string | undefined;
}

/** The files of one migration in its new place. It writes none. */
export async function rebasedFiles(
  step: Replanned,
  place: { folder: string; name: string; previous: string | null },
  mapping: Mapping,
): Promise<RebasedFiles> {
  const { folder, name, previous } = place;
  const { snapshot, plan, flags } = step;
  const [old, file] = [join(folder, `${step.name}.ts`), join(folder, `${name}.ts`)];
  const source = readFileSync(old, 'utf8');
  const entry = mapping.migrations.find((one) => one.name === step.name);
  const hasEdits = await isEdited(step, source, entry, new Evaluator(mapping));
  const isBlank = plan.up.length === 0 && snapshot.generated === digestOf([]);
  const isKept = isBlank || (hasEdits && hasSameSql(step));
  if (!isKept || flags.allowDataLoss) refuseForgottenRenames(step, source);
  const copy = hasEdits && !isKept ? freePath(`${old}.before-rebase`) : undefined;

  // A file that stays keeps its digests, so that a squash and the next rebase still see its edits.
  const { text, digests } = isKept ? { text: source, digests: {} } : renderMigration(plan);
  const written: RebasedFiles['written'] = [
    [file, text],
    [snapshotPath(folder, name), renderSnapshot({ ...snapshot, previous, schema: plan.after, flags, ...digests })],
  ];
  if (copy !== undefined) written.push([copy, source]);
  const warning =
    copy === undefined
      ? `${shownPath(file)} was written or edited by hand, and is kept as it is. Check that it fits the migrations before it.`
      : `${shownPath(file)} is generated anew, but the old file seems to have been edited by hand. It is kept as ` +
        `${shownPath(copy)}: carry your edits over, then delete that copy.`;
  return {
    file,
    written,
    removed: name === step.name ? [] : [old, snapshotPath(folder, step.name)],
    edits: !hasEdits ? 'none' : isKept ? 'kept' : 'copied',
    copy,
    warning: hasEdits ? warning : undefined,
  };
}

function freePath(path: string): string {
  let free = path;
  for (let count = 2; existsSync(free); count++) free = `${path}-${count}`;
  return free;
}
