// Asks at a terminal what --rename and --allow-data-loss would say. Nothing is preselected but stopping.
import { BrackishError } from '../../errors.ts';
import type { Column, Schema } from '../../model/schema.ts';
import type { Pair, SchemaChange } from '../../schema/ddl/ddl.ts';
import { diffSchemas, isPivot } from '../../schema/diff/diff-schemas.ts';
import { lossesOf } from '../../schema/diff/hazards.ts';
import type { Intent } from '../../schema/diff/plan.ts';
import { parseRenames, renamedEntity } from '../../schema/diff/renames.ts';
import { confirm } from './output.ts';

/** Something that the model no longer has, and the `--rename` for each new thing that it could have become. */
export interface Drop {
  subject: string;
  renames: { to: string; text: string }[];
}

/** Gives a rename's text, or nothing for a loss. */
export type Ask = (drop: Drop) => Promise<string | undefined>;

export async function askIntent(steps: readonly Pair<Schema>[], given: Intent, ask: Ask = atTerminal): Promise<Intent> {
  const rename = [...(given.rename ?? [])];
  const lost: string[] = [];
  for (;;) {
    // Anew after each answer: a renamed entity may turn out to have lost a property too.
    const changes = steps.map(({ before, after }) => diffSchemas(before, after, parseRenames(rename)));
    const drop = changes.flatMap((change) => dropsOf(change, rename)).find(({ subject }) => !lost.includes(subject));
    if (!drop) {
      const losses = new Set(changes.flatMap(lossesOf));
      for (const loss of losses) {
        if (!lost.some((subject) => loss.endsWith(` ${subject}`))) await confirm(`Drop ${loss}?`, {});
      }
      return { rename, allowDataLoss: losses.size > 0 };
    }
    const answer = await ask(drop);
    if (answer === undefined) lost.push(drop.subject);
    else if (rename.includes(answer)) return { rename };
    else rename.push(answer);
  }
}

/** Entities first, since their collections follow them. */
function dropsOf({ tables }: SchemaChange, rename: readonly string[]): Drop[] {
  const entities = tables.dropped
    .filter((table) => !isPivot(table))
    .map(({ entity }) => ({
      subject: entity,
      renames: tables.added
        .filter((table) => !isPivot(table))
        .map(({ entity: to }) => ({ to, text: `${entity}=${to}` })),
    }));
  const collections = tables.dropped.filter(isPivot).map(({ entity }) => {
    const [oldOwner = '', ...path] = entity.split('.');
    const owner = renamedEntity(parseRenames(rename), oldOwner).name;
    const added = tables.added.filter((table) => table.entity.startsWith(`${owner}.`));
    return {
      subject: entity,
      renames: added.map(({ entity: to }) => propertyRename(owner, path.join('.'), to.slice(owner.length + 1))),
    };
  });
  const properties = tables.kept
    .filter(({ before }) => !isPivot(before))
    .flatMap(({ before, after, columns }) =>
      propertiesOf(columns.dropped).map((from) => ({
        subject: `${before.entity}.${from}`,
        renames: propertiesOf(columns.added)
          .filter((to) => to !== from)
          .map((to) => propertyRename(after.entity, from, to)),
      })),
    );
  return [...entities, ...collections, ...properties];
}

function propertyRename(entity: string, from: string, to: string): Drop['renames'][number] {
  return { to: `${entity}.${to}`, text: `${entity}.${from}=${to}` };
}

/** Those that hold the user's own values. */
function propertiesOf(columns: readonly Column[]): string[] {
  const stored = columns.filter(({ generated, sortKeyOf }) => generated === undefined && sortKeyOf === undefined);
  return [...new Set(stored.map(({ property }) => property))];
}

async function atTerminal({ subject, renames }: Drop): Promise<string | undefined> {
  const { select } = await import('@clack/prompts');
  const answer = await select({
    message: `${subject} is no longer in the model. What became of it?`,
    options: [
      { value: 'stop', label: 'Stop, and write nothing' },
      ...renames.map(({ to, text }) => ({ value: text, label: `Renamed to ${to}`, hint: 'keeps its data' })),
      { value: 'drop', label: 'Dropped', hint: 'loses its data' },
    ],
    output: process.stderr,
  });
  if (typeof answer === 'string' && answer !== 'stop') return answer === 'drop' ? undefined : answer;
  throw new BrackishError('DATA_LOSS_REFUSED', `What became of ${subject} was left open, so nothing was written.`);
}
