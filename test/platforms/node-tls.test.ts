import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import type { CodedError } from '../../src/errors.ts';
import { Account } from '../../src/platforms/testing/account.ts';
import { startEmbeddedServer, type EmbeddedServer } from '../../src/platforms/testing/embedded-server.ts';
import { queryServer } from '../support/providers-server.ts';
import { selfSigned } from './node-certificates.ts';
import { poolFor, rejection, run } from './node-support.ts';

const account = new Account();
let folder: string;
let server: EmbeddedServer;

beforeAll(async () => {
  folder = account.makeTemporaryFolder();
  // No certificate in the real home folder may take part.
  vi.stubEnv('HOME', folder);
  for (const [file, name] of Object.entries({ server: 'localhost', other: 'localhost', client: 'by_certificate' })) {
    const { cert, key } = selfSigned(name);
    writeFileSync(join(folder, `${file}.crt`), cert);
    writeFileSync(join(folder, `${file}.key`), key, { mode: 0o600 });
  }
  writeFileSync(join(folder, 'empty.crt'), '');
  account.own(join(folder, 'server.key'));
  server = await startEmbeddedServer();
});

afterAll(async () => {
  await server.stop();
  rmSync(folder, { recursive: true });
});

/** How a connection went: `tls`, `plain`, or its error's code. A `$` in `settings` stands for the files' folder. */
async function outcome(settings: string): Promise<unknown> {
  try {
    const pool = await poolFor(`${server.connectionString}?${settings.replaceAll('$', `${folder}/`)}`);
    const [row] = await run(pool, 'read', 'select ssl from pg_stat_ssl where pid = pg_backend_pid()');
    return row?.ssl ? 'tls' : 'plain';
  } catch (error) {
    return (error as CodedError).code;
  }
}

describe('a server without TLS', () => {
  test.each([
    ['', 'plain'],
    ['sslmode=allow', 'plain'],
    ['sslmode=require', 'CONNECTION_FAILED'],
    ['channel_binding=require', 'CONNECTION_FAILED'],
    ['sslnegotiation=direct', 'CONNECTION_FAILED'],
  ])('"%s" gives %s', async (settings, expected) => expect(await outcome(settings)).toBe(expected));
});

describe('a server with TLS', () => {
  beforeAll(async () => {
    const admin = (sql: string): Promise<Record<string, string>[]> => queryServer(server.connectionString, sql);
    const rules = [
      'hostssl all by_certificate all cert',
      'hostssl all trusted all trust',
      'hostssl all clear all password',
      'hostnossl all only_plain all trust',
      'host all postgres all scram-sha-256',
    ];
    writeFileSync((await admin('show hba_file'))[0]?.hba_file ?? '', `${rules.join('\n')}\n`);
    await admin('create user by_certificate; create user trusted; create user clear; create user only_plain');
    const files = { ssl_cert_file: 'server.crt', ssl_key_file: 'server.key', ssl_ca_file: 'client.crt' };
    for (const [name, file] of Object.entries(files)) await admin(`alter system set ${name} = '${join(folder, file)}'`);
    await admin('alter system set ssl = on');
    await admin('select pg_reload_conf()');
    await vi.waitFor(async () => expect(await admin('show ssl')).toEqual([{ ssl: 'on' }]), 30_000);
  });

  test.each([
    ['', 'tls'],
    ['user=only_plain', 'plain'],
    ['sslmode=disable', 'plain'],
    ['sslmode=allow', 'plain'],
    ['sslmode=allow&user=trusted', 'tls'],
    ['sslmode=require', 'tls'],
    ['sslmode=require&user=only_plain', 'AUTHENTICATION_FAILED'],
    ['sslmode=require&sslnegotiation=direct', 'tls'],
    ['sslmode=require&sslrootcert=$other.crt', 'CONNECTION_FAILED'],
    ['sslmode=verify-ca&sslrootcert=$server.crt', 'tls'],
    ['sslmode=verify-ca&sslrootcert=$other.crt', 'CONNECTION_FAILED'],
    ['sslmode=verify-ca&sslrootcert=$empty.crt', 'CONNECTION_STRING_INVALID'],
    ['sslmode=verify-ca', 'CONNECTION_STRING_INVALID'],
    ['sslmode=verify-full&sslrootcert=$server.crt&host=localhost', 'tls'],
    ['sslmode=verify-full&sslrootcert=$server.crt', 'CONNECTION_FAILED'],
    ['sslmode=verify-full&host=localhost', 'CONNECTION_FAILED'],
    ['sslrootcert=system&host=localhost', 'CONNECTION_FAILED'],
    ['sslrootcert=$missing.crt', 'CONNECTION_STRING_INVALID'],
    ['sslmode=require&sslcrl=$server.crt', 'CONNECTION_STRING_INVALID'],
    ['user=by_certificate&sslcert=$client.crt&sslkey=$client.key', 'tls'],
    ['user=by_certificate&sslcert=$client.crt', 'CONNECTION_STRING_INVALID'],
    ['user=by_certificate', 'AUTHENTICATION_FAILED'],
    ['channel_binding=require', 'tls'],
    ['channel_binding=require&user=trusted', 'AUTHENTICATION_FAILED'],
  ])('"%s" gives %s', async (settings, expected) => expect(await outcome(settings)).toBe(expected));

  test.each(['sslmode=require', 'sslnegotiation=direct&sslmode=require'])(
    'a statement is cancelled with %s',
    async (settings) => {
      const connection = await (await poolFor(`${server.connectionString}?${settings}`)).acquire('read', 'a test');
      const sleeping = connection.run('select pg_sleep(600)');
      connection.cancel();
      await expect(sleeping).rejects.toMatchObject({ code: '57014' });
    },
  );

  test('channel_binding=require hangs up on a server that asks for the password itself', async () => {
    const error = await rejection(poolFor(`${server.connectionString}?channel_binding=require&user=clear`));
    expect(error.message).toContain('channel_binding');
  });
});
