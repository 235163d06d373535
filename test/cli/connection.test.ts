import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import {
  resolveConnection,
  resolveOptionalConnection,
  type ConnectionOptions,
} from '../../src/cli/connection/index.ts';
import { readDotenv } from '../../src/cli/connection/dotenv.ts';
import { freshFolder } from '../support/providers.ts';

let folder: string;
const environments = { dev: 'postgres://h/dev', staging: { variable: 'STAGING_URL' }, unset: undefined };
const save = (content: string | Buffer): void => writeFileSync(join(folder, '.env'), content);
const found = (options: ConnectionOptions = {}): string =>
  String(resolveConnection(options, { folder, environments }).connection);
const failsWith = (code: string, message: RegExp): Error =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

beforeEach(async () => {
  folder = await freshFolder();
  for (const name of Object.keys(process.env))
    if (/^(DATABASE_URL|ConnectionStrings__)/i.test(name)) vi.stubEnv(name, undefined);
});
afterEach(() => vi.unstubAllEnvs());

describe('the connection', () => {
  test('comes from --connection, then --env, then a real variable, then .env', () => {
    expect(resolveOptionalConnection({}, { folder, environments })).toBeUndefined();
    save('ConnectionStrings__Ocean=Host=h;Database=named');
    expect(found()).toBe('postgres://h/named');
    save(
      'ConnectionStrings__Ocean=Host=h;Database=named\nDATABASE_URL=postgres://h/file\nSTAGING_URL=postgres://h/staging',
    );
    expect(found()).toBe('postgres://h/file');
    vi.stubEnv('DATABASE_URL', 'postgres://h/real');
    expect(found()).toBe('postgres://h/real');
    expect(['dev', 'staging', 'ocean'].map((env) => found({ env }))).toEqual(
      ['dev', 'staging', 'named'].map((name) => `postgres://h/${name}`),
    );
    expect(found({ env: 'dev', connection: 'postgres://h/given' })).toBe('postgres://h/given');
  });

  test('never falls back from one that is asked for and missing', () => {
    vi.stubEnv('DATABASE_URL', 'postgres://h/real');
    expect(() => found({ connection: '' })).toThrow(failsWith('CONNECTION_STRING_INVALID', /^--connection/));
    expect(() => found({ env: 'staging' })).toThrow(failsWith('CONFIG_INVALID', /STAGING_URL/));
    expect(() => found({ env: 'unset' })).toThrow(failsWith('CONFIG_INVALID', /undefined/));
    expect(() => found({ env: 'toString' })).toThrow(failsWith('INVALID_ARGUMENT', /it has dev, staging/));
  });

  test('is not guessed among several, and may not contradict --provider', () => {
    save('ConnectionStrings__A=a.db\nConnectionStrings__B=b.db');
    expect(() => found()).toThrow(failsWith('INVALID_ARGUMENT', /--env A/));
    expect(() => found({ env: 'dev', provider: 'sqlite' })).toThrow(failsWith('INVALID_ARGUMENT', /postgres database/));
  });

  test('in .env is a file beside the config, whatever the working folder', () => {
    save('DATABASE_URL=sqlite:ocean.db');
    expect(resolveConnection({}, { folder, environments }).connection).toMatchObject({
      path: join(folder, 'ocean.db'),
    });
  });
});

describe('.env', () => {
  const read = (content: string | Buffer): unknown => (save(content), readDotenv(join(folder, '.env')).get('A'));
  const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');

  test.each([
    ['a byte-order mark', '\uFEFFA=é#1\n'],
    ['UTF-16 LE', utf16('\uFEFFA=é#1\r\n')],
    ['UTF-16 BE', utf16('\uFEFFA=é#1\r\n').swap16()],
    ['UTF-16 with no mark', utf16('A=é#1\r\n')],
    ['export, spaces and a comment', '# A=no\r\n export A = é#1 # note\r\n'],
    ['double quotes', 'A="é#1" # "note"'],
    ['single quotes', "A='é#1'"],
    ['a later line', 'A=old\rA=é#1'],
    ['a value of several lines', 'A=é#1\nKEY="x\nA=no\n"'],
  ])('is read with %s', (_, content) => expect(read(content)).toEqual({ value: 'é#1' }));

  test.each(['C:\\new\\table.db', '\\\\server\\share\\a.db', 'Password=$a"b;Host=h'])('keeps %s as it is', (value) => {
    for (const quote of ['', '"', "'"]) expect(read(`A=${quote}${value}${quote}`)).toEqual({ value });
  });

  test.each([
    ['A="open', /line 1 has a quote/],
    ['\nA=postgres://${USER}@h/db', /line 2 refers to another variable/],
    [Buffer.from('A=é.db', 'latin1'), /Save the file as UTF-8/],
  ])('refuses what could be misread (%#)', (content, fault) => {
    expect(read(content)).toEqual({ fault: expect.stringMatching(fault) });
  });

  test('may be a folder', () => {
    mkdirSync(join(folder, '.env'));
    expect(resolveOptionalConnection({}, { folder, environments })).toBeUndefined();
  });
});
