import type { ConnectionString } from '../../connection-string/index.ts';
import type { Database } from '../../database/database.ts';
import type { Model } from '../../mapping/mapping.ts';
import { openMobile, type MobileOpenOptions } from '../mobile/open.ts';
import { createDriver } from './driver.ts';

/**
 * Opens a SQLite database through `@op-engineering/op-sqlite`, creates it if it is missing, and applies the model's
 * pending migrations. A relative path is inside the app's data folder.
 *
 * @example
 * ```ts
 * const db = await open(model, 'ocean.db');
 * const fishes = await db.em().findAll(Fish);
 * ```
 */
export function open(
  model: Model,
  connection: string | ConnectionString,
  options: MobileOpenOptions = {},
): Promise<Database> {
  return openMobile(createDriver, model, connection, options);
}

/**
 * Replaces a database with a backup, and opens it. The backup is checked and migrated first, and stays as it is. Close the
 * database before this call.
 *
 * @example
 * ```ts
 * const db = await restore(model, 'ocean.db', 'backups/monday.db');
 * ```
 */
export function restore(
  model: Model,
  connection: string | ConnectionString,
  backup: string,
  options: MobileOpenOptions = {},
): Promise<Database> {
  return openMobile(createDriver, model, connection, options, { backup });
}
