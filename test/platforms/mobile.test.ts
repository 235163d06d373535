import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseConnectionString } from 'brackish';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { createDriver as expoDriver } from '../../src/platforms/expo/driver.ts';
import { openPool } from '../../src/platforms/mobile/open-pool.ts';
import { createDriver as opDriver } from '../../src/platforms/op-sqlite/driver.ts';
import { contents } from '../migrations/inspect.ts';
import { rebuild, sql } from '../migrations/support.ts';
import { dataFolder, openFiles } from '../support/mobile/sqlite.ts';
import { expo, opSqlite } from '../support/mobile/targets.ts';
import { freshFolder } from '../support/providers.ts';
import { failure } from '../support/spec.ts';
import { add, first, model, names, tanks, testDriver } from './mobile-support.ts';

describe.each([
  { label: 'expo-ios', os: 'ios', target: expo, driver: expoDriver },
  { label: 'expo-android', os: 'android', target: expo, driver: expoDriver },
  { label: 'op-sqlite', os: undefined, target: opSqlite, driver: opDriver },
])('$label', ({ label, os, target, driver }) => {
  const { open, freshDatabase } = target;
  beforeAll(() => void vi.stubEnv('EXPO_OS', os));
  afterEach(() => expect(openFiles).toEqual([]));
  afterAll(() => vi.unstubAllEnvs());

  testDriver(target, (url) => openPool(driver({}), parseConnectionString(url), {}));

  test('a relative path is in the data folder, and an absolute path or file: URL is where it says', async () => {
    const folder = await freshFolder();
    for (const [connection, file] of [
      [`${label}.db`, join(dataFolder, `${label}.db`)],
      [`sqlite:users/${label}`, join(dataFolder, 'users', label)],
      [join(folder, 'a.db'), join(folder, 'a.db')],
      [pathToFileURL(join(folder, 'b c.db')).href, join(folder, 'b c.db')],
    ]) {
      await (await open(model, connection)).close();
      expect(existsSync(file), connection).toBe(true);
    }
  });

  test('each :memory: is a database of its own', async () => {
    await using one = await open(model, ':memory:');
    await using other = await open(model, ':memory:');
    await add(one.em(), 'a');
    expect([await names(one.em()), await names(other.em())]).toEqual([['a'], []]);
  });

  test('a read-only database reads, and refuses writes', async () => {
    const url = await freshDatabase();
    await (await open(model, url)).close();
    await using db = await open(model, `${url}?mode=ro`);
    expect(await names(db.em())).toEqual([]);
    await failure(add(db.em(), 'a'), 'READ_ONLY');
  });

  test('a refused opening leaves no file', async () => {
    await failure(open(model, 'missing.db', { createDatabase: false }), 'DATABASE_NOT_FOUND');
    await failure(open(model, 'sqlite:missing.db?mode=ro'), 'DATABASE_NOT_FOUND');
    await failure(open(model, 'missing.db', { lockTimeoutMs: 0 }), 'INVALID_ARGUMENT');
    await failure(open({}, 'missing.db'), 'INVALID_ARGUMENT');
    expect(existsSync(join(dataFolder, 'missing.db'))).toBe(false);
  });

  test('a file that is no database is left as it was', async () => {
    const file = join(await freshFolder(), 'notes.db');
    writeFileSync(file, 'not a database');
    await failure(open(model, file, { createDatabase: false }), 'NOT_A_DATABASE');
    expect(readFileSync(file, 'utf8')).toBe('not a database');
  });

  test('a PostgreSQL connection string is refused, without its password', async () => {
    const { message } = await failure(open(model, 'postgres://ann:secret@db.invalid/ocean'), 'DRIVER_MISSING');
    expect(message).toMatch(/only SQLite/);
    expect(message).not.toMatch(/secret/);
  });

  test('backs the database up before it migrates', async () => {
    const url = await freshDatabase();
    await (await open(tanks(first), url)).close();
    const before = await contents(url);
    const events = [];
    const options = { backupBeforeMigrating: true, onMigrationProgress: (event) => events.push(event) };
    await (await open(tanks(first, sql('2', rebuild())), url, options)).close();
    expect(await contents(`sqlite:${events.find(({ type }) => type === 'backup').file}`)).toEqual(before);
  });
});

test('expo refuses a path that its platforms would read differently', async () => {
  await failure(expo.open(model, 'sqlite:a%23b.db'), 'INVALID_ARGUMENT');
});
