// Plans migrations again on top of others, with the flags that they were generated with.
import { isDeepStrictEqual } from 'node:util';
import { BrackishError, isBrackishError } from '../../errors.ts';
import type { ProviderName } from '../../model/options.ts';
import type { Schema } from '../../model/schema.ts';
import { changesBetween } from '../compare/schema-changes.ts';
import type { Pair } from '../ddl/ddl.ts';
import { carry } from '../diff/carry.ts';
import { diffSchemas, EMPTY_SCHEMA, usedRenames } from '../diff/diff-schemas.ts';
import type { DescribedSchema } from '../diff/entities.ts';
import { lossesOf } from '../diff/hazards.ts';
import { needsSnapshot, planMigrations, type Intent, type Plan } from '../diff/plan.ts';
import { parseRenames, renamedEntity } from '../diff/renames.ts';
import { digestOf, type Flags, type Snapshot } from '../diff/snapshot.ts';
import { withEntityNames } from './merge-entities.ts';
import { mergeSchemas, type Merged } from './merge-schemas.ts';

export interface Rebase {
  provider: ProviderName;
  /** Of every migration in the set, in the order in which they ran so far. */
  snapshots: ReadonlyMap<string, Snapshot>;
  /** In their new order. */
  moving: readonly string[];
  model: Schema;
  /** From the command line. */
  given: Intent;
}

export interface Replanned {
  name: string;
  snapshot: Snapshot;
  plan: Plan & Pair<Schema> & { provider: ProviderName };
  flags: Flags;
  /** Its plan on the branch that it came from, if that can still be had. */
  original: Plan | undefined;
  /** The entities of which it takes something from the model. */
  settled: string[];
}

export function replan(rebase: Rebase): Replanned[] {
  const { provider, snapshots, moving, model, given } = rebase;
  let before = [...snapshots].findLast(([name]) => !moving.includes(name))?.[1].schema ?? EMPTY_SCHEMA;
  let offered = given.rename ?? [];
  return moving.flatMap((name) => {
    const snapshot = snapshots.get(name);
    if (!snapshot) return [];
    const base = snapshot.previous === null ? EMPTY_SCHEMA : snapshots.get(snapshot.previous)?.schema;
    const now = entityNamesAfter(rebase, name);
    const { schema, settled, tooEarly } = targetOf(rebase, name, snapshot, { base, theirs: before }, now);
    if (tooEarly.length > 0) throw entangled(name, tooEarly);
    // Where a snapshot does not describe its entities, the merge had to guess what the model knows.
    const isGuessed = [before, snapshot.schema].some(({ entities }: DescribedSchema) => !entities);
    const isModel = changesBetween(schema, model).length === 0 && (isGuessed || !needsSnapshot(schema, model));
    const step = { provider, before, after: isModel ? model : schema };
    before = step.after;

    const recorded = snapshot.flags?.rename ?? [];
    const followed = parseEach(recorded).map(({ entity, from, to }) =>
      entity === undefined ? `${now(from)}=${to}` : `${now(entity)}.${from}=${to}`,
    );
    const old = base && { provider, before: base, after: snapshot.schema };
    const oldRename = snapshot.flags || !old ? recorded : usable(old, offered);

    // The recorded flag covers what the migration dropped then, and not what the other branch has added since.
    const agreed = old && snapshot.flags?.allowDataLoss ? lossesWith(old, oldRename) : [];
    const unagreed = (some: readonly string[]): string[] =>
      lossesWith(step, some).filter((loss) => !agreed.includes(loss));
    let rename = usable(step, [...recorded, ...followed]);
    if (!snapshot.flags || unagreed(rename).length > 0) rename = usable(step, [...offered, ...rename]);
    // In a later migration the same names may mean other things.
    offered = offered.filter((text) => !rename.includes(text));
    if (unagreed(rename).length > 0 && !given.allowDataLoss) throw needsFlags(name, snapshot, unagreed(rename));

    const flags = { rename, allowDataLoss: lossesWith(step, rename).length > 0 };
    const original = old && planIfPossible(old, oldRename);
    return planMigrations([step], flags).map((plan) => ({ name, snapshot, plan, flags, original, settled }));
  });
}

