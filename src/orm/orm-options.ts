// Where each of MikroORM's options goes. The types make sure that none is left out.
import type { Options } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';

const TAKEN = [
  'allowGlobalContext', 'assign', 'autoJoinOneToOneOwner', 'autoJoinRefsForFilters', 'baseDir', 'batchSize', 'colors',
  'context', 'contextName', 'dataloader', 'debug', 'disableIdentityMap', 'dynamicImportProvider', 'entityManager',
  'entityRepository', 'extensions', 'filters', 'filtersOnRelations', 'findExactlyOneOrFailHandler',
  'findOneOrFailHandler', 'flushMode', 'forceEntityConstructor', 'forceUndefined', 'highlighter', 'hydrator',
  'ignoreDeprecations', 'ignoreUndefinedInQuery', 'initNullableProperties', 'loadStrategy', 'logger', 'loggerFactory',
  'onQuery', 'persistOnCreate', 'populateAfterFlush', 'populateWhere', 'preferReadReplicas', 'preferTs',
  'processOnCreateHooksEarly', 'resultCache', 'seeder', 'serialization', 'slowQueryLoggerFactory', 'slowQueryThreshold',
  'subscribers', 'upsertManaged', 'useBatchInserts', 'useBatchUpdates', 'validateRequired', 'verbose',
] as const satisfies (keyof Options)[]; // prettier-ignore

/** Taken only with the value that says what Brackish does anyway. */
const FIXED = {
  implicitTransactions: true,
  disableTransactions: false,
  forceUtcTimezone: true,
  ensureIndexes: false,
  preferEnvVars: false,
} as const;

/** The part of MikroORM's configuration that bears on neither the schema nor the connection. */
export type OrmOptions = Pick<Partial<Options>, (typeof TAKEN)[number]> & {
  -readonly [Name in keyof typeof FIXED]?: (typeof FIXED)[Name];
};

const IN_MODEL = 'it shapes the model, which migrations are made from with no database. Give it to defineModel';
const IN_STRING = 'the connection string picks the database and sets up its connections. Say it there';
const WHOLE = 'a write that fails would be stored in part. For one unit of work, fork with disableTransactions';
const UTC = 'instants are stored in UTC, so that both providers give the same answers';
const SESSION = 'Brackish has its own pool, whose connections must all behave alike. Put Postgres settings in the ' +
  '"options" of the connection string'; // prettier-ignore

const REFUSED: Record<Exclude<keyof Options, (typeof TAKEN)[number]>, string> = {
  entities: IN_MODEL,
  namingStrategy: IN_MODEL,
  embeddables: IN_MODEL,
  discovery: IN_MODEL,
  metadataProvider: IN_MODEL,
  propagationOnPrototype: 'it changes the entities’ classes, which all databases share. Give it to defineModel',
  schemaGenerator: 'Brackish’s migrations make the schema. Give defaultDeleteRule and defaultUpdateRule to defineModel',
  entitiesTs: 'a model lists its entities, since a bundled app has no files to search. Give them to defineModel',
  schema: 'SQLite has no schemas. Give it to defineModel as postgres.schema',
  migrations: 'each provider has its own. Give them to defineModel as postgres.migrations and sqlite.migrations',
  metadataCache: 'defineModel reads the entities once for each provider, and a cache would mix the two',
  compiledFunctions: 'they are compiled for one of MikroORM’s own drivers, and would convert values wrongly',
  routines: 'SQLite has none. Create them in a Postgres migration, and use em.callFunction or em.callProcedure',
  entityGenerator: 'entities are not generated from a database. Run the generator with a plain MikroORM',
  driver: IN_STRING,
  driverOptions: IN_STRING,
  clientUrl: IN_STRING,
  dbName: IN_STRING,
  host: IN_STRING,
  port: IN_STRING,
  user: IN_STRING,
  name: 'it names one of MikroORM’s own connections. Use application_name in the connection string, or contextName',
  pool: 'Brackish has its own pool. Put max_pool_size and the like in the connection string',
  password: 'Brackish makes the connections. Use the password option of open, or the connection string',
  replicas: 'Brackish makes the connections. Use the replicas option of open',
  ensureDatabase: 'open creates a missing database and applies migrations. Use its createDatabase and migrate options',
  onCreateConnection: SESSION,
  onReserveConnection: SESSION,
  sessionContext: 'it is for row level security, which SQLite lacks. Use filters',
  attachDatabases: 'Postgres cannot attach a database. Open each by itself',
  charset: 'text is always UTF-8, so that both providers give the same answers',
  collate: 'text has one order on both providers. Use sortKey for another',
  multipleStatements: 'it is for MySQL. em.execute takes several statements without it',
  ensureIndexes: 'it is for MongoDB. Migrations create indexes',
  preferEnvVars: 'MIKRO_ORM_* variables are not read. Pass their values to open',
  implicitTransactions: WHOLE,
  disableTransactions: WHOLE,
  forceUtcTimezone: UTC,
  timezone: UTC,
};

/** Gives the options that are set. */
export function checkOrmOptions(orm: unknown): OrmOptions {
  const options = orm ?? {};
  if (typeof options !== 'object') invalid('must be an object, such as { debug: true }');
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if ((TAKEN as string[]).includes(name) || Reflect.get(FIXED, name) === value) continue;
    if (Object.hasOwn(REFUSED, name)) invalid(`does not take "${name}": ${REFUSED[name as keyof typeof REFUSED]}`);
    invalid(`has no "${name}", and nor has MikroORM. It has: ${TAKEN.join(', ')}`);
  }
  const { contextName } = options as Record<string, unknown>;
  if (contextName !== undefined && (typeof contextName !== 'string' || !contextName))
    invalid('takes text as its contextName');
  return Object.fromEntries(given);
}

function invalid(problem: string): never {
  throw new BrackishError('INVALID_ARGUMENT', `The orm option ${problem}.`);
}
