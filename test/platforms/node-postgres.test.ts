import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import pg from 'pg';
import { afterEach, expect, inject, onTestFinished, test, vi } from 'vitest';
import { parseConnectionString, type PostgresConnectionString } from '../../src/connection-string/index.ts';
import { withEnvironment } from '../../src/platforms/node/postgres/environment.ts';
import { classify } from '../../src/providers/postgres/classify.ts';
import { queryServer } from '../support/providers-server.ts';
import { freshFolder, postgres } from '../support/providers.ts';
import { inProcess, poolFor, rejection, run } from './node-support.ts';

const parse = (text: string): PostgresConnectionString => parseConnectionString(text) as PostgresConnectionString;
const server = parse(inject('run').server);
const { host, port } = server.hosts[0] ?? { host: '', port: 0 };
const newName = (): string => inject('run').prefix + randomBytes(6).toString('hex');
const admin = (sql: string): Promise<unknown> => queryServer(inject('run').server, sql);

afterEach(() => void vi.unstubAllEnvs());

/** Listens on a loopback port or a socket file until the test ends, and gives the port. */
async function listen(onSocket: (socket: Socket) => void, path?: string): Promise<number> {
  const listener = createServer((socket) => onSocket(socket.on('error', () => {})));
  await once(path === undefined ? listener.listen(0, '127.0.0.1') : listener.listen(path), 'listening');
  onTestFinished(() => void listener.close());
  return (listener.address() as AddressInfo).port;
}

function relay(socket: Socket): void {
  const upstream = connect(port, host).on('error', () => socket.destroy());
  socket
    .on('close', () => upstream.destroy())
    .pipe(upstream)
    .pipe(socket);
}

test("sessions ignore the database's own defaults, and take the string's settings", async () => {
  const connection = parse(await postgres.freshDatabase());
  const defaults = ["datestyle = 'German'", 'standard_conforming_strings = off', 'extra_float_digits = -3'];
  for (const setting of [...defaults, "bytea_output = 'escape'", "client_encoding = 'LATIN1'"]) {
    await admin(`alter database ${connection.database} set ${setting}`);
  }
  const settings = { applicationName: 'reef', searchPath: 'a,b', commandTimeoutMs: 9000, options: '-c work_mem=7MB' };
  const pool = await poolFor(connection.with(settings).construct(), { lockTimeoutMs: 1234 });
  const names = ['application_name', 'search_path', 'statement_timeout', 'work_mem', 'lock_timeout'];
  const sql = `select timestamptz '2020-01-02 03:04:05Z' as at, '\\🐟' as text, 0.1::float8 + 0.2 as sum,
    'a'::bytea as bytes, array[${names.map((name) => `current_setting('${name}')`).join()}] as settings`;
  expect(await run(pool, 'read', sql)).toEqual([
    {
      at: '2020-01-02 03:04:05+00',
      text: '\\🐟',
      sum: 0.1 + 0.2,
      bytes: Buffer.from('a'),
      settings: ['reef', 'a,b', '9s', '7MB', '1234ms'],
    },
  ]);
});

test("values and their arrays keep their form, whatever pg's global parsers are", async () => {
  const original = pg.types.getTypeParser(pg.types.builtins.INT4) as (text: string) => unknown;
  pg.types.setTypeParser(pg.types.builtins.INT4, () => 'hijacked');
  onTestFinished(() => pg.types.setTypeParser(pg.types.builtins.INT4, original));
  const pool = await poolFor(server.construct());
  for (const [type, value, expected = value] of [
    ['int4', 1],
    ['bool', false],
    ['int8', 2n ** 63n - 1n, '9223372036854775807'],
    ['numeric', '1.10'],
    ['date', '2020-01-02'],
    ['time', '03:04:05'],
    ['timestamp', '2020-01-02 03:04:05'],
    ['timestamptz', '2020-01-02 03:04:05+00'],
    ['interval', '1 day'],
    ['text', 'NULL'],
    ['text', ''],
    ['varchar', '{"a\\,'],
    ['jsonb', '{"a":[1]}', { a: [1] }],
    ['bytea', new Uint8Array([0, 255]), Buffer.from([0, 255])],
  ] as const) {
    const rows = await run(pool, 'read', `select $1::${type} as one, array[$1::${type}, null] as many`, [value]);
    expect(rows, type).toEqual([{ one: expected, many: [expected, null] }]);
  }
});

