import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { messageOf } from '../../src/errors.ts';
import { startEmbeddedServer, type EmbeddedServer } from '../../src/platforms/testing/embedded-server.ts';
import { queryServer } from './providers-server.ts';

export default function setUp(project: TestProject): Promise<() => Promise<void>> {
  const given = process.env.BRACKISH_TEST_POSTGRES;
  return setUpRun(project, (prefix) => (given ? borrowServer(given, prefix) : startEmbeddedServer()));
}

export async function setUpRun(
  project: TestProject,
  start: (prefix: string) => Promise<EmbeddedServer>,
): Promise<() => Promise<void>> {
  const folder = mkdtempSync(join(tmpdir(), 'brackish-test-'));
  // Vitest skips the teardown on Ctrl-C, but exits in good order.
  process.once('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  // The tests start Node hundreds of times, and this takes about a third off a start of the command line.
  process.env.NODE_COMPILE_CACHE = join(folder, 'compile-cache');

  const prefix = `brackish_test_${randomBytes(4).toString('hex')}_`;
  const server = await start(prefix);
  project.provide('run', { server: server.connectionString, prefix, folder });
  return () => server.stop();
}

/** Someone else's server, which is left as it was found. */
async function borrowServer(url: string, prefix: string): Promise<EmbeddedServer> {
  if (!/^postgres(ql)?:\/\//.test(url) || !URL.canParse(url)) {
    throw new Error('BRACKISH_TEST_POSTGRES must be a URL such as postgres://user:password@localhost:5432/postgres.');
  }
  await queryServer(url, 'select 1').catch((error: unknown) => {
    throw new Error(`The server that BRACKISH_TEST_POSTGRES names cannot be used: ${messageOf(error)}`);
  });
  return {
    connectionString: url,
    async stop() {
      const ours = `select quote_ident(datname) as name from pg_database where starts_with(datname, '${prefix}')`;
      for (const { name } of await queryServer<{ name: string }>(url, ours)) {
        await queryServer(url, `drop database if exists ${name} with (force)`).catch(() =>
          // Postgres 12 has no `force`.
          queryServer(url, `drop database if exists ${name}`),
        );
      }
    },
  };
}
