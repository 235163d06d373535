import { isBrackishError, type ErrorCode } from '../errors.ts';
import { untilAborted, withSignal, type CancelOptions } from '../execution/cancellation.ts';
import type { PoolExecutor } from '../execution/pool-executor.ts';
import { READ } from '../sql/facts.ts';

const DEFAULT_TIMEOUT_MS = 2000;

/** It names no host and no user, so it is safe to show. */
export type Health = { ok: true; latencyMs: number } | { ok: false; latencyMs: number; code: ErrorCode };

export function checkHealth(pool: PoolExecutor, options: CancelOptions = {}): Promise<Health> {
  return withSignal({ ...options, timeoutMs: options.timeoutMs ?? DEFAULT_TIMEOUT_MS }, async (signal) => {
    const start = Date.now();
    try {
      // A server that has gone silent does not answer a cancel either, so this does not wait for one.
      await untilAborted(signal, () => pool.run('select 1', [], { signal, read: 'current', facts: READ }));
      return { ok: true, latencyMs: Date.now() - start };
    } catch (error) {
      return { ok: false, latencyMs: Date.now() - start, code: isBrackishError(error) ? error.code : 'DATABASE_ERROR' };
    }
  });
}
