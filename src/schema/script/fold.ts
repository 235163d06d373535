// Makes the SQL of one migration that stands for several.
import { BrackishError, messageOf } from '../../errors.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import type { MigrationEntry } from '../../model/migration-entry.ts';
import { section, type Section } from '../ddl/ddl.ts';
import { EMPTY_SCHEMA } from '../diff/diff-schemas.ts';
import { planMigrations } from '../diff/plan.ts';
import { digestOf, type Snapshot } from '../diff/snapshot.ts';
import { Evaluator } from './evaluate.ts';

export interface Part {
  entry: MigrationEntry;
  snapshot: Snapshot;
}

interface Step {
  sections: { up: Section[]; down: Section[] | undefined };
  summary: string[];
  notes: string[];
}

export interface Folded extends Step {
  /** The migrations whose own SQL is kept. */
  kept: string[];
  /** The migrations of which only the change to the model is kept. */
  dropped: string[];
}

/**
 * Generated migrations say nothing that a snapshot does not, so the first run of them becomes plain `create` statements.
 * Hand-written SQL may seed rows or add a trigger, which later migrations then carry along: from there on, all is kept.
 */
export async function fold(mapping: Mapping, parts: readonly Part[], allowDataLoss: boolean): Promise<Folded> {
  const evaluator = new Evaluator(mapping);
  const provider = mapping.provider.name;
  const sqlOf = async (entry: MigrationEntry, direction: 'up' | 'down'): Promise<string[]> => {
    const { statements, transactional } = await evaluator.evaluate(entry, direction);
    if (!transactional) throw new Error('It runs outside a transaction.');
    return statements.map(({ sql }) => sql);
  };

  let base = EMPTY_SCHEMA;
  let previous = EMPTY_SCHEMA;
  const rest: Step[] = [];
  const [kept, dropped]: [string[], string[]] = [[], []];
  for (const { entry, snapshot } of parts) {
    const up = await sqlOf(entry, 'up').catch((cause: unknown) => {
      if (!allowDataLoss) throw cannotFold(entry.name, provider, cause);
      dropped.push(entry.name);
    });
    if (rest.length === 0 && (!up || digestOf(up) === snapshot.generated)) base = snapshot.schema;
    else if (up) {
      kept.push(entry.name);
      rest.push(keptStep(entry.name, up, await sqlOf(entry, 'down').catch(() => undefined)));
    } else {
      rest.push(...planMigrations([{ provider, before: previous, after: snapshot.schema }], { allowDataLoss }));
    }
    previous = snapshot.schema;
  }

  const steps: Step[] = [...planMigrations([{ provider, before: EMPTY_SCHEMA, after: base }]), ...rest];
  const downs = steps.map(({ sections }) => sections.down).reverse();
  return {
    sections: {
      up: steps.flatMap(({ sections }) => sections.up),
      down: downs.every((down) => down !== undefined) ? downs.flat() : undefined,
    },
    summary: steps.flatMap(({ summary }) => summary),
    notes: [
      ...steps.flatMap(({ notes }) => notes),
      ...dropped.map((name) => `It leaves out what ${name} did by hand.`),
      'A database that has only some of the migrations that it replaces fails with DATABASE_TOO_OLD.',
    ],
    kept,
    dropped,
  };
}

function keptStep(name: string, up: string[], down: string[] | undefined): Step {
  return {
    sections: { up: section(`From ${name}.`, up), down: down && section(`Revert ${name}.`, down) },
    summary: [`Runs the SQL of ${name}.`],
    notes: [],
  };
}

function cannotFold(name: string, provider: string, cause: unknown): BrackishError {
  return new BrackishError(
    'DATA_LOSS_REFUSED',
    `On ${provider}, ${name} is not plain SQL in a transaction, so a squash cannot hold it. Nothing was changed. Fold only the ` +
      'migrations before it with --to, or add --allow-data-loss if a new database does not need what it did by hand. ' +
      `(${messageOf(cause).split('. ')[0]})`,
    { migration: name, cause },
  );
}
