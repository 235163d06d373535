import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { baseline } from '../../src/cli/commands/migration-baseline.ts';
import { checkMigrations } from '../../src/cli/commands/migration-check.ts';
import { createMigration } from '../../src/cli/commands/migration-create.ts';
import { dumpSchema } from '../../src/cli/commands/schema-dump.ts';
import { printError } from '../../src/cli/terminal/output.ts';
import { query } from '../schema/databases.ts';
import { freshFolder } from '../support/providers.ts';
import { Project } from './projects.ts';

const COMMANDS = {
  baseline,
  check: checkMigrations,
  dump: dumpSchema,
  create: (options) => createMigration(options.name, options),
};

export function modelFile(entities: string): string {
  return `import { defineEntity, defineModel, p, sortKey } from 'brackish';
import { migrations as postgres } from '../migrations/postgres/index.ts';
import { migrations as sqlite } from '../migrations/sqlite/index.ts';
${entities}
export const model = defineModel({ entities, postgres: { migrations: postgres }, sqlite: { migrations: sqlite } });`;
}

/** A project with its first migration. `entities` is source that declares the array `entities`. */
export async function projectOf(entities: string): Promise<Project> {
  const project = await Project.with({
    'package.json': { type: 'module' },
    'brackish.config.ts': "export default { model: './src/model.ts' };",
    'src/model.ts': modelFile(entities),
    'migrations/postgres/index.ts': 'export const migrations = [];',
    'migrations/sqlite/index.ts': 'export const migrations = [];',
  });
  await run(project, 'create', { name: 'init' });
  return project;
}

/** Runs a command in this process, and gives its JSON document. */
export async function run(project: Project, command: keyof typeof COMMANDS, options: object = {}) {
  const folder = await copyOf(project);
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  const progress = vi.spyOn(console, 'error').mockImplementation(() => {});
  try {
    const all = { ...options, json: true, config: join(folder, 'brackish.config.ts') };
    await COMMANDS[command](all).catch((error: unknown) => printError(all, error));
    if (command === 'create')
      cpSync(join(folder, 'migrations'), join(project.folder, 'migrations'), { recursive: true });
    return JSON.parse(log.mock.lastCall![0]);
  } finally {
    log.mockRestore();
    progress.mockRestore();
  }
}

export async function modelOf(project: Project) {
  return (await import(join(await copyOf(project), 'src/model.ts'))).model;
}

/** A module is loaded once for each path, so each load of a project needs a folder of its own. */
async function copyOf(project: Project): Promise<string> {
  const folder = await freshFolder();
  cpSync(project.folder, folder, { recursive: true });
  return folder;
}

export async function runAll(connection: string, statements: readonly string[]): Promise<void> {
  for (const sql of statements) await query(connection, sql);
}
