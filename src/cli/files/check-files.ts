import { isBrackishError } from '../../errors.ts';
import { mappingOf, type Model } from '../../mapping/mapping.ts';
import type { Schema } from '../../model/schema.ts';
import { shownTable } from '../../schema/catalog/catalog.ts';
import { isDescribed } from '../../schema/compare/descriptions.ts';
import type { Finding, Report } from '../../schema/compare/findings.ts';
import { changesBetween, entityDifferences } from '../../schema/compare/schema-changes.ts';
import { tableKey } from '../../schema/ddl/parts.ts';
import { describedSchema } from '../../schema/diff/described-schema.ts';
import { EMPTY_SCHEMA } from '../../schema/diff/diff-schemas.ts';
import { needsSnapshot, planMigrations } from '../../schema/diff/plan.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { lastSnapshot, readIndex, type MigrationSet } from './migration-set.ts';
import { readSnapshot, snapshotPath } from './snapshot.ts';

/** A set, with the schema that it leads to and the one that the model has. */
interface Side extends MigrationSet {
  last: Schema;
  model: Schema;
}

export function schemaAfter({ folder, provider, names }: MigrationSet, name: string | undefined): Schema | undefined {
  return name !== undefined && names.includes(name)
    ? readSnapshot(snapshotPath(folder, name), provider).schema
    : undefined;
}

/** By the names alone, so that a formatter's changes do not count. */
export function isListed(set: MigrationSet): boolean {
  const index = readIndex(set);
  if (index === undefined || index.includes('<<<<<<<')) return false;
  const all = (pattern: RegExp): string => [...index.matchAll(pattern)].map(([, name]) => name).join();
  return [/name: ['"](.+?)['"]/g, /from ['"]\.\/(\d[^.'"]+)/g].every((pattern) => all(pattern) === set.names.join());
}

/** Compares the model with each set, and the sets with each other. */
export function checkFiles(model: Model, sets: readonly MigrationSet[]): Report {
  const report: Report = { findings: [], notes: [] };
  const sides = sets.flatMap((set) => {
    const { provider } = set;
    return checkSet(model, set, (kind, message) => void report.findings.push({ kind, provider, message })) ?? [];
  });
  const [a, b] = sides;
  if (a && b) checkDrift(a, b, report);
  return report;
}

function checkSet(model: Model, set: MigrationSet, find: (kind: string, message: string) => void): Side | undefined {
  const { provider, names } = set;
  const mapping = mappingOf(model, provider);
  const index = shownPath(set.index);
  if (!isListed(set))
    find('index-file', `${index} does not list the files beside it. Run migration:create to write it again`);
  else if (mapping.migrations.map(({ name }) => name).join() !== names.join()) {
    find('index-file', `The model does not use ${index}. Pass what it exports as ${provider}: { migrations }`);
  }

  let snapshot;
  try {
    snapshot = lastSnapshot(set);
  } catch (error) {
    if (!isBrackishError(error, 'MIGRATION_INVALID')) throw error;
    find('chain', error.message.replace(/\.$/, ''));
    return undefined;
  }
  if (snapshot && tableKey(snapshot.history) !== tableKey(mapping.history)) {
    find(
      'model-change',
      `The history table would move from ${shownTable(snapshot.history)} to ${shownTable(mapping.history)}. Set historyTable`,
    );
  }
  const last = snapshot?.schema ?? EMPTY_SCHEMA;
  const side = { ...set, last, model: isDescribed(last) ? describedSchema(mapping) : mapping.schema };
  for (const change of unmigrated(side)) find('model-change', `No migration has this change: ${change}`);
  return side;
}

/** Nothing exactly when `migration:create` would write nothing. */
function unmigrated({ provider, last, model }: Side): string[] {
  let isIdle = !needsSnapshot(last, model);
  try {
    isIdle &&= planMigrations([{ provider, before: last, after: model }]).every(({ up }) => up.length === 0);
  } catch (error) {
    if (!isBrackishError(error)) throw error;
    isIdle = false;
  }
  const changes = isIdle ? [] : changesBetween(last, model);
  return isIdle || changes.length > 0
    ? changes
    : ['the properties of a subtype, or what a relation points at, are changed'];
}

function checkDrift(a: Side, b: Side, { findings, notes }: Report): void {
  // Overrides let the model itself differ between providers.
  const meant = new Set(entityDifferences(a.model, b.model).map(({ subject, what }) => `${subject} ${what}`));
  const drift = (message: string, more?: Partial<Finding>): void =>
    void findings.push({ kind: 'drift', message, ...more });
  for (const { subject, what, sides } of entityDifferences(a.last, b.last)) {
    if (!meant.has(`${subject} ${what}`))
      drift(`The snapshots disagree: ${subject} is ${sides[0]} for ${a.provider}, and ${sides[1]} for ${b.provider}`);
  }

  for (const [own, other] of [
    [a, b],
    [b, a],
  ] as const) {
    const missing = unmigrated(other);
    for (const [at, migration] of own.names.entries()) {
      if (other.names.includes(migration)) continue;
      const changes = changesBetween(
        schemaAfter(own, own.names[at - 1]) ?? EMPTY_SCHEMA,
        schemaAfter(own, migration) ?? EMPTY_SCHEMA,
      );
      const alone = `${migration} is in the ${own.provider} set alone`;
      if (changes.some((change) => missing.includes(change)))
        drift(`${alone}, and the ${other.provider} set lacks its effect`, { migration });
      else notes.push(`${alone}.`);
    }
  }
}
