import { BrackishError } from '../../errors.ts';
import { mappingOf, type Mapping } from '../../mapping/mapping.ts';
import { fullName } from '../../migrations/full-name.ts';
import type { MigrationEntry } from '../../model/migration-entry.ts';
import { adopt } from '../../schema/baseline/adopt.ts';
import { listed, planAdoption, shownCount, type AdoptionPlan } from '../../schema/baseline/adoption-plan.ts';
import { withVariantsAsJson } from '../../schema/baseline/variant-members.ts';
import { withEmbeddables } from '../../schema/compare/descriptions.ts';
import { reading } from '../../schema/compare/reading.ts';
import { resolveConnection, withDatabase, type ConnectionOptions } from '../connection/index.ts';
import { lastSnapshot, readSet } from '../files/migration-set.ts';
import { readSnapshot, snapshotPath } from '../files/snapshot.ts';
import { loadProject } from '../project/config.ts';
import { confirm, printResult, progress, withProgress, type OutputOptions } from '../terminal/output.ts';
import { loadAppModel } from './project-model.ts';

export interface BaselineOptions extends ConnectionOptions, OutputOptions {
  to?: string;
  dryRun?: boolean;
  yes?: boolean;
  config?: string;
}

export async function baseline(options: BaselineOptions): Promise<void> {
  const project = await loadProject(options.config);
  const target = resolveConnection(options, project);
  const { provider } = target.connection;
  const model = await loadAppModel(project);
  const mapping = mappingOf(model, provider);
  const entries = entriesUpTo(mapping, options.to);
  const migrations = entries.map(({ name }) => name);
  const set = readSet(project.migrationsFolder, provider);
  // It refuses a broken chain, whose snapshots cannot be trusted.
  lastSnapshot(set);
  const snapshot = readSnapshot(snapshotPath(set.folder, migrations.at(-1) ?? ''), provider);
  const schema = withVariantsAsJson(withEmbeddables(snapshot.schema, mapping), mapping);
  const print = ({ conversions, rewrites, handMade }: AdoptionPlan, text: string[]): void =>
    printResult(
      options,
      { provider, dryRun: options.dryRun === true, migrations, conversions, rewrites, handMade },
      text,
    );

  // As a reader, so that a file is left as it is unless it is adopted.
  const plan = await withDatabase(model, target, 'read', ({ migrationContext }) =>
    withProgress('Comparing', () => reading(migrationContext, (session) => planAdoption(mapping, session, schema))),
  );
  if (options.dryRun)
    return print(plan, [...shownPlan(plan, migrations), 'This was a dry run, so nothing was changed.']);
  progress(shownPlan(plan, migrations).join('\n'));
  if (plan.rewrites.length > 0)
    await confirm('Rewrite these values? Plain MikroORM may not read them afterwards.', options);

  const mayRewrite = plan.rewrites.length > 0 || options.yes === true;
  const onWaiting = (): void => progress('Waiting for another process that holds the lock');
  const done = await withDatabase(model, target, 'write', ({ migrationContext }) =>
    withProgress('Converting', () => adopt(migrationContext, { mapping, schema, entries, mayRewrite, onWaiting })),
  );
  const pending = mapping.migrations.length - entries.length;
  print(done, [
    `Adopted the database at ${migrations.at(-1)}.`,
    ...(pending > 0 ? ['Run migration:up to apply the later migrations.'] : []),
  ]);
}

function entriesUpTo({ migrations, provider }: Mapping, to: string | undefined): readonly MigrationEntry[] {
  if (migrations.length === 0) {
    throw new BrackishError(
      'MIGRATION_INVALID',
      `The model has no ${provider.name} migration to record. Run \`brackish migration:create init\` first.`,
    );
  }
  if (to === undefined) return migrations;
  const last = fullName(to, migrations);
  return migrations.slice(0, migrations.findIndex(({ name }) => name === last) + 1);
}

function shownPlan({ conversions, rewrites, handMade }: AdoptionPlan, migrations: string[]): string[] {
  const section = (title: string, lines: string[]): string[] => (lines.length > 0 ? [title, listed(lines)] : []);
  return [
    ...section(
      "To convert to the model's:",
      conversions.map(({ message }) => message),
    ),
    ...section('To rewrite:', rewrites.map(shownCount)),
    ...section('To keep, though not in the model:', handMade),
    ...section('To record as applied, without running:', migrations),
  ];
}
