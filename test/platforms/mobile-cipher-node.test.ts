// Node and the phones use different implementations of one format. Each must read what the other writes.
import { join } from 'node:path';
import { open } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { openWithSqlcipher } from '../support/mobile/sqlite.ts';
import { freshFolder } from '../support/providers.ts';
import { KEY } from './encryption-support.ts';
import { poolFor, run } from './node-support.ts';
import { add, model, names, shell } from './sqlite-file-support.ts';

const HEX = '0123456789abcdef';

describe.each([
  {
    driver: 'expo',
    keys: { 'quotes and accents': `it's "é" 🐟`, 'a raw key and salt': `X'${HEX.toUpperCase().repeat(6)}'` },
  },
  // Node's driver would take the first for a raw key.
  { driver: 'op-sqlite', keys: { 'a passphrase that starts with raw:': `raw:${HEX.repeat(4)}`, 'a raw key': KEY } },
] as const)('the SQLCipher of $driver', ({ driver, keys }) => {
  test.each(Object.entries(keys))('shares a file with Node, with %s', async (_, key) => {
    const path = join(await freshFolder(), 'app.db');
    {
      await using db = await open(model, path, { key });
      await add(db.em(), 'Oarfish');
    }
    {
      using file = openWithSqlcipher(driver, path, key);
      expect(file.all('pragma cipher_integrity_check')).toEqual([]);
      file.all(`insert into fish (name) select name || ' too' from fish`);
    }
    await using db = await open(model, path, { key });
    expect(await names(db)).toEqual(['Oarfish', 'Oarfish too']);
  });

  const ROWS = `create table t as with recursive n (i) as (select 1 union all select i + 1 from n where i < 5000) select i from n`;
  /** What a kill would leave, with the rows in the WAL alone. */
  const copyOpenFile = (folder: string) => shell(folder, 'cp a.db b.db; cp a.db-wal b.db-wal; test -s b.db-wal');

  test("recovers Node's WAL", async () => {
    const folder = await freshFolder();
    await run(await poolFor(join(folder, 'a.db'), { key: KEY }), 'write', ROWS);
    copyOpenFile(folder);
    using file = openWithSqlcipher(driver, join(folder, 'b.db'), KEY);
    expect(file.all('select count(*) n, max(i) last from t')).toEqual([{ n: 5000, last: 5000 }]);
  });

  test('creates a file and a WAL that Node recovers', async () => {
    const folder = await freshFolder();
    using file = openWithSqlcipher(driver, join(folder, 'a.db'), KEY);
    for (const sql of ['pragma journal_mode = wal', ROWS]) file.all(sql);
    copyOpenFile(folder);
    const pool = await poolFor(join(folder, 'b.db'), { key: KEY });
    expect(await run(pool, 'read', 'select count(*) n, max(i) last from t')).toEqual([{ n: 5000, last: 5000 }]);
  });
});
