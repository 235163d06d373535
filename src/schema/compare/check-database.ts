import { readHistory } from '../../migrations/history.ts';
import type { MigrationContext } from '../../migrations/index.ts';
import { Planner } from '../../migrations/plan.ts';
import type { Schema } from '../../model/schema.ts';
import { CATALOGS } from '../providers.ts';
import { compareLive } from './compare.ts';
import type { Report } from './findings.ts';
import { reading } from './reading.ts';

const STATES = {
  pending: 'is pending. Run migration:up',
  changed: 'was edited after the database applied it',
  unknown: 'is in the database, and not in the project',
};

/** `schemaAfter` gives a migration's snapshot, if it has one. */
export function checkDatabase(
  context: MigrationContext,
  schemaAfter: (name: string) => Schema | undefined,
): Promise<Report> {
  const provider = context.provider.name;
  return reading(context, async (session) => {
    const status = await new Planner(context).status(await readHistory(context, session));
    // What a pending migration will bring is that migration's finding, and not a difference too.
    const last = status.findLast(({ state }) => state === 'applied' || state === 'changed');
    const schema = (last && schemaAfter(last.name)) ?? context.schema;
    const { differences, handMade } = await compareLive(CATALOGS[provider], session, schema);
    return {
      findings: [
        ...status.flatMap(({ name, state }) =>
          state === 'applied'
            ? []
            : { kind: `${state}-migration`, provider, migration: name, message: `${name} ${STATES[state]}` },
        ),
        ...differences.map(({ kind, table, message }) => ({ kind, provider, table, message })),
      ],
      notes: handMade.map((what) => `The database has the hand-made ${what}.`),
    };
  });
}
