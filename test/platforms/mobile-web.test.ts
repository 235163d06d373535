import '../support/mobile/no-async-context.ts';
import { parseConnectionString } from 'brackish';
import { restore } from 'brackish/expo';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { createDriver } from '../../src/platforms/expo/driver.ts';
import { openPool } from '../../src/platforms/mobile/open-pool.ts';
import { assets } from '../support/mobile/device.ts';
import { openFiles } from '../support/mobile/sqlite.ts';
import { expo } from '../support/mobile/targets.ts';
import { freshFolder } from '../support/providers.ts';
import { failure, gate } from '../support/spec.ts';
import { add, Fish, model, names, testDriver } from './mobile-support.ts';

vi.hoisted(() => vi.stubEnv('EXPO_OS', 'web'));

describe('expo on the web', () => {
  const poolOf = (url) => openPool(createDriver({}), parseConnectionString(url), {});
  afterEach(() => expect(openFiles).toEqual([]));

  testDriver(expo, poolOf);

  test('an asset is imported once, and what needs more files is refused', async () => {
    const seed = join(await freshFolder(), 'seed.db');
    {
      await using db = await expo.open(model, seed);
      await add(db.em(), 'a');
    }
    assets.set(1, seed);
    for (const [name, expected] of [
      ['b', 'a,b'],
      ['c', 'a,b,c'],
    ]) {
      await using db = await expo.open(model, 'bundled.db', { startFrom: { asset: 1 } });
      await add(db.em(), name);
      expect((await names(db.em())).join()).toBe(expected);
      await failure(db.backup('backup.db'), 'INVALID_ARGUMENT');
    }
    await failure(restore(model, 'bundled.db', seed), 'INVALID_ARGUMENT');
    await failure(expo.open(model, 'other.db', { startFrom: seed }), 'INVALID_ARGUMENT');
  });

  test('a watch and other readers see only committed rows, over one connection', async () => {
    await using db = await expo.open(model, 'watched.db');
    const seen = [];
    db.watch(names, (result) => seen.push(result.join()));
    const [written, finish] = [gate(), gate()];
    const lost = db.transaction(async (em) => {
      await add(em, 'lost').then(written.open);
      await finish.opened;
      throw new Error('on purpose');
    });
    await written.opened;
    const read = names(db.em());
    finish.open();
    await expect(lost).rejects.toThrow('on purpose');
    expect(await read).toEqual([]);
    await Promise.all(['a', 'b', 'c'].map((name) => db.transaction((em) => add(em, name))));

    await expect.poll(() => seen.at(-1), { timeout: 30_000 }).toBe('a,b,c');
    expect(seen.join()).not.toMatch(/lost/);
    expect(openFiles).toHaveLength(1);
  });

  test('a read-only transaction cannot write, and a stream that is left frees the connection', async () => {
    await using db = await expo.open(model, 'turns.db');
    await failure(
      db.transaction((em) => add(em, 'lost'), { readOnly: true }),
      'READ_ONLY',
    );
    await db.em().insertMany(Fish, [{ name: 'a' }, { name: 'b' }]);
    for await (const fish of db.em().stream(Fish, { chunkSize: 1 })) if (fish.name === 'a') break;
    await add(db.em(), 'c');
    expect(await names(db.em())).toEqual(['a', 'b', 'c']);
  });

  test('a read from outside that a transaction waits for ends in LOCK_TIMEOUT', async () => {
    await using db = await expo.open(model, ':memory:', { lockTimeoutMs: 200 });
    const { message } = await failure(
      db.transaction(() => names(db.em())),
      'LOCK_TIMEOUT',
    );
    expect(message).toMatch(/has one connection, and a transaction/);
  });

  test('a connection given back in a bad state is reset, and keeps a database in memory', async () => {
    const pool = await poolOf(':memory:');
    const broken = await pool.acquire('write', 'a test');
    await broken.run('create table t (a); pragma foreign_keys = off; begin; insert into t values (1)');
    broken.release();
    const connection = await pool.acquire('read', 'a test');
    const { rows } = await connection.run('select (select count(*) from t) n, foreign_keys from pragma_foreign_keys');
    expect(rows).toEqual([{ n: 0, foreign_keys: 1 }]);
    await pool.close();
  });

  test('refuses to back up', async () => {
    await failure(expo.open(model, 'backed-up.db', { backupBeforeMigrating: true }), 'INVALID_ARGUMENT');
  });
});
