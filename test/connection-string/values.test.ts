import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  parseConnectionString,
  PostgresConnectionString,
  SqliteConnectionString,
} from '../../src/connection-string/index.ts';
import { BrackishError } from '../../src/errors.ts';
import { attempt, fieldsOf, parsePostgres, refusal, SEEDED } from './support.ts';

// prettier-ignore
const PIECES = [
  ...Array.from(' \t\n\'"`\\/;=&?#@:%+,[]~.*a\u00a0\uFEFF🐟'), '%41', '//', 'D:', ':memory:', 'file:', 'sqlite:',
  'postgres:', 'localhost', 'db.example', 'password=', 'host=', '.db', '|DataDirectory|', '__proto__',
];
const hostile = fc
  .oneof(fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 8 }), fc.string({ unit: 'binary' }))
  .filter((text) => text !== '' && !text.includes('\0'));
const duration = fc.oneof(fc.nat(2000), fc.nat());

describe('construct()', { timeout: 60_000 }, () => {
  it('parses back to the same PostgreSQL fields', () => {
    const host = fc.oneof(
      fc.domain(),
      fc.ipV4(),
      fc.ipV6(),
      fc.constantFrom('fe80::1%eth0', '@abstract', 'C:\\sockets', 'bücher.example'),
      hostile.map((folder) => `/${folder.replaceAll(',', '')}`),
    );
    const port = fc.integer({ min: 1, max: 65_535 });
    const fields = fc.record(
      {
        hosts: fc.array(fc.record({ host, port }, { requiredKeys: [] }), { maxLength: 3 }),
        database: hostile,
        user: hostile,
        password: hostile,
        passwordFile: hostile,
        sslMode: fc.constantFrom('require', 'verify-ca', 'verify-full'),
        sslRootCert: hostile,
        sslCert: hostile,
        sslKey: hostile,
        sslPassword: hostile,
        sslCrl: hostile,
        sslNegotiation: fc.constantFrom('postgres', 'direct'),
        channelBinding: fc.constantFrom('disable', 'prefer', 'require'),
        connectTimeoutMs: duration,
        commandTimeoutMs: duration,
        minPoolSize: fc.nat(5),
        maxPoolSize: fc.integer({ min: 5 }),
        poolTimeoutMs: duration,
        idleLifetimeMs: duration,
        connectionLifetimeMs: duration,
        pooling: fc.boolean(),
        applicationName: hostile,
        searchPath: hostile,
        options: hostile,
        targetSessionAttrs: fc.constantFrom('any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'),
      },
      { requiredKeys: [] },
    );
    fc.assert(
      fc.property(fields, (given) => {
        const built = new PostgresConnectionString(given);
        const parsed = parsePostgres(built.construct());
        expect(fieldsOf(parsed)).toEqual({ ...given, hosts: built.hosts });
        expect(parsed.equals(built)).toBe(true);
      }),
      SEEDED,
    );
  });

  it('parses back to the same SQLite fields', () => {
    const path = hostile.filter((text) => !/:\/\/.*:.*@/s.test(text));
    const mode = fc.constantFrom({}, { readOnly: true }, { create: false });
    fc.assert(
      fc.property(path, mode, fc.option(duration, { nil: undefined }), (path, mode, busyTimeoutMs) => {
        const built = new SqliteConnectionString({ path, ...mode, busyTimeoutMs });
        expect(built.path).toBe(path);
        expect(parseConnectionString(built.construct())).toStrictEqual(built);
      }),
      { ...SEEDED, numRuns: 20_000 },
    );
  });

  it('parses back for any text that parses at all', () => {
    const start = fc.constantFrom('', 'postgres://', 'jdbc:postgresql:', 'host=', 'Host=', 'Filename=', 'file:', './');
    fc.assert(
      fc.property(start, hostile, (start, rest) => {
        const parsed = attempt(() => parseConnectionString(start + rest));
        if (parsed instanceof BrackishError) return;
        expect(fieldsOf(parseConnectionString(parsed.construct()))).toEqual(fieldsOf(parsed));
      }),
      { ...SEEDED, numRuns: 20_000 },
    );
  });
});

describe('a value', () => {
  it('cannot be changed, not even through the fields it was built from', () => {
    const host = { host: 'h' };
    const connection = new PostgresConnectionString({ hosts: [host] });
    host.host = 'other';
    expect(connection.hosts).toStrictEqual([{ host: 'h', port: 5432 }]);
    for (const part of [connection, connection.hosts, connection.hosts[0], parseConnectionString('a.db')]) {
      expect(Object.isFrozen(part)).toBe(true);
    }
  });

  it('keeps its password in a changed copy, and drops a field set to undefined', () => {
    const changed = parsePostgres('postgres://u:p@h/a?sslmode=require').with({ database: 'b', sslMode: undefined });
    expect(changed.construct()).toBe('postgres://u:p@h/b');
  });

  it('lets create follow a change of readOnly', () => {
    const writable = new SqliteConnectionString({ path: 'a.db' });
    expect(writable.with({ readOnly: true })).toMatchObject({ readOnly: true, create: false });
    expect(writable.with({ readOnly: true }).with({ readOnly: false })).toEqual(writable);
    expect(writable.with({ create: false }).with({ path: 'b.db' }).create).toBe(false);
  });

  it('equals nothing of another kind', () => {
    expect(parsePostgres('host=h').equals(parseConnectionString('a.db'))).toBe(false);
    expect(parseConnectionString('a.db').equals('sqlite:a.db')).toBe(false);
  });

  it.each<[unknown, RegExp]>([
    [undefined, /object of fields/],
    [{ host: 'h' }, /no field "host".*"hosts"/],
    [{ hosts: 'h' }, /list/],
    [{ hosts: ['h'] }, /list/],
    [{ hosts: [{ host: 'h:5432' }] }, /host is not valid/],
    [{ hosts: [{ host: '/a,b' }] }, /host is not valid/],
    [{ hosts: [{ host: 'h', port: '5432' }] }, /"port"/],
    [{ password: 1234 }, /"password" is a number/],
    [{ user: 'a\0' }, /NUL/],
    [{ user: '\uD83D' }, /broken Unicode/],
    [{ sslMode: 'VerifyFull' }, /verify-full/],
    [{ connectTimeoutMs: 0.5 }, /whole number/],
    [{ pooling: 'false' }, /true or false/],
    [{ provider: 'sqlite' }, /"provider"/],
    [{ options: ' '.repeat(30_000) }, /64 KiB/],
  ])('for PostgreSQL is not built from bad fields (%#)', (fields, message) => {
    expect(refusal(() => new PostgresConnectionString(fields as never))).toMatch(message);
  });

  it.each<[unknown, RegExp]>([
    [{}, /names no SQLite file/],
    [{ path: 'a.db', readonly: true }, /"readOnly"/],
    [{ path: 'a.db', password: 'p' }, /no field "password"/],
    [{ path: 'a.db', readOnly: true, create: true }, /cannot be created/],
    [{ path: 'a.db', busyTimeoutMs: -1 }, /whole number/],
    [{ path: 'postgres://u:p@h/a.db' }, /URI of a server/],
  ])('for SQLite is not built from %j', (fields, message) => {
    expect(refusal(() => new SqliteConnectionString(fields as never))).toMatch(message);
  });
});
