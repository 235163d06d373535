import { BrackishError } from '../../errors.ts';
import type { ProviderName } from '../../model/options.ts';
import type { Schema } from '../../model/schema.ts';
import type { Pair, Section, Statement } from '../ddl/ddl.ts';
import { summaryOf } from '../ddl/wording.ts';
import { DDL } from '../providers.ts';
import { diffSchemas, reversed, usedRenames } from './diff-schemas.ts';
import { conditionsOf, lossesOf, refuseDataLoss, refuseUnknownConversions } from './hazards.ts';
import { parseRenames } from './renames.ts';

/** What the user has said about changes that could be read in two ways. */
export interface Intent {
  rename?: readonly string[];
  allowDataLoss?: boolean;
}

export interface Plan {
  up: Statement[];
  down: Statement[];
  /** The same statements, in steps that each have a comment. */
  sections: { up: Section[]; down: Section[] };
  /** What it changes, in sentences. */
  summary: string[];
  /** What the user should know before running it, in sentences. */
  notes: string[];
}

/** Plans one migration for each provider, or throws before any is planned. It touches no file and no database. */
export function planMigrations<T extends Pair<Schema> & { provider: ProviderName }>(
  steps: readonly T[],
  intent: Intent = {},
): (T & Plan)[] {
  const renames = parseRenames(intent.rename ?? []);
  const diffs = steps.map((step) => ({ step, change: diffSchemas(step.before, step.after, renames) }));
  const changes = diffs.map(({ change }) => change);

  // A mistyped rename beside --allow-data-loss would otherwise drop what it was meant to keep.
  const used = changes.flatMap((change) => usedRenames(change, renames));
  const idle = renames.find((rename) => !used.includes(rename));
  if (idle) {
    const owner = idle.entity === undefined ? '' : `${idle.entity}.`;
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `--rename ${idle.text} matches nothing: the last migration must have ${owner}${idle.from}, and the model ` +
        `${owner}${idle.to}. Use the names of entities and properties, not of tables and columns.`,
    );
  }
  refuseUnknownConversions(changes);
  if (!intent.allowDataLoss) refuseDataLoss(changes);

  return diffs.map(({ step, change }) => {
    const sections = { up: DDL[step.provider].sections(change), down: DDL[step.provider].sections(reversed(change)) };
    return {
      ...step,
      up: sections.up.flatMap(({ statements }) => statements),
      down: sections.down.flatMap(({ statements }) => statements),
      sections,
      summary: summaryOf(change),
      notes: [...lossesOf(change).map((loss) => `This drops ${loss}.`), ...conditionsOf(change)],
    };
  });
}
