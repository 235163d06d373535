import { BrackishError, isBrackishError } from '../../errors.ts';
import type { Schema } from '../../model/schema.ts';
import { listed } from '../../schema/baseline/adoption-plan.ts';
import { checkDatabase } from '../../schema/compare/check-database.ts';
import { withResult } from '../../schema/compare/findings.ts';
import { resolveConnection, withDatabase, type ConnectionOptions } from '../connection/index.ts';
import { checkFiles, isListed, schemaAfter } from '../files/check-files.ts';
import type { MigrationSet } from '../files/migration-set.ts';
import { loadProject } from '../project/config.ts';
import { printResult, type OutputOptions } from '../terminal/output.ts';
import { loadModelWith, setsOf } from './project-model.ts';

export interface CheckOptions extends ConnectionOptions, OutputOptions {
  config?: string;
}

export async function checkMigrations(options: CheckOptions): Promise<void> {
  const project = await loadProject(options.config);
  // DATABASE_URL does not count: the same commit must get the same answer on every machine.
  const target = (options.connection ?? options.env) === undefined ? undefined : resolveConnection(options, project);
  const sets = setsOf(project);
  const model = await loadModelWith(
    project,
    sets.filter((set) => !isListed(set)),
  );

  const reports = [
    checkFiles(
      model,
      sets.filter(({ provider }) => (options.provider ?? provider) === provider),
    ),
  ];
  const set = sets.find(({ provider }) => provider === target?.connection.provider);
  if (target && set) {
    reports.push(
      await withDatabase(model, target, 'read', (db) =>
        checkDatabase(db.migrationContext, (name) => readableSchema(set, name)),
      ),
    );
  }

  const findings = reports.flatMap((report) => report.findings);
  const notes = reports.flatMap((report) => report.notes);
  const data = { database: target?.connection.provider ?? null, findings, notes };
  const noted = notes.map((note) => `Note: ${note}`);
  if (findings.length === 0) {
    const verdict = target
      ? 'The model, the migrations and the database agree.'
      : 'The model and the migrations agree. To check a database too, pass --connection or --env.';
    return printResult(options, data, [verdict, ...noted]);
  }
  const lines = findings.map(({ provider, message }) => `${provider ? `[${provider}] ` : ''}${message}`);
  const mend = findings.some(({ kind }) => kind === 'model-change')
    ? ['Run `brackish migration:create <name>` for the changes of the model.']
    : [];
  const message = [
    `The check has ${findings.length} ${findings.length === 1 ? 'finding' : 'findings'}:`,
    listed(lines),
    ...mend,
    ...noted,
  ];
  throw withResult(new BrackishError('SCHEMA_MISMATCH', message.join('\n')), data);
}

/** A faulty snapshot is a finding of its own already. */
function readableSchema(set: MigrationSet, name: string): Schema | undefined {
  try {
    return schemaAfter(set, name);
  } catch (error) {
    if (isBrackishError(error, 'MIGRATION_INVALID')) return undefined;
    throw error;
  }
}
