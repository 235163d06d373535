import type { ConnectionString } from '../../connection-string/index.ts';
import { DEFAULT_LOCK_TIMEOUT_MS, openDatabase, type Database, type OpenOptions } from '../../database/database.ts';
import { mappingOf, type Model } from '../../database/mapping.ts';
import { checkOpenArguments } from '../open-arguments.ts';
import { assertSupportedNode } from './node-version.ts';
import { openPool } from './open-pool.ts';

/** The options of {@link open}. */
export interface NodeOpenOptions extends OpenOptions {
  /**
   * The Postgres password, in place of the connection string's. A function is called for each new connection, so it
   * can hand out short-lived tokens. SQLite has no sign-in, and this does not encrypt its file.
   */
  password?: string | (() => string | Promise<string>) | undefined;
  /** False makes a missing Postgres database or SQLite file `DATABASE_NOT_FOUND`. By default it is created. */
  createDatabase?: boolean | undefined;
}

/**
 * Opens the PostgreSQL or SQLite database that `connection` names, creates it if it is missing, and applies the
 * model's pending migrations.
 *
 * @example
 * ```ts
 * await using db = await open(model, process.env.DATABASE_URL ?? 'sqlite:ocean.db');
 * const fishes = await db.em().findAll(Fish);
 * ```
 */
export async function open(
  model: Model,
  connection: string | ConnectionString,
  options: NodeOpenOptions = {},
): Promise<Database> {
  assertSupportedNode();
  const target = checkOpenArguments(model, connection, options);
  const mapping = mappingOf(model, target.provider);

  const { password, createDatabase, ...common } = options;
  const pool = await openPool(target, {
    password,
    createDatabase,
    lockTimeoutMs: options.lockTimeoutMs,
    defaultLockTimeoutMs: DEFAULT_LOCK_TIMEOUT_MS,
  });
  return openDatabase(mapping, pool, { ...common, lockTimeoutMs: pool.lockTimeoutMs });
}