function targetOf(
  { snapshots, model }: Rebase,
  name: string,
  { schema: own, generated, flags }: Snapshot,
  { base, theirs }: { base: Schema | undefined; theirs: Schema },
  now: (entity: string) => string,
): Merged {
  let [tip, end] = [name, own];
  for (const [next, snapshot] of snapshots) if (snapshot.previous === tip) [tip, end] = [next, snapshot.schema];
  const [mine, last] = [withEntityNames(own, now), withEntityNames(end, now)];
  if (base) return mergeSchemas({ base: withEntityNames(base, now), mine, theirs, model }, last);

  // What it started from is gone, as after a squash on the other branch. So go back from the model.
  if (generated === digestOf([]) && !flags?.rename.length) return { schema: theirs, settled: [], tooEarly: [] };
  const { schema, settled } = mergeSchemas({ base: last, mine, theirs: model, model }, last);
  const changed = schema.tables.filter((table) => !theirs.tables.some((old) => isDeepStrictEqual(old, table)));
  return { schema, settled: changed.map(({ entity }) => entity), tooEarly: settled };
}

/** Gives an entity of a migration's branch the name that it has after the migrations which come to stand before it. */
function entityNamesAfter({ snapshots, moving }: Rebase, name: string): (entity: string) => string {
  const known = new Set<string>();
  for (let at: string | null | undefined = name; at && !known.has(at); at = snapshots.get(at)?.previous) known.add(at);
  const staying = [...snapshots.keys()].filter((other) => !moving.includes(other));
  const steps = [...staying, ...moving.slice(0, moving.indexOf(name))]
    .filter((other) => !known.has(other))
    .map((other) => parseRenames(snapshots.get(other)?.flags?.rename ?? []));
  return (entity) => steps.reduce((latest, renames) => renamedEntity(renames, latest).name, entity);
}

/** Those of the renames that have something to do in a step. Of two that clash, the first counts. */
function usable({ before, after }: Pair<Schema>, texts: readonly string[]): string[] {
  const used = (some: readonly string[]): string[] => {
    if (clash(some)) return [];
    const renames = parseRenames(some);
    return usedRenames(diffSchemas(before, after, renames), renames).map(({ text }) => text);
  };
  const kept: string[] = [];
  // Some apply only once another is known, as a property's after its entity's.
  for (let count = -1; count < kept.length;) {
    count = kept.length;
    for (const text of texts) if (!kept.includes(text) && used([...kept, text]).includes(text)) kept.push(text);
  }
  return kept;
}

function clash(texts: readonly string[]): boolean {
  // A text that cannot be read is the user's to hear of.
  parseEach(texts);
  try {
    parseRenames(texts);
    return false;
  } catch {
    return true;
  }
}

function parseEach(texts: readonly string[]): ReturnType<typeof parseRenames> {
  return [...new Set(texts)].flatMap((text) => parseRenames([text]));
}

function lossesWith({ before, after }: Pair<Schema>, rename: readonly string[]): string[] {
  return lossesOf(carry(diffSchemas(before, after, parseRenames(rename))));
}

function planIfPossible(step: Pair<Schema> & { provider: ProviderName }, rename: string[]): Plan | undefined {
  try {
    return planMigrations([step], { rename, allowDataLoss: true })[0];
  } catch (error) {
    if (isBrackishError(error)) return undefined;
    throw error;
  }
}

function needsFlags(name: string, { flags }: Snapshot, losses: readonly string[]): BrackishError {
  return new BrackishError(
    'DATA_LOSS_REFUSED',
    [
      `On top of the other migrations, ${name} would drop data, so nothing was changed:`,
      ...losses.map((loss) => `  - ${loss}`),
      flags
        ? 'The flags that it was created with do not cover this.'
        : 'Its snapshot is from a Brackish that did not record flags, so give again those that it was created with.',
      'To keep the data under a new name, add --rename Entity.old=new or --rename OldEntity=NewEntity.',
      'To drop it, add --allow-data-loss.',
    ].join('\n'),
    { migration: name },
  );
}

function entangled(name: string, entities: readonly string[]): BrackishError {
  return new BrackishError(
    'MIGRATION_INVALID',
    `${name} and the other branch both change ${entities.join(', ')}, and a migration after it changes that again. What ` +
      `lies between them cannot be worked out, so nothing was changed. If ${name} is not released, move it and those ` +
      'that were generated on top of it out of the folder, with their snapshots, and run migration:create.',
    { migration: name },
  );
}
