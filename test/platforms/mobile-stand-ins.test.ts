// The stand-ins hide no fault only while they are as lenient as the drivers.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isSQLCipher, moveAssetsDatabase, open } from '@op-engineering/op-sqlite';
import { deleteDatabaseAsync, importDatabaseFromAssetAsync, openDatabaseAsync } from 'expo-sqlite';
import { afterEach, describe, expect, test } from 'vitest';
import {
  assets,
  assetsFolder,
  dataFolder,
  device,
  killAtCall,
  resetDevice,
  restart,
} from '../support/mobile/device.ts';
import { openWithSqlcipher } from '../support/mobile/sqlite.ts';

afterEach(() => {
  restart();
  resetDevice();
});

async function connect(driver, name, key?) {
  if (driver === 'op-sqlite') {
    const database = open({ name, ...(key && { encryptionKey: key }) });
    return async (sql, values = []) => (await database.executeRaw(sql, values)).rawRows.flat();
  }
  const database = await openDatabaseAsync(name, { useNewConnection: true });
  if (key) await database.execAsync(`pragma key = '${key}'`);
  return async (sql, values = []) => (await database.getAllAsync(sql, values)).flatMap(Object.values);
}

describe.each(['expo', 'op-sqlite'])('the stand-in for %s', (driver) => {
  test('reads an unknown name as a string, binds null for a missing value, and runs one statement', async () => {
    const run = await connect(driver, `${driver}-lenient.db`);
    expect(await run('select "nowhere", ?, :named; create table t (a)')).toEqual(['nowhere', null, null]);
    expect(await run('select count(*) from sqlite_master', ['spare'])).toEqual([0]);
  });

  test('encrypts with SQLCipher, and otherwise ignores a key', async () => {
    for (device.cipher of [false, true]) {
      const name = `${driver}-${device.cipher}.db`;
      const run = await connect(driver, name, 'secret');
      await run("create table t as select 'fish' a");
      expect([isSQLCipher(), !readFileSync(join(dataFolder, name)).includes('fish')]).toEqual([
        device.cipher,
        device.cipher,
      ]);
    }
    for (const reader of ['expo', 'op-sqlite']) {
      using file = openWithSqlcipher(reader, join(dataFolder, `${driver}-true.db`), 'secret');
      expect(file.all('select a from t')).toEqual([{ a: 'fish' }]);
    }
  });

  test('keeps what was committed before a kill', async () => {
    const name = `${driver}-killed.db`;
    const run = await connect(driver, name);
    for (const sql of ['pragma journal_mode = wal', 'create table t as select 1', 'begin', 'delete from t'])
      await run(sql);
    killAtCall(1);
    await expect(run('commit')).rejects.toThrow('killed');
    expect([restart(), existsSync(join(dataFolder, `${name}-wal`))]).toEqual([true, true]);
    expect(await (await connect(driver, name))('select * from t')).toEqual([1]);
  });
});

test('op-sqlite has no temporary folder unless the device has one', async () => {
  for (device.hasTempFolder of [false, true]) {
    const run = await connect('op-sqlite', 'temp.db');
    const spill = run('create temp table t as select zeroblob(9000000)');
    await (device.hasTempFolder ? spill : expect(spill).rejects.toThrow('extended code 6410'));
  }
});

test('both drivers copy an asset, and delete a file with its side files', async () => {
  writeFileSync(join(assetsFolder, 'seed.db'), '');
  assets.set(7, join(assetsFolder, 'seed.db'));
  const file = join(dataFolder, 'seed.db');
  for (const [copy, remove] of [
    [() => moveAssetsDatabase({ filename: 'seed.db' }), () => open({ name: 'seed.db' }).delete()],
    [() => importDatabaseFromAssetAsync('seed.db', { assetId: 7 }), () => deleteDatabaseAsync('seed.db')],
  ]) {
    await copy();
    expect(existsSync(file)).toBe(true);
    writeFileSync(`${file}-wal`, '');
    await remove();
    expect([file, `${file}-wal`].filter(existsSync)).toEqual([]);
  }
});