test('errors that only Postgres has get their codes', async () => {
  const connection = await (await poolFor(await postgres.freshDatabase())).acquire('write', 'a test');
  const failure = async (sql: string): Promise<unknown> => classify(await rejection(connection.run(sql)));
  await connection.run(`create table t (a text, "B, c" int, unique (a, "B, c")); insert into t values ('x', 1)`);
  expect(await failure("insert into t values ('x', 1)")).toMatchObject({ table: 't', columns: ['a', 'B, c'] });
  for (const bytes of [2000, 9000]) {
    const long = randomBytes(bytes).toString('hex');
    expect(await failure(`insert into t values ('${long}', 1)`)).toMatchObject({ code: 'INVALID_VALUE' });
  }
  expect(classify(await rejection(connection.run('select $1::int', [1, 2]))).code).toBe('QUERY_INVALID');
  await connection.run('begin; set local statement_timeout = 50');
  expect(await failure('select pg_sleep(60)')).toMatchObject({ code: 'QUERY_CANCELLED' });
  expect(await failure('select 1')).toMatchObject({ code: 'TRANSACTION_ABORTED' });
});

test('leaving a stream whose savepoint was rolled back does not abort the transaction', async () => {
  const connection = await (await poolFor(server.construct())).acquire('write', 'a test');
  await connection.run('begin; savepoint s');
  const stream = connection.stream('select generate_series(1, $1::int)', [5], { chunkSize: 1, inTransaction: true });
  for await (const chunk of stream) if (chunk && (await connection.run('rollback to savepoint s'))) break;
  expect((await connection.run('select 1 as a')).rows).toEqual([{ a: 1 }]);
});

test('a dropped connection, idle, held or running, is replaced', async () => {
  const url = await postgres.freshDatabase();
  const pool = await poolFor(url);
  const [idle, held, running] = await Promise.all([
    pool.acquire('read', 'a test'),
    pool.acquire('read', 'a test'),
    pool.acquire('read', 'a test'),
  ]);
  idle.release();
  const interrupted = rejection(running.run('select pg_sleep(60)'));
  await admin(`select pg_terminate_backend(pid, 30000) from pg_stat_activity where datname = '${parse(url).database}'`);
  expect(classify(await interrupted).code).toBe('CONNECTION_LOST');
  expect(classify(await rejection(held.run('select 1'))).code).toBe('CONNECTION_LOST');
  held.release();
  running.release();
  expect(await run(pool, 'read', 'select 1 as a')).toEqual([{ a: 1 }]);
});

test('closing does not wait for a long statement', async () => {
  const pool = await poolFor(await postgres.freshDatabase());
  const connection = await pool.acquire('read', 'a test');
  await connection.run('set client_connection_check_interval = 100');
  const interrupted = rejection(connection.run('select pg_sleep(600)'));
  await run(pool, 'read', 'select 1');
  await pool.close();
  expect((await interrupted).code).toBe('DATABASE_CLOSED');
});

test.each([0, 1, 5])('callers who are %i steps into getting a connection fail when the pool closes', async (steps) => {
  const pool = await poolFor(server.with({ connectTimeoutMs: 0 }).construct());
  const callers = [1, 2, 3].map(() => rejection(pool.acquire('read', 'a test')));
  for (let step = 0; step < steps; step++) await Promise.resolve();
  await pool.close();
  for (const error of await Promise.all(callers)) expect(error.code).toBe('DATABASE_CLOSED');
});

test('a missing database is created once, by whoever comes first', async () => {
  const url = server.with({ database: `${newName()} "é"` }).construct();
  expect((await rejection(poolFor(url, { createDatabase: false }))).code).toBe('DATABASE_NOT_FOUND');
  for (const pool of await Promise.all([1, 2, 3, 4].map(() => poolFor(url)))) {
    expect(await run(pool, 'read', 'show server_encoding')).toEqual([{ server_encoding: 'UTF8' }]);
  }
});

test('a role that may not create databases gets DATABASE_NOT_FOUND', async () => {
  const user = newName();
  await admin(`create role ${user} login password 'sesame'`);
  onTestFinished(async () => void (await admin(`drop role ${user}`)));
  const error = await rejection(poolFor(server.with({ user, password: 'sesame', database: newName() }).construct()));
  expect(error).toMatchObject({ code: 'DATABASE_NOT_FOUND', cause: { code: '42501' } });
  expect(error.message).toContain('CREATEDB');
});

test('a database that is not UTF8 is refused', async () => {
  const database = newName();
  await admin(`create database ${database} encoding 'LATIN1' locale 'C' locale_provider libc template template0`);
  expect((await rejection(poolFor(server.with({ database }).construct()))).code).toBe('DATABASE_UNSUPPORTED');
});

test('a wrong password is AUTHENTICATION_FAILED, and is not shown', async () => {
  const error = await rejection(poolFor(server.with({ password: 'hunter2' }).construct()));
  expect(error).toMatchObject({ code: 'AUTHENTICATION_FAILED', cause: { code: '28P01' } });
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain('hunter2');
});

test('the password function is called for each new connection', async () => {
  const password = vi.fn(() => Promise.resolve(server.password ?? ''));
  const pool = await poolFor(server.with({ password: 'stale' }).construct(), { password });
  await Promise.all([pool.acquire('read', 'a test'), pool.acquire('read', 'a test')]);
  expect(password).toHaveBeenCalledTimes(2);

  const cause = new Error('no token');
  const error = await rejection(poolFor(server.construct(), { password: () => Promise.reject(cause) }));
  expect(error).toMatchObject({ code: 'AUTHENTICATION_FAILED', cause });
});

