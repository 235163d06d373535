import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  parseConnectionString,
  PostgresConnectionString,
  SqliteConnectionString,
} from '../../src/connection-string/index.ts';
import { BrackishError } from '../../src/errors.ts';
import { attempt, parsePostgres, refusal, SEEDED } from './support.ts';

describe('a secret', () => {
  const connection = parsePostgres('postgres://ann:hunter2@h/ocean?sslpassword=hunter3');

  it('is replaced in text, JSON and the console', () => {
    const redacted = 'postgres://ann:***@h/ocean?sslpassword=***';
    expect(String(connection)).toBe(redacted);
    expect(JSON.stringify({ connection })).toBe(`{"connection":"${redacted}"}`);
    expect(inspect(connection)).toBe(`PostgresConnectionString(${redacted})`);
  });

  it('is out of reach of anything that walks the object', () => {
    const views = [
      Object.assign({}, connection),
      structuredClone(connection),
      Object.getOwnPropertyDescriptors(connection),
      connection,
    ];
    expect(inspect(views, { customInspect: false, showHidden: true, depth: null })).not.toContain('hunter');
    expect(Object.keys(connection)).toEqual(['provider', 'hosts', 'database', 'user']);
  });

  it('counts for equals', () => {
    expect(connection.equals(connection.with({}))).toBe(true);
    expect(connection.equals(connection.with({ password: 'other' }))).toBe(false);
    expect(connection.equals(connection.with({ sslPassword: undefined }))).toBe(false);
  });

  it('does not get in the way of toEqual', () => {
    expect(connection).toEqual(parsePostgres(connection.construct()));
    expect(connection).not.toEqual(connection.with({ user: 'bob' }));
  });

  it('is not shown when it is put in the wrong field', () => {
    const uri = 'postgres://ann:hunter2@h';
    expect(refusal(() => new PostgresConnectionString({ hosts: [{ host: uri }] }))).not.toContain('hunter');
    expect(refusal(() => new PostgresConnectionString(uri as never))).not.toContain('hunter');
  });

  it.each([
    'Host=h;User Id=ann Password=hunter2',
    'Host=h;Password hunter=2',
    'Host=h;Passwordhunter=2',
    'host=h user=ann;password=hunter2',
    'dbname=postgres://ann:hunter2@h',
    'postgres://h/ocean&password=hunter2',
    'postgres://h/?user=ann;password=hunter2',
    'postgres://ann:hunter2/ocean',
    'postgres://ann:a?hunter=2',
    'sqlite:ocean.db;Password=hunter2',
    'sqlite:ocean.db;key=hunter2',
    'sqlite:ocean.db#password=hunter2',
    'sqlite:ocean.db?cache=shared;password=hunter2',
    'Data Source=ocean.db Password=hunter2',
    'Data Source=ocean.db?password=hunter2',
    './ocean.db;Password=hunter2.db',
  ])('does not slip into another field or the message when a separator is wrong: %s', (text) => {
    expect(refusal(text)).not.toContain('hunter');
  });
});

describe('the key of a SQLite file', () => {
  const connection = new SqliteConnectionString({ path: 'ocean.db', key: "hunter 2;'&#é" });

  it.each([
    `Data Source=ocean.db;Password="hunter 2;'&#é"`,
    `pwd='hunter 2;''&#é';filename=ocean.db`,
    String.raw`filename=ocean.db password='hunter 2;\'&#é'`,
    'sqlite:ocean.db?Password=hunter%202%3B%27%26%23é',
    'jdbc:sqlite:ocean.db?password=hunter%202%3B%27%26%23%C3%A9',
    'Data Source=file:ocean.db?psw=hunter%202%3B%27%26%23é',
    connection.construct(),
  ])('is read from %s', (text) => {
    expect(parseConnectionString(text)).toHaveProperty('key', connection.key);
    expect(connection.equals(parseConnectionString(text))).toBe(true);
  });

  it('is left out of text, JSON, the console and copies', () => {
    expect(String(connection)).toBe('sqlite:ocean.db?password=***');
    const views = [JSON.stringify(connection), inspect(connection), structuredClone(connection), connection];
    expect(inspect(views, { customInspect: false, showHidden: true, depth: null })).not.toContain('hunter');
  });

  it('is kept by with, and counts for equals', () => {
    expect(connection.with({ readOnly: true }).key).toBe(connection.key);
    expect(connection.equals(connection.with({ key: 'other' }))).toBe(false);
    expect(connection.with({ key: undefined }).construct()).toBe('sqlite:ocean.db');
  });

  it('cannot be an empty field', () => {
    expect(refusal(() => connection.with({ key: '' }))).toMatch(/"key" is empty/);
  });
});

describe('an error', () => {
  // No message has these words of its own, so any one of them in a message came from the password.
  const MARK = /zq|907/i;
  const words = fc.constantFrom('zq', 'ZQx', 'zqst', '90717', '907');
  const separators = fc.constantFrom(...Array.from('@/:;=?&#%\'" \\,[]\n'), '://', '%zz', '==');
  const passwords = fc.array(fc.oneof(words, separators), { minLength: 1, maxLength: 10 }).map((all) => all.join(''));
  const templates = fc.constantFrom(
    'postgres://ann:$@h/ocean?sslmode=require',
    'postgres://ann:$@h:bad/ocean',
    'postgres://h/ocean?password=$&nonsense=1',
    'postgres://h/ocean?sslpassword=$',
    'postgress://ann:$@h/ocean.db',
    'mysql://ann:$@h/ocean',
    'ann:$@h/ocean.db',
    'sqlite://ann:$@h/ocean.db',
    'file:ocean.db?key=$',
    'jdbc:postgresql://h/ocean?user=ann&password=$',
    'host=h password=$ port=bad',
    "password='$' host=h",
    'Host=h;Password=$;Port=bad',
    'Host=h;Pasword=$',
    'Host=h;PWD="$',
    'Host=h;Password $',
    'Password=$;Data Source=ocean.db',
    'Data Source=ocean.db;Password=$;Mode=bad',
    'Data Source=file:ocean.db?password=$',
    'sqlite:ocean.db?password=$&mode=bad',
    'file:ocean.db?pwd=$',
  );

  it('never shows a piece of the password, however the text is broken', () => {
    fc.assert(
      fc.property(templates, passwords, fc.option(fc.nat(45)), (template, password, slip) => {
        const broken = slip === null ? template : template.slice(0, slip) + template.slice(slip + 1);
        const result = attempt(() => parseConnectionString(broken.replace('$', () => password)));
        if (!(result instanceof BrackishError)) return;
        expect(result.message).not.toMatch(MARK);
        expect(result.cause).toBeUndefined();
      }),
      { ...SEEDED, numRuns: 8000 },
    );
  }, 60_000);
});
