import { defineModel, Migration } from 'brackish';
import { open } from 'brackish/node';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { EMPTY_SCHEMA } from '../../src/schema/diff/diff-schemas.ts';
import { planMigrations } from '../../src/schema/diff/plan.ts';
import { mobileTargets } from './mobile/targets.ts';
import { providers } from './providers.ts';

export const nodeTargets = providers.map(({ name, freshDatabase }) => ({ name, provider: name, freshDatabase, open }));

/** What the specification runs on: Node's two drivers, the phones' in `test:mobile-drivers`, or Postgres in `test:postgres15`. */
export const targets = process.env.BRACKISH_TEST_MOBILE_DRIVERS
  ? mobileTargets
  : nodeTargets.filter(({ provider }) => provider === 'postgres' || !process.env.BRACKISH_TEST_POSTGRES15);

/** A model with the first migration that `migration:create` would write for it. */
export function migratedModel(options) {
  const named = { postgres: { schema: 'spec' }, sqlite: { tablePrefix: 'spec_' }, ...options };
  const bare = defineModel(named);
  const withMigration = (provider) => {
    const [{ up, down }] = planMigrations([
      { provider, before: EMPTY_SCHEMA, after: mappingOf(bare, provider).schema },
    ]);
    class Init extends Migration {
      override up() {
        for (const sql of up) this.addSql([sql].flat().join('\n'));
      }
      override down() {
        for (const sql of down) this.addSql([sql].flat().join('\n'));
      }
    }
    return { ...named[provider], migrations: [{ name: '20260101000000_init', class: Init }] };
  };
  return defineModel({ ...named, postgres: withMigration('postgres'), sqlite: withMigration('sqlite') });
}

/** Opens one database for the enclosing `describe`, and empties it after each test. */
export function useDatabase(target, model, options = {}) {
  let db;
  beforeAll(async () => {
    db = await target.open(model, await target.freshDatabase(), options);
  });
  afterEach(() => emptyTables(db, model));
  afterAll(() => db?.close());
  return {
    get db() {
      return db;
    },
    em: () => db.em(),
  };
}

export async function emptyTables(db, model) {
  const { provider, schema } = mappingOf(model, db.provider);
  const tables = schema.tables.map((table) => provider.tableSql(table));
  const statements = {
    postgres: [`truncate ${tables.join(', ')} restart identity`],
    sqlite: [
      'pragma defer_foreign_keys = on',
      ...tables.map((table) => `delete from ${table}`),
      ...(schema.tables.some(({ columns }) => columns[0].autoincrement) ? ['delete from sqlite_sequence'] : []),
    ],
  }[db.provider];
  await db.transaction(async (em) => {
    for (const sql of statements) await em.execute(sql);
  });
}

/** Expects `work` to reject with a code, and gives the error. */
export async function failure(work, code) {
  const error = await Promise.resolve(typeof work === 'function' ? Promise.resolve().then(work) : work).then(
    () => expect.unreachable(`expected ${code}`),
    (thrown) => thrown,
  );
  expect(error.code, error.stack).toBe(code);
  return error;
}

/** A promise that the test settles by hand, to hold a transaction open. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}
