import { resolve } from 'node:path';
import { reading } from '../../schema/compare/reading.ts';
import { CATALOGS } from '../../schema/providers.ts';
import { resolveConnection, withDatabase, type ConnectionOptions } from '../connection/index.ts';
import { writeFiles } from '../files/write-files.ts';
import { loadProject } from '../project/config.ts';
import { printResult, progress, type OutputOptions } from '../terminal/output.ts';
import { loadModelWith, setsOf } from './project-model.ts';

export interface DumpOptions extends ConnectionOptions, OutputOptions {
  output?: string;
  config?: string;
}

export async function dumpSchema(options: DumpOptions): Promise<void> {
  const project = await loadProject(options.config);
  const target = resolveConnection(options, project);
  const { provider } = target.connection;
  const model = await loadModelWith(project, setsOf(project));
  const { statements, omitted } = await withDatabase(model, target, 'read', ({ migrationContext }) =>
    reading(migrationContext, (session) => CATALOGS[provider].dump(session)),
  );
  // A comment at the end of a statement would swallow its semicolon.
  const sql = statements.map((statement) => statement + (/--[^\n]*$/.test(statement) ? '\n;' : ';')).join('\n\n');

  for (const what of omitted) progress(`Warning: The dump leaves out ${what}. Use pg_dump for that.`);
  const { output } = options;
  if (output === undefined) return printResult(options, { provider, sql, omitted }, sql);
  writeFiles(new Map([[resolve(output), `${sql}\n`]]));
  printResult(options, { provider, file: output, omitted }, `Wrote ${output}`);
}
