import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { withDatabase } from '../../src/cli/connection/index.ts';
import { parseConnectionString } from '../../src/connection-string/index.ts';
import { KEY, keyed, OTHER_KEY } from '../platforms/encryption-support.ts';
import { open } from 'brackish/node';
import { Fish, model as ocean, randomFish } from '../../src/ocean/index.ts';
import { freshFolder } from '../support/providers.ts';
import { Project } from './projects.ts';

test('the commands take a key from a variable, encrypt by copying, and never show it', async () => {
  const project = await Project.with({
    'brackish.config.mjs': `export default { model: ${JSON.stringify(resolve('src/ocean/model.ts'))} };`,
    '.env': `ConnectionStrings__safe=Data Source=safe.db;Password=${KEY}`,
  });
  const plain = await open(ocean, join(project.folder, 'plain.db'));
  await plain.em().insert(Fish, { ...randomFish(), name: 'Oarfish' });
  await plain.close();

  const copied = await project.brackish('copy', '--from', 'plain.db', '--to', 'safe');
  const [status, wrong] = await Promise.all([
    project.brackish('migration:status', '--json'),
    project.brackish('migration:up', '--connection', keyed('safe.db', OTHER_KEY)),
  ]);
  expect(copied).toMatchObject({ code: 0, stdout: expect.stringContaining('Copied and verified 1 row.') });
  expect(JSON.parse(status.stdout)).toMatchObject({ ok: true, database: 'sqlite:safe.db?password=***' });
  expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining('WRONG_KEY') });
  expect(JSON.stringify([copied, status, wrong])).not.toMatch(/5ec2e7|07be12/);
  expect(project.read('safe.db')).not.toContain('Oarfish');
  await using safe = await open(ocean, keyed(join(project.folder, 'safe.db')));
  expect(await safe.em().count(Fish, { name: 'Oarfish' })).toBe(1);
});

test('a command that reads leaves an encrypted file as it is, with or without a WAL', async () => {
  const folder = await freshFolder();
  const [live, backup] = [join(folder, 'live.db'), join(folder, 'backup.db')];
  const db = await open(ocean, keyed(live));
  await db.em().execute('vacuum into ?', [backup]);
  await db.close();
  for (const path of [live, backup]) {
    const before = readFileSync(path);
    const target = { connection: parseConnectionString(keyed(path)), source: 'a test' };
    await withDatabase(ocean, target, 'read', (each) => each.migrations.status());
    expect(readFileSync(path).equals(before)).toBe(true);
  }
  expect(readdirSync(folder).sort()).toEqual(['backup.db', 'live.db']);
});
