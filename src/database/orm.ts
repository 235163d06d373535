import { MikroORM, type Configuration, type EntityName, type ISeedManager } from '@mikro-orm/core';
import type { AbstractSqlDriver } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import type { EntityManager } from './entity-manager-api.ts';

export type Orm = MikroORM<AbstractSqlDriver, EntityManager>;

interface Owner {
  assertOpen(): void;
  close(): Promise<void>;
}

const SEEDER = '@mikro-orm/seeder';
const SCHEMA_METHODS =
  'create update drop refresh clear execute ensureDatabase ensureIndexes createDatabase dropDatabase createNamespace ' +
  'dropNamespace dropTableIfExists getTargetSchema getCreateSchemaSQL getDropSchemaSQL getUpdateSchemaSQL ' +
  'getUpdateSchemaMigrationSQL';
const MIGRATOR_METHODS =
  'create createInitial checkSchema getExecuted getPending getStorage up down rollup logMigration unlogMigration on off';

/** A `MikroORM` over an open database. `em` is its global entity manager. */
export function createOrm(em: EntityManager, owner: Owner): Orm {
  const { config } = em;
  const members = {
    em,
    config,
    driver: em.getDriver(),
    getMetadata: (entity?: EntityName) => (entity ? em.getMetadata(entity) : em.getMetadata()),
    connect: async () => (owner.assertOpen(), em.getDriver()),
    reconnect: async () =>
      refuse('reconnect', 'lost connections are replaced as needed. For other settings, open the database again'),
    close: async () => {
      await owner.close();
      await config.getResultCacheAdapter().close?.();
    },
    discoverEntity: () => refuse('discoverEntity', 'no migration would know the entity. Give it to defineModel'),
    schema: refusing(
      'schema',
      SCHEMA_METHODS,
      'only migrations change the schema. Use `brackish migration:create` and db.migrations, and in tests take a ' +
        'fresh database from brackish/testing',
    ),
    migrator: refusing(
      'migrator',
      MIGRATOR_METHODS,
      'it would keep a second history, for one provider. Use db.migrations and the brackish command',
    ),
    entityGenerator: refusing('entityGenerator', 'generate', 'it needs one of MikroORM’s own drivers'),
    seeder: lazySeeder(config, () => orm),
  };
  // MikroORM's constructor would make a second driver, and read the entities again.
  const orm = Object.create(MikroORM.prototype, Object.getOwnPropertyDescriptors(members)) as Orm;
  for (const extension of config.get('extensions')) extension.register(orm);
  return orm;
}

/** Loads the package when it is first used, as `MikroORM.init` would have, unless `extensions` has brought it. */
function lazySeeder(config: Configuration, orm: () => Orm): ISeedManager {
  const load = async (): Promise<ISeedManager> => {
    if (!config.getExtension(SEEDER)) {
      const loaded = await config
        .get('dynamicImportProvider')(SEEDER)
        .catch((cause: unknown) => {
          const message = `db.orm.seeder needs ${SEEDER}. Install it, and in a bundled app put SeedManager in orm.extensions.`;
          throw new BrackishError('INVALID_ARGUMENT', message, { cause });
        });
      (loaded as { SeedManager: { register(orm: Orm): void } }).SeedManager.register(orm());
    }
    return config.getExtension(SEEDER) as ISeedManager;
  };
  return {
    seed: async (...seeders) => (await load()).seed(...seeders),
    seedString: async (...names) => (await load()).seedString(...names),
    create: async (name) => (await load()).create(name),
  };
}

/** The methods refuse, and not the property, since frameworks look over the objects that they are given. */
function refusing(property: string, methods: string, reason: string): object {
  return Object.fromEntries(
    methods.split(' ').map((name) => [name, async () => refuse(`${property}.${name}`, reason)]),
  );
}

function refuse(member: string, reason: string): never {
  throw new BrackishError('INVALID_ARGUMENT', `db.orm.${member}() is not available: ${reason}.`);
}
