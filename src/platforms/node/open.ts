import { SqliteConnectionString, type ConnectionString } from '../../connection-string/index.ts';
import { DEFAULT_LOCK_TIMEOUT_MS, openDatabase, type Database, type OpenOptions } from '../../database/database.ts';
import { checkRestore } from '../../database/file-arguments.ts';
import { checkOpenArguments } from '../../database/open-arguments.ts';
import { mappingOf, type Model } from '../../mapping/mapping.ts';
import { resolveKey } from '../../providers/sqlite/key.ts';
import { assertSupportedNode } from './node-version.ts';
import { openPool } from './open-pool.ts';
import { bringIn } from './sqlite/bring-in.ts';

/** The options of {@link open}. */
export interface NodeOpenOptions extends OpenOptions {
  /**
   * The Postgres password, in place of the connection string's. A function is called for each new connection, so it
   * can hand out short-lived tokens. SQLite has no sign-in, and ignores it: `key` encrypts its file.
   */
  password?: string | (() => string | Promise<string>) | undefined;
  /** False makes a missing Postgres database or SQLite file `DATABASE_NOT_FOUND`. By default it is created. */
  createDatabase?: boolean | undefined;
  /** How long to keep trying a Postgres server that is down or still starting. By default the first failure is thrown. */
  waitForServerMs?: number | undefined;
  /** Postgres servers that take turns at the reads outside transactions. They may lag behind. SQLite ignores them. */
  replicas?: readonly (string | ConnectionString)[] | undefined;
  /** The Postgres server itself, for `watch` and `listen` when the connection is to a pooler. SQLite ignores it. */
  directConnection?: string | ConnectionString | undefined;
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
export function open(
  model: Model,
  connection: string | ConnectionString,
  options: NodeOpenOptions = {},
): Promise<Database> {
  return openNode(model, connection, options);
}

/**
 * Replaces a SQLite database with a backup, and opens it. The backup is checked and migrated first, and stays as it is.
 * Close the database before this call, in every process.
 *
 * @example
 * ```ts
 * await using db = await restore(model, 'sqlite:ocean.db', 'backups/monday.db');
 * ```
 */
export function restore(
  model: Model,
  connection: string | ConnectionString,
  backup: string,
  options: NodeOpenOptions = {},
): Promise<Database> {
  return openNode(model, connection, options, { backup });
}

async function openNode(
  model: Model,
  connection: string | ConnectionString,
  options: NodeOpenOptions,
  restoring?: { backup: string },
): Promise<Database> {
  assertSupportedNode();
  const target = checkOpenArguments(model, connection, options);
  if (restoring) checkRestore(restoring.backup, target);
  const mapping = mappingOf(model, target.provider);

  const { key, password, createDatabase, waitForServerMs, replicas, directConnection, ...common } = options;
  const poolOptions = {
    key: target instanceof SqliteConnectionString ? await resolveKey(key, target.key) : undefined,
    password,
    createDatabase,
    waitForServerMs,
    replicas,
    directConnection,
    lockTimeoutMs: options.lockTimeoutMs,
    defaultLockTimeoutMs: DEFAULT_LOCK_TIMEOUT_MS,
  };
  if (target instanceof SqliteConnectionString && (restoring ?? options.startFrom))
    await bringIn(mapping, target, restoring?.backup, common, poolOptions);
  const pool = await openPool(target, poolOptions);
  return openDatabase(mapping, pool, { ...common, lockTimeoutMs: pool.lockTimeoutMs });
}
