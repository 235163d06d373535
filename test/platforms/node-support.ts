import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { toConnectionString } from '../../src/database/open-arguments.ts';
import type { CodedError } from '../../src/errors.ts';
import type { PoolOptions } from '../../src/platforms/node/drivers/pool-options.ts';
import { openPool } from '../../src/platforms/node/open-pool.ts';
import type { Parameters, Pool, Row } from '../../src/providers/pool.ts';

/** A pool that closes when the test ends. */
export async function poolFor(connection: string, options: Partial<PoolOptions> = {}): Promise<Pool> {
  const pool = await openPool(toConnectionString(connection), { defaultLockTimeoutMs: 30_000, ...options });
  onTestFinished(() => pool.close());
  return pool;
}

export async function run(pool: Pool, intent: 'read' | 'write', sql: string, parameters?: Parameters): Promise<Row[]> {
  const connection = await pool.acquire(intent, 'a test');
  try {
    return (await connection.run(sql, parameters)).rows;
  } finally {
    connection.release();
  }
}

export function rejection(work: Promise<unknown>): Promise<CodedError> {
  return work.then(
    () => Promise.reject(new Error('It should have failed.')),
    (error: unknown) => error as CodedError,
  );
}

/** Runs a script in a new process, where `poolFor(text)` opens a pool, and gives what it printed. */
export async function inProcess(script: string, env: NodeJS.ProcessEnv = {}): Promise<string> {
  const source = new URL('../../src/platforms/node/open-pool.ts', import.meta.url).href;
  const prelude = `
    import { openPool } from ${JSON.stringify(source)};
    import { toConnectionString } from ${JSON.stringify(new URL('../../src/database/open-arguments.ts', import.meta.url).href)};
    const poolFor = (text) => openPool(toConnectionString(text), { defaultLockTimeoutMs: 30000 });`;
  const args = ['--input-type=module', '--eval', prelude + script];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env } });
  return stdout.trim();
}
