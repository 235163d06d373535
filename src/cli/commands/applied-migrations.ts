// Keeps a command from taking away a migration that a database has applied.
import { BrackishError, isBrackishError, messageOf } from '../../errors.ts';
import type { Model } from '../../index.ts';
import { readHistory } from '../../migrations/history.ts';
import type { ProviderName } from '../../model/options.ts';
import {
  configuredConnections,
  resolveConnection,
  withDatabase,
  type ConnectionOptions,
  type ResolvedConnection,
} from '../connection/index.ts';
import type { Project } from '../project/config.ts';
import { confirm, progress, withProgress } from '../terminal/output.ts';

interface Change {
  migrations: ReadonlyMap<ProviderName, readonly string[]>;
  /** How a question starts, such as `Remove init`. */
  action: string;
  /** How the error goes on after naming the database and the migration. */
  refusal: string;
}

export interface Findings {
  checked: { database: string; provider: string }[];
  unchecked: { source: string; reason: string }[];
}

/** Looks in the database that the options name, and in every one that the project does. Asks if one cannot be read. */
export async function refuseIfApplied(
  model: Model,
  project: Project,
  options: ConnectionOptions & { yes?: boolean },
  change: Change,
): Promise<Findings> {
  const findings = await withProgress('Still checking the databases', () => check(model, project, options, change));
  for (const { source, reason } of findings.unchecked) progress(`Could not check ${source}: ${reason}`);
  if (findings.unchecked.length > 0) {
    const sources = findings.unchecked.map(({ source }) => source).join(', ');
    await confirm(`${change.action}, though ${sources} could not be checked and may have it?`, options);
  }
  return findings;
}

async function check(model: Model, project: Project, options: ConnectionOptions, change: Change): Promise<Findings> {
  const given = (options.connection ?? options.env) === undefined ? [] : [resolveConnection(options, project)];
  const findings: Findings = { checked: [], unchecked: [] };
  const seen = new Set<string>();
  for (const { source, resolve } of [
    ...given.map((target) => ({ source: target.source, resolve: () => target })),
    ...configuredConnections(project),
  ]) {
    let name;
    try {
      const target = resolve();
      const [database, { provider }] = [String(target.connection), target.connection];
      const names = change.migrations.get(provider);
      if (seen.has(database) || !names) continue;
      seen.add(database);
      name = (await appliedIn(model, target)).find((applied) => names.includes(applied));
      if (name === undefined) {
        findings.checked.push({ database, provider });
        continue;
      }
    } catch (error) {
      findings.unchecked.push({ source, reason: messageOf(error) });
      continue;
    }
    throw new BrackishError('MIGRATION_INVALID', `The database of ${source} has applied ${name}, ${change.refusal}`, {
      migration: name,
    });
  }
  return findings;
}

async function appliedIn(model: Model, target: ResolvedConnection): Promise<string[]> {
  try {
    const history = await withDatabase(model, target, 'read', ({ migrationContext: context }) =>
      readHistory(context, context.pool),
    );
    return history.map(({ name }) => name);
  } catch (error) {
    if (isBrackishError(error, 'DATABASE_NOT_FOUND')) return [];
    throw error;
  }
}
