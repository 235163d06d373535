// Asks at a terminal what --rename and --allow-data-loss would say. Nothing is preselected but stopping.
import { BrackishError } from '../../errors.ts';
import type { Schema } from '../../model/schema.ts';
import type { Pair } from '../../schema/ddl/ddl.ts';
import { carry } from '../../schema/diff/carry.ts';
import { diffSchemas, type ModelChange } from '../../schema/diff/diff-schemas.ts';
import { isPivot } from '../../schema/diff/guessed-entities.ts';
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
      const losses = new Set(changes.flatMap((change) => lossesOf(carry(change))));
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
function dropsOf(change: ModelChange, rename: readonly string[]): Drop[] {
  const { losses, newcomers } = carry(change);
  const lost = (start: string): string[] =>
    losses.flatMap((loss) => (loss.startsWith(start) && !loss.includes(',') ? loss.slice(start.length) : []));
  const pivots = change.tables.added.filter(isPivot).map(({ entity }) => entity);
  const newEntities = newcomers.filter((name) => !name.includes('.'));
  const within = (subject: string, names: readonly string[], others: readonly string[] = []): Drop => {
    const [oldOwner = '', ...path] = subject.split('.');
    const owner =
      change.entities.kept.find(({ before }) => before.name === oldOwner)?.after.name ??
      renamedEntity(parseRenames(rename), oldOwner).name;
    const own = Array.from(
      new Set(names.flatMap((name) => (name.startsWith(`${owner}.`) ? name.slice(owner.length + 1) : []))),
    );
    const from = path.join('.');
    const renames = own.filter((to) => to !== from).map((to) => propertyRename(owner, from, to));
    return { subject, renames: [...renames, ...others.map((to) => ({ to, text: `${owner}.${from}=${to}` }))] };
  };
  const [rows, properties] = [lost('every row of '), newcomers.filter((name) => !pivots.includes(name))];
  const linking = newEntities.filter(
    (name) => (change.entities.after.find((entity) => entity.name === name)?.relations.length ?? 0) > 1,
  );
  return [
    ...rows
      .filter((name) => !name.includes('.'))
      .map((subject) => ({ subject, renames: newEntities.map((to) => ({ to, text: `${subject}=${to}` })) })),
    ...rows.filter((name) => name.includes('.')).map((subject) => within(subject, pivots, linking)),
    ...lost('the values of ').map((subject) => within(subject, properties)),
  ];
}

function propertyRename(entity: string, from: string, to: string): Drop['renames'][number] {
  return { to: `${entity}.${to}`, text: `${entity}.${from}=${to}` };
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
