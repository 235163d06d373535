import { BrackishError } from '../../errors.ts';
import { mappingOf, type Mapping } from '../../mapping/mapping.ts';
import { fullName } from '../../migrations/full-name.ts';
import { replacedBy } from '../../migrations/squash.ts';
import type { Schema } from '../../model/schema.ts';
import { isDescribed } from '../../schema/compare/descriptions.ts';
import { changesBetween } from '../../schema/compare/schema-changes.ts';
import { describedSchema } from '../../schema/diff/described-schema.ts';
import { needsSnapshot, type Intent } from '../../schema/diff/plan.ts';
import type { Snapshot } from '../../schema/diff/snapshot.ts';
import { checkMove, misplacedIn, withFollowers, type Lineage } from '../../schema/rebase/branches.ts';
import { replan, type Replanned } from '../../schema/rebase/replan.ts';
import type { ConnectionOptions } from '../connection/index.ts';
import { isListed } from '../files/check-files.ts';
import type { MigrationSet } from '../files/migration-set.ts';
import { namesAfter } from '../files/names.ts';
import { rebasedFiles } from '../files/rebased-files.ts';
import { renderIndex } from '../files/render.ts';
import { readSnapshot, snapshotPath } from '../files/snapshot.ts';
import { deleteWith, writeFiles } from '../files/write-files.ts';
import { loadProject } from '../project/config.ts';
import { importExtensionOf } from '../project/import-extension.ts';
import { printResult, type OutputOptions } from '../terminal/output.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { refuseIfApplied, type Findings } from './applied-migrations.ts';
import { loadModelWith, setsOf } from './project-model.ts';

export interface RebaseOptions extends Intent, ConnectionOptions, OutputOptions {
  yes?: boolean;
  config?: string;
}

interface Side extends MigrationSet {
  mapping: Mapping;
  snapshots: Map<string, Snapshot>;
  lineage: Lineage;
}

const REFUSAL =
  "so nothing was changed. If it is released, rebase the other branch's migration instead. If that database is only for " +
  'development, run migration:down there until it is reverted, or delete the database, and try again.';

export async function rebaseMigrations(texts: readonly string[], options: RebaseOptions): Promise<void> {
  const project = await loadProject(options.config);
  const extension = importExtensionOf(project.modelFile);
  const sets = setsOf(project);
  const model = await loadModelWith(project, sets);
  const sides = sets
    .filter(({ provider }) => (options.provider ?? provider) === provider)
    .map((set) => sideOf(set, mappingOf(model, set.provider)));

  const moving = migrationsToMove(texts, sides);
  const holders = sides.filter(({ names }) => names.some((name) => moving.includes(name)));
  const steps = new Map(
    holders.map((side) => [side, replan({ ...side, moving, model: describedSchema(side.mapping), given: options })]),
  );
  if (moving.length > 0) refuseIdleRenames([...steps.values()].flat(), options);

  const namesIn = (some: readonly MigrationSet[]): string[] => some.flatMap(({ names }) => names);
  const newNames = namesAfter(moving, namesIn(sides), namesIn(sets));
  const written = new Map(
    sides.filter((side) => !isListed(side)).map((s) => [s.index, renderIndex(s.names, extension)]),
  );
  const [removed, warnings, notes]: [string[], string[], string[]] = [[], [], []];
  const rebased = [];
  for (const [{ provider, folder, index, names, mapping }, own] of steps) {
    const order = names.filter((name) => !moving.includes(name));
    for (const step of own) {
      const name = newNames.get(step.name) ?? step.name;
      const files = await rebasedFiles(step, { folder, name, previous: order.at(-1) ?? null }, mapping);
      order.push(name);
      for (const [path, text] of files.written) written.set(path, text);
      removed.push(...files.removed);
      warnings.push(...(files.warning === undefined ? [] : [files.warning]), ...settledWarning(name, step));
      notes.push(...step.plan.notes);
      const copy = files.copy === undefined ? null : shownPath(files.copy);
      rebased.push({ provider, from: step.name, name, file: shownPath(files.file), edits: files.edits, copy });
    }
    written.set(index, renderIndex(order, extension));
    notes.push(...own.slice(-1).flatMap(({ plan }) => pendingNote(plan.after, mapping)));
  }

  let findings: Findings = { checked: [], unchecked: [] };
  if (moving.length > 0) {
    const migrations = new Map(holders.map(({ provider }) => [provider, moving]));
    const action = `Rebase ${moving.join(', ')}`;
    findings = await refuseIfApplied(model, project, options, { migrations, action, refusal: REFUSAL });
    notes.push(
      `Any other database that has applied ${moving.join(' or ')} must be reverted with the old files, or made anew.`,
    );
  }
  deleteWith(removed, () => writeFiles(written));

  const data = {
    rebased,
    files: [...written.keys()].map(shownPath),
    removed: removed.map(shownPath),
    warnings: [...new Set(warnings)],
    notes: [...new Set(notes)],
    ...findings,
  };
  printResult(options, data, [
    ...rebased.map(({ from, file }) => `Rebased ${from} as ${file}`),
    ...(moving.length > 0
      ? []
      : ['Each migration follows the one that it was generated on top of, so none was rebased.']),
    ...(moving.length > 0 ? [] : data.files.map((index) => `Updated ${index} to list the files beside it.`)),
    ...findings.checked.map(({ database }) => `Checked ${database}, which does not have it.`),
    ...data.warnings.map((warning) => `Warning: ${warning}`),
    ...data.notes.map((note) => `Note: ${note}`),
  ]);
}

