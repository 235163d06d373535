import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineEntity, defineModel, p } from 'brackish';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { withDatabase } from '../../src/cli/connection/index.ts';
import { program, run } from '../../src/cli/program.ts';
import { askIntent } from '../../src/cli/terminal/ask-intent.ts';
import { parseConnectionString } from '../../src/connection-string/index.ts';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { fullName } from '../../src/migrations/full-name.ts';
import { planMigrations } from '../../src/schema/diff/plan.ts';
import { buildScript } from '../../src/schema/script/build.ts';
import { code, sql, Tank } from '../migrations/support.ts';
import { query } from '../schema/databases.ts';
import { postgres, sqlite } from '../support/providers.ts';
import { Project } from './projects.ts';

afterEach(() => vi.restoreAllMocks());

test('a migration is applied, guarded, reverted and removed, with one JSON document each time', async () => {
  const project = await Project.with({ 'package.json': { type: 'module' } });
  const json = async (...args: string[]): Promise<Record<string, unknown>> => {
    const { code: exit, stdout } = await project.brackish(...args, '--json');
    return { exit, ...JSON.parse(stdout) };
  };
  const refused = (error: string): object => ({ exit: 1, ok: false, error: { code: error } });
  expect(await json('init')).toMatchObject({ exit: 0, created: expect.arrayContaining(['brackish.config.ts']) });
  project.write({
    'src/model.ts': `${project.read('src/model.ts')}\nconsole.log('noise');`,
    '.env': `DATABASE_URL=sqlite:data/app.db\nConnectionStrings__Server=${await postgres.freshDatabase()}`,
  });
  const { name } = await json('migration:create', 'init');

  expect(await json('migration:status')).toMatchObject({
    exit: 0,
    exists: false,
    migrations: [{ name, state: 'pending' }],
  });
  expect(existsSync(join(project.folder, 'data'))).toBe(false);
  expect(await json('migration:up', '--env', 'Server', '--to', 'init')).toMatchObject({ exit: 0, applied: [name] });
  expect(await json('migration:remove', '--yes')).toMatchObject(refused('MIGRATION_INVALID'));
  expect(await json('migration:down', '--env', 'Server')).toMatchObject(refused('DATA_LOSS_REFUSED'));
  expect(await json('migration:down', '--env', 'Server', '--yes')).toMatchObject({ exit: 0, reverted: [name] });

  project.write({ '.env': 'DATABASE_URL=sqlite:package.json', [`migrations/sqlite/${String(name)}.ts`]: 'not (code' });
  expect(await json('migration:remove')).toMatchObject(refused('DATA_LOSS_REFUSED'));
  expect(await json('migration:remove', '--yes')).toMatchObject({
    exit: 0,
    name,
    unchecked: [{ source: 'DATABASE_URL in .env' }],
  });
  for (const provider of ['postgres', 'sqlite']) {
    expect(readdirSync(join(project.folder, 'migrations', provider), { recursive: true })).toEqual([
      'index.ts',
      'snapshots',
    ]);
    expect(project.read(`migrations/${provider}/index.ts`)).toContain('migrations = []');
  }
}, 180_000);

test.each(['wal', 'delete'])('reading a SQLite file in %s mode changes no byte and leaves no file', async (mode) => {
  const url = await sqlite.freshDatabase();
  const file = url.slice('sqlite:'.length);
  await query(url, 'create table a (b)');
  await query(url, `pragma journal_mode = ${mode}`);
  const before = readFileSync(file);
  const target = { connection: parseConnectionString(url), source: '--connection' };
  await withDatabase(defineModel({ entities: [Tank] }), target, 'read', (db) => db.migrations.status());
  expect(readdirSync(join(file, '..'))).toEqual(['test.db']);
  expect(readFileSync(file).equals(before)).toBe(true);
});

test('wrong usage is a JSON document too, and repeats no password', async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  const write = vi.spyOn(process.stderr, 'write').mockImplementation(() => true);
  for (const arg of [
    '--conection=postgres://a:secret@h/d',
    '--provider=postgres://a:secret@h/d',
    'postgres://a:secret@h/d',
  ]) {
    expect(await run(['migration:up', arg, '--json'])).toBe(2);
    expect(JSON.parse(log.mock.lastCall?.[0])).toMatchObject({ ok: false, error: { code: 'INVALID_ARGUMENT' } });
  }
  expect(JSON.stringify([log.mock.calls, write.mock.calls])).not.toContain('secret');
});

test("each option is in its command's section of the manual, or among the shared ones", () => {
  const sections = readFileSync(join(import.meta.dirname, '../../docs/commands.md'), 'utf8').split(/^## /m);
  const shared = sections.filter((text) => /^(# Commands|The connection)/.test(text)).join();
  for (const command of program().commands) {
    const own = sections.find((text) => text.startsWith(`\`brackish ${command.name()}`));
    expect(own, command.name()).toBeDefined();
    for (const { long } of command.options) expect(own + shared, command.name()).toContain(`\`${long}`);
  }
});

test('a label names a migration only if no other has it', () => {
  const entries = ['20260101000000_a', '20260102000000_b', '20260103000000_b'].map((name) => sql(name, []));
  expect(fullName('a', entries)).toBe('20260101000000_a');
  expect(() => fullName('b', entries)).toThrow(/could be/);
  expect(() => fullName('c', entries)).toThrow(/no migration named/);
});

test('each drop is asked about, those inside a renamed entity too', async () => {
  const schemaOf = (name: string, properties: object) =>
    mappingOf(
      defineModel({ entities: [defineEntity({ name, properties: { id: p.integer().primary(), ...properties } })] }),
      'sqlite',
    ).schema;
  const step = {
    provider: 'sqlite' as const,
    before: schemaOf('Fish', { length: p.integer(), weight: p.integer() }),
    after: schemaOf('Animal', { metres: p.integer() }),
  };
  const asked: string[] = [];
  const intent = await askIntent([step], {}, async ({ subject, renames }) => (asked.push(subject), renames[0]?.text));
  expect(asked).toEqual(['Fish', 'Fish.length', 'Fish.weight']);
  expect(intent).toEqual({ rename: ['Fish=Animal', 'Animal.length=metres'], allowDataLoss: true });
  expect(planMigrations([step], intent)[0]?.notes).toEqual(['This drops the values of Fish.weight.']);
});

describe('a script is refused for a migration that', () => {
  test.each([
    ['reads the database', code('1_a', async (self) => void (await self.execute('select 1'))), /needs JavaScript/],
    [
      'hides that it does',
      code('1_a', (self) => (async () => void self.getEntityManager())().catch(() => {})),
      /needs JavaScript/,
    ],
    ['commits', sql('1_a', ['commit']), /"commit"/],
    ['leaves a comment open', sql('1_a', ['select 1 /*']), /does not end/],
    ['leaves a quote open', sql('1_a', ["select '"]), /does not end/],
    ['holds text that sqlite3 would change', sql('1_a', ["select 'a\r\nb'"]), /line ending/],
  ])('%s', async (_, entry, message) => {
    const mapping = mappingOf(defineModel({ entities: [Tank], sqlite: { migrations: [entry] } }), 'sqlite');
    await expect(buildScript(mapping, {})).rejects.toMatchObject({
      code: 'MIGRATION_INVALID',
      message: expect.stringMatching(message),
    });
  });
});
