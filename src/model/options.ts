import type { EntityClass, EntitySchema, NamingStrategy, Options } from '@mikro-orm/core';
import type { MigrationEntry } from './migration-entry.ts';

export type ProviderName = 'postgres' | 'sqlite';

/** What `defineEntity` returns, or a class with MikroORM's decorators. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- both types are invariant in their entity
export type EntityDefinition = EntitySchema<any, any, any> | EntityClass<any>;

/** One provider's own SQL for a property. */
export interface PropertyOverride {
  /** A type of this provider's. Values of it are neither checked nor converted. */
  columnType?: string;
  /** The column's default, or null for none. */
  defaultRaw?: string | null;
  /** A formula's SQL, given the quoted alias of the entity's table. */
  formula?: string | ((alias: string) => string);
  /** A generated column's expression. */
  generated?: string;
}

/**
 * One provider's own SQL for the parts of an entity that are not portable. It is used as written, and null leaves the
 * part out. Where only one provider has an override, the other uses the entity's own SQL as written.
 */
export interface EntityOverrides {
  properties?: Record<string, PropertyOverride>;
  /** Conditions, by the check's name. */
  checks?: Record<string, string | null>;
  /** Whole `create index` statements, by the index's name. */
  indexes?: Record<string, string | null>;
  /** The statements that create and drop a trigger, by its name. */
  triggers?: Record<string, { create: string[]; drop: string[] } | null>;
  /** The `select` of a view or a virtual entity. */
  expression?: string;
}

/** What a model can say to any provider. */
export interface ProviderOptions {
  /** The list that `migrations/<provider>/index.ts` exports. */
  migrations?: readonly MigrationEntry[];
  /** Table names by entity name, or by `Owner.property` for a pivot table. The schema or prefix still applies. */
  tables?: Record<string, string>;
  /**
   * The whole name of the table that lists applied migrations, as `schema.table` if it has a schema. By default it is
   * `brackish_migrations`, in the model's schema or with its prefix.
   */
  historyTable?: string;
  /** By entity name. */
  overrides?: Record<string, EntityOverrides>;
}

export interface PostgresOptions extends ProviderOptions {
  /** The schema that holds the model's tables. Without one, the connection's search path decides. */
  schema?: string;
}

export interface SqliteOptions extends ProviderOptions {
  /** Put before the name of every table and index. */
  tablePrefix?: string;
}

export interface ModelOptions {
  /**
   * A list, or an object whose keys name the entities. Decorator classes in a minified app need the object, since
   * they are otherwise named after the class.
   */
  entities: readonly EntityDefinition[] | Record<string, EntityDefinition>;
  postgres?: PostgresOptions;
  sqlite?: SqliteOptions;
  /** MikroORM's naming strategy, for both providers. */
  namingStrategy?: new () => NamingStrategy;
  /** How the columns of nested embeddables are prefixed. */
  embeddables?: Partial<Options['embeddables']>;
  /** MikroORM's checks and hooks. A hook runs once for each provider, and must not be async. */
  discovery?: Options['discovery'];
  /** Finds the types that decorators leave out. By default they come from `reflect-metadata`, if that is loaded. */
  metadataProvider?: Options['metadataProvider'];
  /** The rules of foreign keys whose relation states none. */
  schemaGenerator?: Pick<Options['schemaGenerator'], 'defaultDeleteRule' | 'defaultUpdateRule'>;
  /** False keeps MikroORM from putting the accessors that update a relation's other side on the entities' classes. */
  propagationOnPrototype?: boolean;
}
