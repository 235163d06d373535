// Makes empty databases. A place is `{ provider, url }`, and on SQLite also has the `file`.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { startEmbeddedServer } from '../../src/platforms/testing/embedded-server.ts';

const DURABLE = ['fsync = on', 'full_page_writes = on', 'synchronous_commit = on'];
/** Background work would otherwise land on whichever contender happened to be running. */
const QUIET = ['autovacuum = off', 'max_wal_size = 8GB', "checkpoint_timeout = '1h'", "timezone = 'UTC'"];

export async function startPlaces() {
  const folder = mkdtempSync(join(tmpdir(), 'brackish-bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  process.once('SIGINT', () => process.exit(130));
  process.once('SIGTERM', () => process.exit(143));
  const server = await startEmbeddedServer({ settings: [...DURABLE, ...QUIET] });
  const admin = new pg.Client(server.connectionString);
  await admin.connect();
  let count = 0;
  return {
    postgresVersion: (await admin.query('show server_version')).rows[0].server_version,
    async fresh(provider) {
      const name = `bench_${++count}`;
      if (provider === 'sqlite') {
        const file = join(folder, `${name}.db`);
        return { provider, file, url: `sqlite:${file}` };
      }
      await admin.query(`create database ${name}`);
      const url = new URL(server.connectionString);
      url.pathname = name;
      return { provider, url: url.href };
    },
    async [Symbol.asyncDispose]() {
      await admin.end();
      await server.stop();
    },
  };
}

/** What Brackish sets on SQLite, for the others to set too. */
export const PRAGMAS = ['journal_mode = wal', 'synchronous = full', 'foreign_keys = on'];
