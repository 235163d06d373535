// Tells what a person did to a migration's file, and what its flags were where its snapshot does not say.
import { BrackishError, isBrackishError } from '../../errors.ts';
import type { MigrationEntry } from '../../model/migration-entry.ts';
import type { Statement } from '../ddl/ddl.ts';
import { digestOf, sourceDigestOf } from '../diff/snapshot.ts';
import type { Evaluator } from '../script/evaluate.ts';
import type { Replanned } from './replan.ts';

const STRING = /`[^`\\]*(?:\\[^][^`\\]*)*`|'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"/g;
const STOCK_COMMENT = /\/\/ (?:Nothing changes on this provider|Add statements with this\.addSql\(sql\))\.\r?$/gm;
const STOCK_WORDS =
  'import Migration from export default class extends override async up down Promise void this addSql join'.split(' ');

/** In doubt, it says yes. */
export async function isEdited(
  { snapshot, original }: Replanned,
  source: string,
  entry: MigrationEntry | undefined,
  evaluator: Evaluator,
): Promise<boolean> {
  if (snapshot.source !== undefined) return sourceDigestOf(source) !== snapshot.source;
  // Older snapshots have a digest of `up` alone, and their files held nothing but statements.
  const words =
    source
      .replace(STOCK_COMMENT, '')
      .replace(STRING, '')
      .match(/\w+|\//g) ?? [];
  if (!entry || !original || words.some((word) => !STOCK_WORDS.includes(word))) return true;
  const digest = async (direction: 'up' | 'down'): Promise<string> =>
    digestOf((await evaluator.evaluate(entry, direction)).statements.map(({ sql }) => sql));
  try {
    return (await digest('up')) !== snapshot.generated || (await digest('down')) !== digestOf(original.down);
  } catch (error) {
    if (isBrackishError(error)) return true;
    throw error;
  }
}

/** Whether the other branch makes no difference to its SQL, so that a file with edits can stay as it is. */
export function hasSameSql({ plan, original, snapshot }: Replanned): boolean {
  if (!original) return plan.up.length === 0 && snapshot.generated === digestOf([]);
  return JSON.stringify([plan.up, plan.down]) === JSON.stringify([original.up, original.down]);
}

/** Without this, a forgotten `--rename` would drop what the migration kept, or leave swapped names as they were. */
export function refuseForgottenRenames({ name, snapshot, plan, original }: Replanned, source: string): void {
  if (snapshot.flags || !original) return;
  const planned = renamesIn([...original.up, ...plan.up]);
  const [forgotten] = renamesIn([source.split(/\bdown\(\)/)[0] ?? '']).filter((one) => !planned.includes(one));
  if (forgotten === undefined) return;
  throw new BrackishError(
    'DATA_LOSS_REFUSED',
    `${name} renames ${forgotten}, and would no longer, so nothing was changed. Its snapshot is from a Brackish that did ` +
      'not record flags. Give again each --rename that it was created with.',
    { migration: name },
  );
}

/** The old names of the tables and columns that are renamed, apart from working copies. */
function renamesIn(statements: readonly Statement[]): string[] {
  const text = statements
    .flat()
    .join('\n')
    .replace(/["`\\]/g, '');
  const names = [...text.matchAll(/alter table (\S+) rename (?:column (\S+) )?to /g)].map((m) => m[2] ?? m[1] ?? '');
  return names.filter((name) => !name.includes('__'));
}
