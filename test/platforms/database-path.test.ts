import { existsSync } from 'node:fs';
import { dirname, isAbsolute } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseConnectionString } from '../../src/connection-string/index.ts';
import { databasePath, databasePathOn, type System } from '../../src/platforms/node/database-path.ts';

const system = (platform: string, home: string, env = {}): System => ({ platform, env, home: () => home });
const linux = system('linux', '/home/ann');
const invalidArgument = expect.objectContaining({ code: 'INVALID_ARGUMENT' }) as Error;

describe('databasePath', () => {
  it.each([
    ['/home/ann/.local/share/Ocean/app.db', linux],
    ['/home/ann/.local/share/Ocean/app.db', system('freebsd', '/home/ann', { XDG_DATA_HOME: 'relative' })],
    ['/home/ann/.local/share/Ocean/app.db', system('linux', '/home/ann', { XDG_DATA_HOME: '' })],
    ['/data/Ocean/app.db', system('linux', '', { XDG_DATA_HOME: '//data/' })],
    ['/Users/ann/Library/Application Support/Ocean/app.db', system('darwin', '/Users/ann', { XDG_DATA_HOME: '/x' })],
    ['D:\\Local\\Ocean\\app.db', system('win32', 'C:\\Users\\ann', { LOCALAPPDATA: 'D:\\Local' })],
    ['C:\\Users\\ann\\AppData\\Local\\Ocean\\app.db', system('win32', 'C:\\Users\\ann')],
    ['\\\\server\\ann\\Ocean\\app.db', system('win32', '', { LOCALAPPDATA: '\\\\server\\ann' })],
  ])('gives %s (%#)', (path, on) => {
    expect(databasePathOn(on, 'Ocean', 'app.db')).toBe(path);
  });

  it.each(['Ann Lee', 'a;Password=b', 'a host=b', 'ann@corp', '100%41', 'c#', "o'neil", 'Zoë'])(
    'gives a connection string for the same file when the home folder is named %s',
    (name) => {
      for (const on of [system('linux', `/${name}`), system('darwin', `/${name}`), system('win32', `C:/${name}`)]) {
        const path = databasePathOn(on, name, `${name}.sqlite`);
        expect(parseConnectionString(path)).toMatchObject({ provider: 'sqlite', path });
      }
    },
  );

  it.each(['', '.', '..', '../a', 'a/b', 'a\\b', '/a', 'C:a', 'a.', 'a ', 'a\0', 'a\n', 'NUL', 'con.txt', undefined])(
    'refuses the app name %j',
    (name) => {
      expect(() => databasePathOn(linux, name as string, 'app.db')).toThrow(invalidArgument);
    },
  );

  it.each(['../a.db', '..\\a.db', 'a:b.db', 'aux.db', 'data', 'a dbname=b.db', ':memory:'])(
    'refuses the file name %j',
    (name) => {
      expect(() => databasePathOn(linux, 'Ocean', name)).toThrow(invalidArgument);
    },
  );

  it('refuses a home folder that would make the path relative', () => {
    expect(() => databasePathOn(system('linux', ''), 'Ocean', 'app.db')).toThrow(/Set HOME/);
  });

  it('defaults to app.db and creates nothing', () => {
    const path = databasePath('brackish-test-never-created');
    expect(isAbsolute(path) && path.endsWith('app.db')).toBe(true);
    expect(existsSync(dirname(path))).toBe(false);
  });
});
