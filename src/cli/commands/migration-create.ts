import { join } from 'node:path';
import { BrackishError, isBrackishError } from '../../errors.ts';
import type { Model } from '../../index.ts';
import { mappingOf } from '../../mapping/mapping.ts';
import type { ProviderName } from '../../model/options.ts';
import type { Schema, TableName } from '../../model/schema.ts';
import type { Pair } from '../../schema/ddl/ddl.ts';
import { tableKey } from '../../schema/ddl/parts.ts';
import { describedSchema } from '../../schema/diff/described-schema.ts';
import { EMPTY_SCHEMA } from '../../schema/diff/diff-schemas.ts';
import { needsSnapshot, planMigrations, type Intent, type Plan } from '../../schema/diff/plan.ts';
import { lastSnapshot, readIndex, type MigrationSet } from '../files/migration-set.ts';
import { labelOf, nextName } from '../files/names.ts';
import { renderIndex, renderMigration } from '../files/render.ts';
import { renderSnapshot, snapshotPath } from '../files/snapshot.ts';
import { writeFiles } from '../files/write-files.ts';
import { loadProject } from '../project/config.ts';
import { importExtensionOf } from '../project/import-extension.ts';
import { askIntent } from '../terminal/ask-intent.ts';
import { canAsk, printResult, type OutputOptions } from '../terminal/output.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { loadModelWith, setsOf } from './project-model.ts';

export interface CreateOptions extends Intent, OutputOptions {
  provider?: ProviderName;
  blank?: boolean;
  config?: string;
}

interface Step extends MigrationSet, Pair<Schema> {
  history: TableName;
}

export async function createMigration(text: string, options: CreateOptions): Promise<void> {
  const label = labelOf(text);
  const project = await loadProject(options.config);
  const extension = importExtensionOf(project.modelFile);
  const sets = setsOf(project);
  const model = await loadModelWith(project, sets);

  const chosen = sets.filter(({ provider }) => (options.provider ?? provider) === provider);
  const { plans, intent } = await planAsking(
    chosen.map((set) => stepOf(set, model, options)),
    options,
  );
  if (!options.blank && plans.every(({ up, before, after }) => up.length === 0 && !needsSnapshot(before, after))) {
    const stale = chosen.filter((set) => !lists(readIndex(set), set.names));
    writeFiles(new Map(stale.map((set) => [set.index, renderIndex(set.names, extension)])));
    const updated = stale.map(({ index }) => shownPath(index));
    return printResult(options, { name: null, files: updated, notes: [] }, [
      'The model has not changed since the last migration, so none was written.',
      ...updated.map((index) => `Updated ${index} to list the files beside it.`),
    ]);
  }

  const name = nextName(
    label,
    sets.flatMap(({ names }) => names),
  );
  const flags = { rename: [...(intent.rename ?? [])], allowDataLoss: intent.allowDataLoss === true };
  const files = new Map<string, string>();
  for (const plan of plans) {
    const { provider, folder, index, names, history, after } = plan;
    const { text, digests } = renderMigration(
      plan,
      options.blank ? 'Add statements with this.addSql(sql).' : undefined,
    );
    files.set(
      snapshotPath(folder, name),
      renderSnapshot({ provider, previous: names.at(-1) ?? null, history, schema: after, flags, ...digests }),
    );
    files.set(join(folder, `${name}.ts`), text);
    files.set(index, renderIndex([...names, name], extension));
  }
  writeFiles(files);

  const notes = [
    ...new Set(plans.flatMap((plan) => plan.notes)),
    ...plans
      .filter(({ provider, names }) => mappingOf(model, provider).migrations.length < names.length)
      .map(
        ({ provider, index }) =>
          `The model does not use ${shownPath(index)}. Pass what it exports as ${provider}: { migrations }.`,
      ),
  ];
  printResult(options, { name, files: [...files.keys()].map(shownPath), notes }, [
    ...plans.map(({ folder }) => `Created ${shownPath(join(folder, name))}.ts`),
    ...notes.map((note) => `Note: ${note}`),
  ]);
}

/** The intent that it gives includes the answers. */
async function planAsking(steps: readonly Step[], intent: Intent): Promise<{ plans: (Step & Plan)[]; intent: Intent }> {
  try {
    return { plans: planMigrations(steps, intent), intent };
  } catch (error) {
    if (!isBrackishError(error, 'DATA_LOSS_REFUSED') || !canAsk()) throw error;
    const answered = await askIntent(steps, intent);
    return { plans: planMigrations(steps, answered), intent: answered };
  }
}

/** A blank migration leaves the schema as it was, so that the model's changes are still to be generated. */
function stepOf(set: MigrationSet, model: Model, { blank }: CreateOptions): Step {
  const last = lastSnapshot(set);
  const mapping = mappingOf(model, set.provider);
  const { history } = mapping;
  if (last && tableKey(last.history) !== tableKey(history)) throw historyMoved(set.provider, last.history, history);
  const before = last?.schema ?? EMPTY_SCHEMA;
  return { ...set, history, before, after: blank ? before : describedSchema(mapping) };
}

/** A migration cannot move the table that says which migrations have run: it is read first. */
function historyMoved(provider: ProviderName, before: TableName, after: TableName): BrackishError {
  const shown = ({ namespace, name }: TableName): string => (namespace === undefined ? name : `${namespace}.${name}`);
  return new BrackishError(
    'MODEL_INVALID',
    `On ${provider}, the history table would move from ${shown(before)} to ${shown(after)}, and existing databases would ` +
      `seem never to have been migrated. Keep it in place with ${provider}: { historyTable: '${shown(before)}' }.`,
  );
}

/** By the names alone, so that a formatter's changes do not count. */
function lists(index: string | undefined, names: readonly string[]): boolean {
  if (index === undefined || index.includes('<<<<<<<')) return false;
  return [...index.matchAll(/name: ['"](.+?)['"]/g)].map(([, name]) => name).join() === names.join();
}