test.each([{ connectionLifetimeMs: 50 }, { idleLifetimeMs: 50 }, { pooling: false }])(
  'with %j a connection is replaced, under a new token',
  async (settings) => {
    const password = vi.fn(() => server.password ?? '');
    const pool = await poolFor(server.with(settings).construct(), { password });
    await vi.waitFor(() => expect(pool.counters().idle).toBe(0), 20_000);
    await run(pool, 'read', 'select 1');
    expect(password).toHaveBeenCalledTimes(2);
  },
);

test('PG variables alone are enough to connect', async () => {
  const variables = {
    PGHOST: '127.0.0.1',
    PGPORT: String(port),
    PGUSER: server.user,
    PGPASSWORD: server.password,
    PGAPPNAME: 'reef',
  };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  expect(await run(await poolFor('postgres:///postgres'), 'read', 'show application_name')).toEqual([
    { application_name: 'reef' },
  ]);
  vi.unstubAllEnvs();
});

test('the password may come from a password file', async () => {
  const passwordFile = join(await freshFolder(), 'pgpass');
  writeFileSync(passwordFile, `# note\n*:*:*:other:wrong\n*:${port}:*:*:${server.password}\n`, { mode: 0o600 });
  vi.stubEnv('PGPASSWORD', undefined);
  await poolFor(server.with({ password: undefined, passwordFile }).construct());
});

test('a process ends by itself after a missing password, and with a pool left open', async () => {
  const without = server.with({ password: undefined, passwordFile: join(await freshFolder(), 'none') });
  const script = `
    await poolFor(${JSON.stringify(without.construct())}).catch((error) => console.log(error.code));
    await poolFor(${JSON.stringify(server.with({ idleLifetimeMs: 0 }).construct())});`;
  expect(await inProcess(script, { PGPASSWORD: '' })).toBe('AUTHENTICATION_FAILED');
});

test('a server that is down, hangs up or says nothing is CONNECTION_FAILED', async () => {
  const hosts = [
    { host: await freshFolder(), port },
    { host: '127.0.0.1', port: await listen((socket) => socket.destroy()) },
    { host: '127.0.0.1', port: await listen((socket) => socket.resume()) },
  ];
  const error = await rejection(
    poolFor(server.with({ hosts, password: 'hunter2', connectTimeoutMs: 200 }).construct()),
  );
  expect(error.code).toBe('CONNECTION_FAILED');
  for (const tried of hosts) expect(error.message).toContain(String(tried.port));
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain('hunter2');
});

test('hosts are tried in order, and a socket folder needs no TLS', async () => {
  const [empty, folder] = [await freshFolder(), await freshFolder()];
  await listen(relay, join(folder, '.s.PGSQL.5432'));
  await poolFor(server.with({ hosts: [{ host: empty }, { host: folder }], sslMode: 'require' }).construct());
});

test('target_session_attrs turns down the wrong kind of server', async () => {
  const readOnly = server.with({ options: '-c default_transaction_read_only=on' });
  for (const targetSessionAttrs of ['read-only', 'primary', 'prefer-standby'] as const) {
    await poolFor(readOnly.with({ targetSessionAttrs }).construct());
  }
  for (const targetSessionAttrs of ['read-write', 'standby'] as const) {
    const error = await rejection(poolFor(readOnly.with({ targetSessionAttrs }).construct()));
    expect(error.message).toContain(`the server is not ${targetSessionAttrs}`);
  }
});

test('PG variables fill in only what the string leaves out', () => {
  const env = { PGHOST: 'a,b', PGPORT: '1', PGUSER: 'u', PGPASSWORD: 'p&', PGDATABASE: 'd', PGSSLMODE: 'require' };
  const filled = (text: string, variables: NodeJS.ProcessEnv = env): string =>
    withEnvironment(parse(text), variables).construct();
  expect(filled('postgres://')).toBe('postgres://u:p%26@a:1,b:1/d?sslmode=require');
  expect(filled('postgres://v:q@h,i:2/e?sslmode=disable')).toBe('postgres://v:q@h:1,i:2/e?sslmode=disable');
  expect(filled('postgres://', {})).toBe('postgres://localhost/');
  expect(filled('postgres://h', { PGREQUIRESSL: '1' })).toBe('postgres://h/?sslmode=require');
  expect(filled('postgres://h', { PGSSLROOTCERT: 'system' })).toContain('sslmode=verify-full');
  for (const [name, value] of Object.entries({ PGSSLMODE: 'x', PGREQUIREAUTH: 'md5', PGGSSENCMODE: 'require' })) {
    expect(() => filled('postgres://h', { [name]: value })).toThrow(name);
  }
});
