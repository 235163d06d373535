import {
  parseConnectionString,
  PostgresConnectionString,
  type SqliteConnectionString,
} from '../../connection-string/index.ts';
import type { Database, OpenOptions } from '../../database/database.ts';
import { checkOptions } from '../../database/open-arguments.ts';
import { BrackishError } from '../../errors.ts';
import { isModel, type Model } from '../../mapping/mapping.ts';
import type { ProviderName } from '../../model/options.ts';
import { resolveKey } from '../../providers/sqlite/key.ts';
import { assertSupportedNode } from '../node/node-version.ts';
import { open } from '../node/open.ts';
import { installedFolder } from './binaries.ts';
import { CoordinatorClient } from './coordinator-client.ts';
import type { Place } from './protocol.ts';

/**
 * Every provider, to run a suite on each.
 *
 * @example
 * ```ts
 * describe.each(providers)('%s', (provider) => { … });
 * ```
 */
export const providers: readonly ProviderName[] = Object.freeze(['postgres', 'sqlite']);

/** A database that is deleted when it is closed. */
export interface TestDatabase extends Database {
  /** Reaches the same database, for code that opens its own. It may hold a password or a key. */
  readonly connectionString: string;
}

/** Short, so that tests which forget to close do not use up the server's connections. */
const IDLE_LIFETIME_MS = 1000;

const TAKES_KEY: Record<ProviderName, boolean> = { postgres: false, sqlite: true };

let coordinator: Promise<CoordinatorClient> | undefined;
/** Not shared between test files: a migration is code, so nothing tells that two copies of a model store the same. */
const templates = new WeakMap<Model, Map<string, Promise<string>>>();

/**
 * Opens a new database with the model's migrations applied, or an empty one with `{ migrate: 'skip' }`. Closing it
 * deletes it, and so does the end of the test file. PostgreSQL databases are made on the server that
 * `BRACKISH_TEST_POSTGRES` names, or else on an embedded one that the whole run shares.
 *
 * @example
 * ```ts
 * test.each(providers)('a new ocean has no fish on %s', async (provider) => {
 *   await using db = await openTestDatabase(model, provider);
 *   expect(await db.em().count(Fish)).toBe(0);
 * });
 * ```
 */
export async function openTestDatabase(
  model: Model,
  provider: ProviderName,
  options: OpenOptions = {},
): Promise<TestDatabase> {
  assertSupportedNode();
  if (!isModel(model) || !providers.includes(provider)) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      "openTestDatabase takes a model and a provider's name. Call openTestDatabase(model, 'postgres' or 'sqlite').",
    );
  }
  checkOptions(options);
  const key = TAKES_KEY[provider] ? await resolveKey(options.key) : undefined;
  const client = await connect();
  const place = { provider, server: givenServer() };
  const template = options.migrate === 'skip' ? undefined : await templateOf(client, model, place, key);
  const database = await client.ask({ action: 'create', place, template });
  const connectionString = withKey(database, key);
  const remove = (): Promise<unknown> => client.ask({ action: 'remove', place, database });

  let db: Database;
  try {
    const target = parseConnectionString(connectionString);
    const pooled = target instanceof PostgresConnectionString && target.idleLifetimeMs === undefined;
    db = await open(model, pooled ? target.with({ idleLifetimeMs: IDLE_LIFETIME_MS }) : target, { ...options, key });
  } catch (error) {
    await remove().catch(() => {});
    throw error;
  }

  // The database itself and no wrapper, so that whatever takes a `Database` takes this one.
  const close = db.close.bind(db);
  let closing: Promise<void> | undefined;
  return Object.defineProperties(db, {
    // Not enumerable, so that a failed assertion does not print the password.
    connectionString: { value: connectionString },
    close: { value: () => (closing ??= close().finally(remove)), writable: true, configurable: true },
  }) as TestDatabase;
}

/** Starts the embedded server if it is the one to use. A failure is left for the tests that need a server. */
export async function warmUp(): Promise<void> {
  if (givenServer() !== undefined) return;
  try {
    installedFolder();
    await (await connect()).ask({ action: 'prepare', place: { provider: 'postgres', server: undefined } });
  } catch {
    // `openTestDatabase` meets the same failure.
  }
}

function givenServer(): string | undefined {
  return process.env['BRACKISH_TEST_POSTGRES'] || undefined;
}

function connect(): Promise<CoordinatorClient> {
  return (coordinator ??= CoordinatorClient.connect());
}

function withKey(database: string, key: string | undefined): string {
  return key === undefined
    ? database
    : (parseConnectionString(database) as SqliteConnectionString).with({ key }).construct();
}

function templateOf(client: CoordinatorClient, model: Model, place: Place, key?: string): Promise<string> {
  const known = templates.get(model) ?? new Map<string, Promise<string>>();
  const name = JSON.stringify([place, key]);
  const template = known.get(name) ?? migrateTemplate(client, model, place, key);
  templates.set(model, known.set(name, template));
  return template;
}

async function migrateTemplate(client: CoordinatorClient, model: Model, place: Place, key?: string): Promise<string> {
  const template = await client.ask({ action: 'create', place, template: undefined });
  const db = await open(model, template, { key });
  await db.close();
  return template;
}