function sideOf(set: MigrationSet, mapping: Mapping): Side {
  const snapshots = new Map(
    set.names.map((name) => [name, readSnapshot(snapshotPath(set.folder, name), set.provider)]),
  );
  return {
    ...set,
    mapping,
    snapshots,
    lineage: new Map([...snapshots].map(([name, { previous }]) => [name, previous])),
  };
}

/** None if the sets are in order. If one provider needs a move, the other follows, so that the names stay the same. */
function migrationsToMove(texts: readonly string[], sides: readonly Side[]): string[] {
  const entries = new Map(sides.flatMap(({ mapping }) => mapping.migrations).map((entry) => [entry.name, entry]));
  const named = [...new Set(texts.map((text) => fullName(text, [...entries.values()])))];
  if (sides.every(({ lineage }) => misplacedIn(lineage) === undefined)) return [];

  const moving = withFollowers(
    named,
    sides.map(({ lineage }) => lineage),
  );
  for (const { lineage } of sides) checkMove(lineage, moving, named);
  const squash = moving.find((name) =>
    sides.some(({ mapping }) => replacedBy(mapping.migrations.find((entry) => entry.name === name)).length > 0),
  );
  if (squash === undefined) return moving;
  throw new BrackishError(
    'MIGRATION_INVALID',
    `${squash} is a squash, which must stay first, so nothing was changed. If the other branch's migration is not ` +
      'released, rebase that one. Otherwise restore the folded migrations from version control, and squash after the merge.',
    { migration: squash },
  );
}

/** A mistyped rename beside --allow-data-loss would drop what it was meant to keep. */
function refuseIdleRenames(steps: readonly Replanned[], { rename = [] }: Intent): void {
  const idle = rename.find((text) => !steps.some(({ flags }) => flags.rename.includes(text)));
  if (idle === undefined) return;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `--rename ${idle} matches nothing in the migrations to rebase, so nothing was changed. Use the names of entities and ` +
      'properties, with the old name as the other branch left it.',
  );
}

function settledWarning(name: string, { settled }: Replanned): string[] {
  if (settled.length === 0) return [];
  return [
    `The branches' changes to ${settled.join(', ')} depend on each other, so ${name} follows the model there. Review it.`,
  ];
}

function pendingNote(last: Schema, mapping: Mapping): string[] {
  const model = describedSchema(mapping);
  const changes = changesBetween(last, isDescribed(last) ? model : mapping.schema);
  if (changes.length === 0 && !needsSnapshot(last, model)) return [];
  const listed = changes.length > 0 ? `: ${changes.join('; ')}` : '';
  return [`The model has changes that no migration has${listed}. Run migration:create for them.`];
}
