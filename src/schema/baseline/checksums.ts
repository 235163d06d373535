import type { Migration } from '@mikro-orm/migrations';
import { runUp } from '../../migrations/checksum.ts';

/** The checksum that the runner would record. As in its own dry run, `up()` stops for good where it first uses the database. */
export async function checksumWithoutRunning(migration: Migration): Promise<string | null> {
  if ('checksum' in migration && migration.checksum === false) return null;
  let hasStopped = false;
  migration.execute = () => {
    hasStopped = true;
    return new Promise(() => {});
  };
  migration.getEntityManager = () => {
    hasStopped = true;
    throw new Error('A baseline runs no migration.');
  };
  const up = migration.up.bind(migration);
  migration.up = () => {
    try {
      const result = up();
      if (!hasStopped) return result;
      Promise.resolve(result).catch(() => {});
    } catch (error) {
      if (!hasStopped) throw error;
    }
    return undefined;
  };
  // One that first waits for something else has no checksum in the runner either, so its end need not be waited for.
  const waited = new Promise<null>((resolve) => setImmediate(resolve, null));
  return Promise.race([runUp(migration).catch(() => null), waited]);
}
