import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineEntity, defineModel, Migration, p, parseConnectionString } from 'brackish';
import { open } from 'brackish/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { withCopyTarget } from '../../src/cli/connection/copy-target.ts';
import { query } from '../schema/databases.ts';
import { postgres, providers } from '../support/providers.ts';
import { Project } from './projects.ts';

const MODEL = `
  import { defineEntity, defineModel, p } from 'brackish';
  import { migrations as postgres } from '../migrations/postgres/index.ts';
  import { migrations as sqlite } from '../migrations/sqlite/index.ts';
  const Tag = defineEntity({ name: 'Tag', properties: { id: p.integer().primary(), name: p.string().length(5) } });
  export const model = defineModel({ entities: [Tag], postgres: { migrations: postgres }, sqlite: { migrations: sqlite } });`;

test('copy makes its target, takes it back after a failure, and leaves the source as it is', async () => {
  const server = await postgres.freshDatabase();
  const project = await Project.with({
    'package.json': { type: 'module' },
    'src/model.ts': MODEL,
    '.env': `ConnectionStrings__server=${server}`,
  });
  const file = join(project.folder, 'a.db');
  const copy = (from: string, to: string) => project.brackish('copy', '--from', from, '--to', to, '--json');
  const files = () => readdirSync(project.folder).filter((name) => name.includes('.db'));
  await project.brackish('init');
  await project.brackish('migration:create', 'init');
  await project.brackish('migration:up', '--connection', 'sqlite:a.db');
  await query(`sqlite:${file}`, `insert into tag (id, name) values (3, 'scarlet')`);

  const refused = [
    copy('sqlite:a.db', 'server'),
    copy('sqlite:a.db', 'sqlite:b.db'),
    copy('sqlite:no.db', 'sqlite:c.db'),
  ];
  const codes = (await Promise.all(refused)).map(({ code, stdout }) => [code, JSON.parse(stdout).error.code]);
  expect(codes).toEqual([
    [1, 'INVALID_VALUE'],
    [1, 'INVALID_VALUE'],
    [1, 'DATABASE_NOT_FOUND'],
  ]);
  expect(files().filter((name) => !name.startsWith('a.db'))).toEqual([]);
  expect(await query(server, `select 1 from pg_tables where schemaname = 'public'`)).toEqual([]);

  await query(`sqlite:${file}`, `update tag set name = 'red'`);
  await query(`sqlite:${file}`, 'create table notes (body text)');
  const before = readFileSync(file);
  const there = await project.brackish('copy', '--from', 'sqlite:a.db', '--to', 'server');
  expect(there.stdout).toContain('Copied and verified 1 row.\nNot copied, since the model lacks it: table notes');
  expect(there.stderr).toContain('Verifying Tag: 1 row');
  expect(readFileSync(file).equals(before)).toBe(true);

  expect(JSON.parse((await copy('server', 'sqlite:b.db')).stdout)).toMatchObject({ ok: true, rows: 1, notCopied: [] });
  expect(files()).toEqual(['a.db', 'b.db']);
  expect(await query(`sqlite:${join(project.folder, 'b.db')}`, 'select * from tag')).toEqual([{ id: 3, name: 'red' }]);
}, 120_000);

test.each(providers)('taking a $name target back stops at a row that has appeared in it', async ({ freshDatabase }) => {
  const Tag = defineEntity({ name: 'Tag', properties: { id: p.integer().primary() } });
  const step = (name, up, down) => ({
    name,
    class: class extends Migration {
      up = () => this.addSql(up);
      down = () => this.addSql(down);
    },
  });
  // The second stands for an app that writes between two steps.
  const migrations = [
    step('1_create', 'create table tag (id integer primary key)', 'drop table tag'),
    step('2_nothing', 'select 1', 'insert into tag values (7)'),
  ];
  const model = defineModel({ entities: [Tag], postgres: { migrations }, sqlite: { migrations } });
  const target = await freshDatabase();
  await (await open(model, target, { migrate: 'skip' })).close();
  const printed = vi.spyOn(console, 'error').mockReturnValue(undefined);
  onTestFinished(() => printed.mockRestore());

  const failing = () => Promise.reject(new Error('The copy failed'));
  await expect(withCopyTarget(model, { connection: parseConnectionString(target) }, failing)).rejects.toThrow(
    'The copy failed',
  );
  expect(printed.mock.calls.join()).toMatch(/keeps migrations.*has rows of Tag/);
  await using db = await open(model, target);
  expect(await db.em().findAll(Tag)).toMatchObject([{ id: 7 }]);
});
