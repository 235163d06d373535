// Times one start in a new process: from defining the entities to a database that is known to be up to date.
// Modules are loaded before the clock starts.
import assert from 'node:assert/strict';
import { ENTITIES, manyEntities, manyMigrations, MIGRATIONS } from './start-model.ts';

const { name, place, statements, isPlain } = JSON.parse(process.argv[2]);

async function brackish() {
  const library = await import('brackish');
  const { open } = await import('brackish/node');
  await import(`../../../dist/platforms/node/${place.provider}/open-pool.js`);
  return async () => {
    const entities = manyEntities(library);
    const migrations = manyMigrations(library.Migration, statements);
    const own = isPlain ? { migrations } : { migrations, tables: { Kind10: 'kind10' } };
    const db = await open(library.defineModel({ entities, postgres: own, sqlite: own }), place.url);
    return { entities, em: () => db.em(), applied: () => appliedIn(db), close: () => db.close() };
  };
}

async function appliedIn(db) {
  return (await db.migrations.status()).filter(({ state }) => state === 'applied');
}

async function mikroOrm() {
  const core = await import('@mikro-orm/core');
  const { Migration, Migrator } = await import('@mikro-orm/migrations');
  const { initMikroOrm } = await import('../contenders/mikro-orm.ts');
  return async () => {
    const entities = manyEntities(core);
    const migrations = { migrationsList: manyMigrations(Migration, statements), snapshot: false, silent: true };
    const orm = await initMikroOrm(place, { entities, extensions: [Migrator], migrations });
    await orm.migrator.up();
    return { entities, em: () => orm.em.fork(), applied: () => orm.migrator.getExecuted(), close: () => orm.close() };
  };
}

await import({ postgres: 'pg', sqlite: 'better-sqlite3' }[place.provider]);
const start = await { Brackish: brackish, MikroORM: mikroOrm }[name]();
globalThis.gc();
const before = performance.now();
const started = await start();
const elapsed = performance.now() - before;
assert.equal((await started.applied()).length, MIGRATIONS);
assert.equal(await started.em().count(started.entities[ENTITIES - 1]), 0);
await started.close();
console.log(JSON.stringify(elapsed));
