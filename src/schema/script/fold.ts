// Makes the SQL of one migration that stands for several.
import { BrackishError, messageOf } from '../../errors.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import type { MigrationEntry } from '../../model/migration-entry.ts';
import type { Statement } from '../ddl/ddl.ts';
import { EMPTY_SCHEMA } from '../diff/diff-schemas.ts';
import { planMigrations } from '../diff/plan.ts';
import { digestOf, type Snapshot } from '../diff/snapshot.ts';
import { Evaluator } from './evaluate.ts';

export interface Part {
  entry: MigrationEntry;
  snapshot: Snapshot;
}

export interface Folded {
  up: Statement[];
  down: Statement[] | undefined;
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
  const rest: { up: Statement[]; down: Statement[] | undefined }[] = [];
  const [kept, dropped]: [string[], string[]] = [[], []];
  for (const { entry, snapshot } of parts) {
    const up = await sqlOf(entry, 'up').catch((cause: unknown) => {
      if (!allowDataLoss) throw cannotFold(entry.name, provider, cause);
      dropped.push(entry.name);
    });
    if (rest.length === 0 && (!up || digestOf(up) === snapshot.generated)) base = snapshot.schema;
    else if (up) {
      kept.push(entry.name);
      rest.push({ up, down: await sqlOf(entry, 'down').catch(() => undefined) });
    } else {
      rest.push(...planMigrations([{ provider, before: previous, after: snapshot.schema }], { allowDataLoss }));
    }
    previous = snapshot.schema;
  }

  const steps = [...planMigrations([{ provider, before: EMPTY_SCHEMA, after: base }]), ...rest];
  return {
    up: steps.flatMap(({ up }) => up),
    down: steps.every(({ down }) => down) ? steps.toReversed().flatMap(({ down }) => down ?? []) : undefined,
    kept,
    dropped,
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
