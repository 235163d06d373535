import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freshFolder, postgres, providers } from '../support/providers.ts';

const checkout = resolve(import.meta.dirname, '../..');

interface Outcome {
  status: number | null;
  stdout: string;
  stderr: string;
}

/** Runs the app in a folder of the test's, so that the developer's own fish are left alone. */
function start(cwd: string, args: string[] = [], DATABASE_URL = ''): Outcome {
  const app = ['--conditions=brackish-source', join(checkout, 'apps/console/main.ts'), ...args];
  return spawnSync(process.execPath, app, { cwd, env: { ...process.env, DATABASE_URL }, encoding: 'utf8' });
}

function expectFishToLast(provider: string, ...runs: [Outcome, Outcome]): void {
  const [first, second] = runs.map(({ status, stdout, stderr }) => {
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout).toContain(`on ${provider}`);
    return [...stdout.matchAll(/^ {2}(\S.*?) +(\d+) m$/gm)].map(([, name, length]) => ({ name, length }));
  });
  expect(first).toHaveLength(1);
  expect(second).toEqual([expect.anything(), first![0]]);
}

test('with no arguments, the fish last in a SQLite file', async () => {
  const folder = await freshFolder();
  expectFishToLast('sqlite', start(folder), start(folder));
  expect(existsSync(join(folder, '.data/ocean.db'))).toBe(true);
});

test('--postgres keeps the fish on an embedded server, whatever DATABASE_URL says', async () => {
  const folder = await freshFolder();
  const first = start(folder, ['--postgres'], 'sqlite:other.db');
  const home = realpathSync(join(folder, '.data/postgres/cluster'));
  onTestFinished(() => rmSync(home, { recursive: true, force: true }));
  expectFishToLast('postgres', first, start(folder, ['--postgres']));
  expect(existsSync(join(home, 'data/postmaster.pid'))).toBe(false);
});

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  test('the argument picks the database, and DATABASE_URL does when there is none', async () => {
    const [folder, database] = [await freshFolder(), await freshDatabase()];
    expectFishToLast(name, start(folder, [database], 'sqlite:other.db'), start(folder, [], database));
    expect(readdirSync(folder)).toEqual([]);
  });
});

describe('a failure is one line, with no stack and no password', () => {
  async function expectFailure(args: string[], message: RegExp): Promise<void> {
    const { status, stdout, stderr } = start(await freshFolder(), args);
    expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
    expect(stderr.trim().split('\n')).toEqual([expect.stringMatching(message)]);
    expect(stderr).not.toContain('s3cret');
  }

  test('for a database that refuses the login', async () => {
    const url = Object.assign(new URL(await postgres.freshDatabase()), { username: 'stranger', password: 's3cret' });
    await expectFailure([url.href], /^AUTHENTICATION_FAILED: /);
  });

  test('for a file that is not a database', async () => {
    const file = join(await freshFolder(), 'notes.db');
    writeFileSync(file, 'These are notes.\n'.repeat(100));
    await expectFailure([file], /^NOT_A_DATABASE: /);
  });

  test.each([
    [['mysql://ann:s3cret@localhost/ocean'], /^CONNECTION_STRING_INVALID: /],
    [['--postgres', 'ocean.db'], /not both/],
    [['--password=s3cret'], /See --help/],
    [['host=localhost', 'password=s3cret'], /in quotes/],
  ])('for the arguments %j', expectFailure);
});
