import { copy } from '../../database/copy.ts';
import { BrackishError, isBrackishError } from '../../errors.ts';
import { checkMigrations } from '../../features/copy/checks.ts';
import type { CopyProgress, CopyResult } from '../../features/copy/types.ts';
import { withCopyTarget } from '../connection/copy-target.ts';
import { withDatabase } from '../connection/index.ts';
import { resolveConnection, type ResolvedConnection } from '../connection/resolve.ts';
import { loadProject, type Project } from '../project/config.ts';
import { printResult, progress, withProgress, type OutputOptions } from '../terminal/output.ts';
import { loadAppModel } from './project-model.ts';

export interface CopyCommandOptions extends OutputOptions {
  from: string;
  to: string;
  config?: string;
}

const PROGRESS_EVERY_MS = 2000;

export async function copyDatabase(options: CopyCommandOptions): Promise<void> {
  const project = await loadProject(options.config);
  const [source, target] = [resolve('--from', options.from, project), resolve('--to', options.to, project)];
  const [from, to] = [String(source.connection), String(target.connection)];
  const model = await loadAppModel(project);

  progress(`Copying ${from} to ${to}`);
  const result = await withDatabase(model, source, 'read', async (db) => {
    // Before the target is created or migrated, since it may be the source under another name.
    await checkMigrations(db.migrationContext, db.migrationContext.pool, 'source');
    return withProgress('Still copying', () =>
      withCopyTarget(model, target, (empty) => copy(db, empty, { onProgress: showProgress() })),
    );
  });
  printResult(options, { from, to, ...result }, describe(result));
}

/** A plain word is the name of an environment. Anything else, a file's name included, is a connection string. */
function resolve(flag: string, text: string, project: Project): ResolvedConnection {
  const isName = Object.hasOwn(project.environments, text) || /^[\w-]+$/.test(text);
  try {
    return resolveConnection(isName ? { env: text } : { connection: text }, project);
  } catch (cause) {
    if (!isBrackishError(cause)) throw cause;
    const message = cause.message.replace('pass --connection', 'give a connection string');
    throw new BrackishError(cause.code, message.replace(/--connection|--env/, flag), { cause });
  }
}

function showProgress(): (event: CopyProgress) => void {
  let shownAt = 0;
  return ({ phase, entity, rows, total }) => {
    if (rows > 0 && Date.now() - shownAt < PROGRESS_EVERY_MS) return;
    shownAt = Date.now();
    progress(
      `${phase === 'copy' ? 'Copying' : 'Verifying'} ${entity}: ${rows > 0 ? `${rows} of ` : ''}${count(total)}`,
    );
  };
}

function describe({ rows, tables, notCopied }: CopyResult): string[] {
  return [
    ...tables.map((table) => `${table.entity}: ${count(table.rows)}, checksum ${table.checksum}`),
    `Copied and verified ${count(rows)}.`,
    ...notCopied.map(
      ({ table, column }) =>
        `Not copied, since the model lacks it: ${column === undefined ? `table ${table}` : `column ${table}.${column}`}`,
    ),
  ];
}

function count(rows: number): string {
  return rows === 1 ? '1 row' : `${rows} rows`;
}
