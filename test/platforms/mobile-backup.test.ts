import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import * as expo from 'brackish/expo';
import * as opSqlite from 'brackish/op-sqlite';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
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
import { freshFolder } from '../support/providers.ts';
import { failure } from '../support/spec.ts';
import { Fish, KEY, names, testBackups, v1, v2 } from './backup-support.ts';

afterEach(() => {
  restart();
  resetDevice();
});

let count = 0;

describe.each([
  ['expo', expo],
  ['op-sqlite', opSqlite],
] as const)('%s', (name, driver) => {
  const make = async (path, fish, options = {}) => {
    await using db = await driver.open(v1, path, options);
    await db.em().insert(Fish, { name: fish });
    return path;
  };
  /** An asset that holds one fish, or whatever `write` puts there. */
  const bundle = async (write = (path) => make(path, 'Nemo')) => {
    const [id, file] = [++count, join(await freshFolder(), 'seed.db')];
    await write(file);
    if (name === 'expo') return (assets.set(id, file), { asset: id });
    for (const folder of [assetsFolder, join(assetsFolder, 'custom')]) {
      mkdirSync(folder, { recursive: true });
      copyFileSync(file, join(folder, `seed${id}.db`));
    }
    return { asset: `seed${id}.db` };
  };
  /** Kills the app at each native call of `work` in turn, or on Expo each fifth, as a statement takes several. Gives what `look` then finds. */
  const afterEachKill = async (prepare, work, look) => {
    const found = [];
    for (let call = 1, wasKilled = true; wasKilled; call += name === 'expo' ? 5 : 1) {
      const app = join(await freshFolder(), 'app.db');
      prepare(app);
      killAtCall(call);
      await work(app).then(
        (db) => db.close(),
        () => {},
      );
      wasKilled = restart();
      await using db = await look(app);
      found.push((await names(db)).join());
    }
    return found;
  };

  describe.each([
    ['without a key', undefined],
    ['with a key', KEY],
  ])('%s', (_, key) => {
    beforeEach(() => void (device.cipher = key !== undefined));
    testBackups(driver, key);

    test('an asset is copied and migrated once', async () => {
      const [startFrom, app] = [await bundle(), `app${++count}.db`];
      const before = readdirSync(dataFolder);
      for (const expected of [['NEMO'], ['NEMO', 'mine']]) {
        await using db = await driver.open(v2, app, { startFrom, key });
        expect(await names(db)).toEqual(expected);
        await db.em().insert(Fish, { name: 'mine' });
      }
      expect(readdirSync(dataFolder).sort()).toEqual([...before, app].sort());
      expect(readFileSync(join(dataFolder, app)).includes('NEMO')).toBe(key === undefined);
    });
  });

  test('a kill at any point of a restore leaves the old database or the new', async () => {
    const folder = await freshFolder();
    const [old, backup] = [await make(join(folder, 'old.db'), 'old'), await make(join(folder, 'new.db'), 'new')];
    const found = await afterEachKill(
      (app) => copyFileSync(old, app),
      (app) => driver.restore(v1, app, backup),
      (app) => driver.open(v1, app),
    );
    expect(found.join(' ')).toMatch(/^(old )+(new )+new$/);
  }, 300_000);

  test('a kill at any point of copying an asset leaves the next start to do it', async () => {
    const startFrom = await bundle();
    const open = (app) => driver.open(v1, app, { startFrom });
    expect(new Set(await afterEachKill(() => {}, open, open))).toEqual(new Set(['Nemo']));
  }, 300_000);

  test('an asset that is missing, damaged or of the other driver’s kind makes no database', async () => {
    const app = join(await freshFolder(), 'app.db');
    const [missing, foreign] = name === 'expo' ? [999, 'seed.db'] : ['missing.db', 1];
    await failure(driver.open(v1, app, { startFrom: { asset: missing } }), 'DATABASE_NOT_FOUND');
    await failure(driver.open(v1, app, { startFrom: { asset: foreign } }), 'INVALID_ARGUMENT');
    const noise = await bundle((path) => writeFileSync(path, 'noise '.repeat(2000)));
    await failure(driver.open(v1, app, { startFrom: noise }), 'NOT_A_DATABASE');
    await using db = await driver.open(v1, app, { startFrom: await bundle() });
    expect(await names(db)).toEqual(['Nemo']);
  });

  if (name === 'op-sqlite') {
    test('an asset never takes the place of a database with its name', async () => {
      const startFrom = await bundle();
      await failure(driver.open(v1, startFrom.asset, { startFrom }), 'INVALID_ARGUMENT');
      await make(startFrom.asset, 'mine');
      await failure(driver.open(v1, 'other.db', { startFrom }), 'INVALID_ARGUMENT');
      await using db = await driver.open(v1, startFrom.asset, { startFrom });
      expect(await names(db)).toEqual(['mine']);
    });
  }

  describe('a key', () => {
    const key = "Ann's sécret";

    test('is refused by a build with no cipher, before there is a file', async () => {
      const app = join(await freshFolder(), 'new', 'app.db');
      const { message } = await failure(driver.open(v1, app, { key }), 'DRIVER_MISSING');
      expect(message).toMatch(name === 'expo' ? /useSQLCipher/ : /"sqlcipher": true/);
      expect(existsSync(join(app, '..'))).toBe(false);
    });

    test('encrypts the file and its WAL for SQLCipher, on every connection, and shows nowhere', async () => {
      device.cipher = true;
      const [app, seen] = [join(await freshFolder(), 'app.db'), []];
      {
        await using db = await driver.open(v1, app, {
          key: async () => key,
          onQuery: (event) => seen.push(event),
          queryValues: true,
        });
        await db.em().insert(Fish, { name: 'Nemo the first' });
        expect(await Promise.all([names(db), names(db)])).toEqual([['Nemo the first'], ['Nemo the first']]);
        expect(readFileSync(`${app}-wal`).includes('Nemo the first')).toBe(false);
      }
      {
        using direct = openWithSqlcipher(name, app, key);
        expect(direct.all('select name from fish')).toEqual([{ name: 'Nemo the first' }]);
      }
      const bytes = readFileSync(app);
      seen.push(await failure(driver.open(v1, `Data Source=${app};Password=sécret`), 'WRONG_KEY'));
      seen.push(await failure(driver.open(v1, app), 'NOT_A_DATABASE'));
      for (const none of ['', () => null]) await failure(driver.open(v1, app, { key: none }), 'INVALID_ARGUMENT');
      expect(readFileSync(app).equals(bytes)).toBe(true);
      expect(inspect(seen, { depth: 9 })).not.toContain('sécret');
    });

    test('that is wrong leaves the commits that a kill left in the WAL', async () => {
      device.cipher = true;
      const app = join(await freshFolder(), 'app.db');
      await (await driver.open(v1, app, { key: KEY })).em().insert(Fish, { name: 'Nemo' });
      restart();
      await failure(driver.open(v1, app, { key: KEY.replace('5a', '00') }), 'WRONG_KEY');
      await failure(driver.open(v1, app), 'NOT_A_DATABASE');
      await using db = await driver.open(v1, app, { key: KEY });
      expect(await names(db)).toEqual(['Nemo']);
    });
  });
});
