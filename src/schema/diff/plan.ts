import { isDeepStrictEqual } from 'node:util';
import { BrackishError } from '../../errors.ts';
import type { ProviderName } from '../../model/options.ts';
import type { Schema } from '../../model/schema.ts';
import type { Pair, Section, Statement } from '../ddl/ddl.ts';
import { summaryOf } from '../ddl/wording.ts';
import { DDL } from '../providers.ts';
import { carry, carryBack } from './carry.ts';
import { diffSchemas, usedRenames } from './diff-schemas.ts';
import type { DescribedSchema } from './entities.ts';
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
  const carried = diffs.map(({ step, change }) => ({ step, change, forward: carry(change) }));
  refuseUnknownConversions(carried.map(({ forward }) => forward));
  if (!intent.allowDataLoss) refuseDataLoss(carried.map(({ forward }) => forward));

  return carried.map(({ step, change, forward }) => {
    const ddl = DDL[step.provider];
    const sections = { up: ddl.sections(forward.change), down: ddl.sections(carryBack(change).change) };
    return {
      ...step,
      up: sections.up.flatMap(({ statements }) => statements),
      down: sections.down.flatMap(({ statements }) => statements),
      sections,
      summary: [...summaryOf(forward.change), ...forward.summary],
      notes: [...lossesOf(forward).map((loss) => `This drops ${loss}.`), ...conditionsOf(forward)],
    };
  });
}

/**
 * Whether the entities differ in a way that a later migration has to know of, even if no SQL changes now. Without a
 * snapshot of a property's new name, a later change would seem a drop.
 */
export function needsSnapshot(before: DescribedSchema, after: DescribedSchema): boolean {
  const owners = ({ tables }: Schema): string[] =>
    tables
      .flatMap((table) => table.columns.map((column) => JSON.stringify([table.entity, column.property, column.name])))
      .sort();
  // The inverse side of a relation stores nothing, and a snapshot that lacks it is read with that in mind.
  const meanings = ({ entities = [] }: DescribedSchema): unknown =>
    entities.map(({ collections = [], relations = [], ...entity }) => ({
      ...entity,
      parts: [...relations, ...collections.filter(({ isOwner }) => isOwner)]
        .map((part) => JSON.stringify({ ...part, inverse: undefined }))
        .sort(),
    }));
  const isDescribed = before.entities && after.entities;
  return (
    !isDeepStrictEqual(owners(before), owners(after)) ||
    Boolean(isDescribed && !isDeepStrictEqual(meanings(before), meanings(after)))
  );
}
