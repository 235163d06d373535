import { MetadataDiscovery, MetadataStorage, type EntityMetadata } from '@mikro-orm/core';
import { BrackishError, isBrackishError, messageOf } from '../errors.ts';
import { invalidModel } from '../model/check-options.ts';
import type { MigrationEntry } from '../model/migration-entry.ts';
import type { EntityDefinition, ModelOptions, ProviderName } from '../model/options.ts';
import type { Schema, Table, TableName } from '../model/schema.ts';
import type { Provider } from '../providers/provider.ts';
import type { EntityFields } from './mapping/field.ts';
import { FieldBuilder } from './mapping/fields.ts';
import { Overrides } from './mapping/overrides.ts';
import { PortableSql } from './mapping/portable-sql.ts';
import { prepareEntities } from './mapping/prepare-entities.ts';
import { buildSchema } from './mapping/schema.ts';
import { TableNames } from './mapping/table-names.ts';
import { createDriver } from './orm/configuration.ts';
import { bindEntityClasses } from './orm/entity-binding.ts';

/** A model as one provider sees it. It needs no database, and all that are open on that provider share it. */
export class Mapping {
  readonly provider: Provider;
  readonly options: ModelOptions;
  readonly entities: readonly EntityDefinition[];
  readonly metadata: MetadataStorage;
  readonly schema: Schema;
  readonly history: TableName;
  readonly migrations: readonly MigrationEntry[];
  readonly #fields: FieldBuilder;
  /** By namespace, and then by name. */
  readonly #tables = new Map<string | undefined, Map<string, Table>>();

  constructor(provider: Provider, options: ModelOptions, entities: readonly EntityDefinition[]) {
    this.provider = provider;
    this.options = options;
    this.entities = entities;
    this.migrations = options[provider.name]?.migrations ?? [];

    const driver = createDriver(this);
    try {
      this.metadata = new MetadataDiscovery(new MetadataStorage(), driver.getPlatform(), driver.config).discoverSync();
    } catch (error) {
      if (isBrackishError(error)) throw error;
      invalidModel(`MikroORM cannot read the entities: ${messageOf(error)}`, error);
    }
    driver.setMetadata(this.metadata);

    const overrides = new Overrides(options, provider.name, this.metadata);
    const names = new TableNames(provider, options[provider.name] ?? {}, this.metadata);
    this.history = names.history;
    this.#fields = new FieldBuilder(provider, overrides);
    const sql = new PortableSql(provider, names, this.#fields);
    const context = { provider, metadata: this.metadata, overrides, names, fields: this.#fields, sql };
    prepareEntities(context);
    const em = driver.createEntityManager(false);
    bindEntityClasses(em);
    this.schema = buildSchema({ ...context, em });
    for (const table of this.schema.tables) {
      const byName = this.#tables.get(table.namespace) ?? new Map<string, Table>();
      this.#tables.set(table.namespace, byName.set(table.name, table));
    }
  }

  fieldsOf(meta: EntityMetadata): EntityFields {
    return this.#fields.of(meta);
  }

  tableOf(meta: EntityMetadata): Table | undefined {
    return this.#tables.get(meta.schema)?.get(meta.tableName);
  }
}

const MAPPINGS = Symbol.for('brackish.mappings');
declare const modelBrand: unique symbol;

/** Entities, and how each provider stores them. `defineModel` makes one, and `open` takes it. */
export interface Model {
  readonly [modelBrand]: true;
}

export function createModel(mappings: readonly Mapping[]): Model {
  return Object.freeze(Object.defineProperty({}, MAPPINGS, { value: mappings })) as Model;
}

export function isModel(value: unknown): value is Model {
  return typeof value === 'object' && value !== null && MAPPINGS in value;
}

export function mappingOf(model: Model, provider: ProviderName): Mapping {
  const mappings = isModel(model) ? (Reflect.get(model, MAPPINGS) as Mapping[]) : [];
  const mapping = mappings.find((candidate) => candidate.provider.name === provider);
  if (!mapping)
    throw new BrackishError('INVALID_ARGUMENT', 'Expected a model. Make one with defineModel({ entities }).');
  return mapping;
}
