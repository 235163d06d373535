import type { Mapping } from '../../mapping/mapping.ts';
import type { Direction } from '../../migrations/context.ts';
import { fullName } from '../../migrations/full-name.ts';
import { ensureHistory, forgetSql, recordSql } from '../../migrations/history.ts';
import { replacedBy } from '../../migrations/squash.ts';
import type { MigrationEntry } from '../../model/migration-entry.ts';
import type { Session } from '../../providers/migration-dialect.ts';
import type { ScriptGuard, ScriptStep } from '../ddl/script.ts';
import { SCRIPT_WRITERS } from '../providers.ts';
import { Evaluator } from './evaluate.ts';

export interface BuiltScript {
  direction: Direction;
  /** In the order in which they run. */
  migrations: string[];
  sql: string;
}

/** A script that takes a database whose last migration is `from` to `to`. Either may be `0`, for no migration. */
export async function buildScript(mapping: Mapping, range: { from?: string; to?: string }): Promise<BuiltScript> {
  const { provider, history, migrations: entries } = mapping;
  const names = entries.map(({ name }) => name);
  const countAt = (name: string): number => (name === '0' ? 0 : names.indexOf(fullName(name, entries)) + 1);
  const [from, to] = [countAt(range.from ?? '0'), range.to === undefined ? names.length : countAt(range.to)];
  const direction = to < from ? 'down' : 'up';
  const chosen = direction === 'up' ? entries.slice(from, to) : entries.slice(to, from).reverse();

  const evaluator = new Evaluator(mapping);
  const place = { provider, history };
  const steps: ScriptStep[] = [];
  const rowsOf = (entry: MigrationEntry): string[] => [...replacedBy(entry), entry.name];
  const start = entries.slice(0, from);
  const applied = start.flatMap(rowsOf);
  for (const entry of chosen) {
    const { name } = entry;
    const { checksum, ...evaluated } = await evaluator.evaluate(entry, direction);
    const isFirst = steps.length === 0;
    steps.push({
      ...evaluated,
      name,
      title: `${direction === 'up' ? 'Applying' : 'Reverting'} ${name}`,
      guards: [
        ...sequenceGuards(mapping, applied, isFirst, direction === 'up' ? name : undefined),
        ...(isFirst ? await editGuards(mapping, start, evaluator) : []),
      ],
      record: direction === 'up' ? recordSql(place, entry, checksum) : forgetSql(place, entry),
      mustKeep: direction === 'up' && entry === entries.at(-1) ? mapping.schema : undefined,
    });
    if (direction === 'up') applied.push(...rowsOf(entry));
    else applied.length -= rowsOf(entry).length;
  }

  const writer = SCRIPT_WRITERS[provider.name];
  const state = (count: number): string => names[count - 1] ?? 'no migration';
  const lines = [
    `-- Takes a ${provider.name} database from ${state(from)} to ${state(to)}.`,
    `-- Run it with: ${writer.usage}`,
    ...writer.lines({ history, schema: mapping.schema, createHistory: await createHistorySql(mapping), steps }),
  ];
  return { direction, migrations: chosen.map(({ name }) => name), sql: lines.join('\n') };
}

/** The history must hold exactly `names`. After the first step, its size and its last name show any change. */
function sequenceGuards(
  { provider, history }: Mapping,
  names: readonly string[],
  isFirst: boolean,
  next: string | undefined,
): ScriptGuard[] {
  const table = provider.tableSql(history);
  const named = (isFirst ? names : names.slice(-1)).map((name) => provider.literal(name));
  const differences = [`(select count(*) from ${table}) <> ${names.length}`];
  if (named.length > 0) {
    differences.push(`(select count(*) from ${table} where name in (${named.join(', ')})) <> ${named.length}`);
  }
  const mend = 'See brackish migration:status, and write the script again with the right --from.';
  const expected = names.length > 0 ? `exactly the migrations up to ${names.at(-1)}` : 'no migration';
  return [
    ...(next === undefined
      ? []
      : [
          {
            condition: `exists (select 1 from ${table} where name = ${provider.literal(next)})`,
            message: `Migration ${next} is already applied. ${mend}`,
          },
        ]),
    { condition: differences.join(' or '), message: `This step needs a database that has ${expected}. ${mend}` },
    {
      condition: `exists (select 1 from ${table} where format > 1)`,
      message: 'The migration history was written by a later version of Brackish. Write the script with that version.',
    },
  ];
}

async function editGuards(
  { provider, history }: Mapping,
  applied: readonly MigrationEntry[],
  evaluator: Evaluator,
): Promise<ScriptGuard[]> {
  const guards: ScriptGuard[] = [];
  for (const entry of applied) {
    const checksum = await evaluator.knownChecksum(entry);
    if (checksum === null) continue;
    // Only checksums of one kind can be compared.
    const [name, kind, sum] = [entry.name, checksum.replace(/[^:]*$/, '%'), checksum].map((text) =>
      provider.literal(text),
    );
    guards.push({
      condition: `exists (select 1 from ${provider.tableSql(history)} where name = ${name} and checksum like ${kind} and checksum <> ${sum})`,
      message: `Migration ${entry.name} was edited after this database applied it. Undo the edit.`,
    });
  }
  return guards;
}

/** What the runner ends with on a database that has nothing. */
async function createHistorySql(mapping: Mapping): Promise<string> {
  let last = '';
  const empty: Pick<Session, 'run'> = {
    run(sql) {
      last = sql;
      return Promise.resolve({ rows: [], affected: 0 });
    },
  };
  await ensureHistory(mapping, empty as Session);
  return last;
}
