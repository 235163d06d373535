import { describe, expect, it } from 'vitest';
import { parseConnectionString, SqliteConnectionString } from '../../src/connection-string/index.ts';
import { attempt, fieldsOf } from './support.ts';

describe('a SQLite path', () => {
  it.each([
    ['Data Source=ocean.db;', 'ocean.db'],
    ['datasource=ocean', 'ocean'],
    ['filename=my ocean.db', 'my ocean.db'],
    ['Data Source="a;b.db"', 'a;b.db'],
    ['Data Source=C:\\data\\100%20.db', 'C:\\data\\100%20.db'],
    ['Data Source=|DataDirectory|\\ocean.db', 'ocean.db'],
    ['Data Source=backup-12:30.db', 'backup-12:30.db'],
    ['Data Source=file:a%20b.db', 'a b.db'],
    ['Data Source=:memory:', ':memory:'],
    ['Data Source=name;Mode=Memory;Cache=Shared', ':memory:'],
    ['sqlite:ocean.db', 'ocean.db'],
    ['sqlite://ocean.db', 'ocean.db'],
    ['sqlite://./ocean.db', './ocean.db'],
    ['sqlite://data/ocean.db', 'data/ocean.db'],
    ['sqlite:///var/ocean.db', '/var/ocean.db'],
    ['sqlite:////var/ocean.db', '/var/ocean.db'],
    ['sqlite:///D:/data/ocean.db', 'D:/data/ocean.db'],
    ['sqlite://D:/data/ocean.db', 'D:/data/ocean.db'],
    ['sqlite:c#/100%/a%20b+c.db', 'c#/100%/a b+c.db'],
    ['sqlite3:ocean', 'ocean'],
    ['jdbc:sqlite:ocean.db', 'ocean.db'],
    ['file:./ocean.db#ignored', './ocean.db'],
    ['file://localhost/var/ocean.db', '/var/ocean.db'],
    ['file:///D:/ocean.db', 'D:/ocean.db'],
    ['file:////server/share/ocean.db', '//server/share/ocean.db'],
    ['sqlite::memory:', ':memory:'],
    ['sqlite://:memory:', ':memory:'],
    ['sqlite:///:memory:', ':memory:'],
    ['file::memory:?cache=shared', ':memory:'],
    ['file:name?mode=memory', ':memory:'],
  ])('is read from %s', (text, path) => {
    expect(fieldsOf(parseConnectionString(text))).toEqual({ path, readOnly: false, create: true });
  });

  it.each([
    ':memory:',
    './ocean.db',
    '../ocean.sqlite',
    'ocean.sqlite3',
    'data/My Ocean.DB',
    '.data/ocean.db',
    'D:\\data\\ocean.db',
    'D:/data/ocean.db',
    '\\\\server\\share\\ocean.db',
    "/home/o'neil; host=h@x %41 #?/ocean.db",
  ])('is taken to the letter when bare: %s', (path) => {
    expect(parseConnectionString(path)).toMatchObject({ provider: 'sqlite', path });
  });
});

describe('SQLite settings', () => {
  it.each([
    ['Filename=a.db;Mode=ReadOnly', { readOnly: true, create: false }],
    ['Filename=a.db;Mode=readwrite', { create: false }],
    ['Filename=a.db;Mode=ReadWriteCreate;Foreign Keys=True;Password=;Pooling=true', {}],
    ['Filename=a.db;Version=3;Read Only=True', { readOnly: true, create: false }],
    ['Filename=a.db;FailIfMissing=True', { create: false }],
    ['Command Timeout=2;Filename=a.db', { busyTimeoutMs: 2000 }],
    [
      'Filename=file:a.db?mode=ro;Mode=ReadWrite;Default Timeout=0',
      { readOnly: true, create: false, busyTimeoutMs: 0 },
    ],
    ['file:a.db?mode=ro', { readOnly: true, create: false }],
    ['file:a.db?immutable=1', { readOnly: true, create: false }],
    ['sqlite:a.db?mode=rw&busy_timeout=250', { create: false, busyTimeoutMs: 250 }],
    ['file:a.db?connection_limit=1&socket_timeout=5', { busyTimeoutMs: 5000 }],
  ])('are read from %s', (text, fields) => {
    expect(fieldsOf(parseConnectionString(text))).toEqual({ path: 'a.db', readOnly: false, create: true, ...fields });
  });
});

describe('a mistyped PostgreSQL string', () => {
  const isSqlite = (text: string): boolean =>
    attempt(() => parseConnectionString(text)) instanceof SqliteConnectionString;

  it.each([
    'postgres:/u:p@h/app.db',
    'postgres:app.db',
    'postgress://h/app.db',
    'postgres//h/app.db',
    'postgres/h/app.db',
    'postgres;//h/app.db',
    'p://h/app.db',
    '://h/app.db',
    '//u:p@h/app.db',
    'u:p@host/app.db',
    'u:/p@host/app.db',
    'u@host/app.db',
    'host:5432/app.db',
    'localhost/app.db',
    'db.example.com/app.db',
    '10.0.0.1/app.db',
    'host=h dbname=x.db',
    'hots=h dbname=x.db',
    'Host h;Database=x.db',
    'psql -h h x.db',
    '-h h -d x.db',
    'DATABASE_URL=postgres://h/app.db',
    '"postgres://h/app.db',
    'jdbc:postgres://h/app.db',
    'jdbc:postgresql:/h/app.db',
    'Data Source=server;Initial Catalog=x',
    'Data Source=server;Database=x',
    'Data Source=server;Password=p',
    'Data Source=server Database=x',
    'Data Source=localhost',
    'Data Source=db.example:5432',
    'Data Source=server,1433',
    'Data Source=postgres://h/app.db',
    'sqlite://u:p@h/app.db',
    'sqlite://localhost/app.db',
    'sqlite:postgres://h/app.db',
    'file://h/app.db',
  ])('is never a SQLite file: %s', (text) => {
    expect(isSqlite(text)).toBe(false);
  });

  it.each([
    'postgres://u:p@h:5432/app.db',
    'postgresql://h/app.db',
    'jdbc:postgresql://h/app.db',
    'host=h dbname=app.db',
    'Host=h;Database=app.db',
  ])('is never a SQLite file one slip of the hand away from %s', (text) => {
    const slips = Array.from(text).flatMap((_, index) =>
      ['', ...Array.from('/\\:;=@. x"')].flatMap((typed) => [
        text.slice(0, index) + typed + text.slice(index),
        text.slice(0, index) + typed + text.slice(index + 1),
      ]),
    );
    expect(slips.filter(isSqlite)).toEqual([]);
  });
});
