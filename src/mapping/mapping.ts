import type { EntityMetadata, MetadataStorage } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import type { MigrationEntry } from '../model/migration-entry.ts';
import type { EntityDefinition, ModelOptions, ProviderName } from '../model/options.ts';
import type { Schema, Table, TableName } from '../model/schema.ts';
import type { Provider } from '../providers/provider.ts';
import type { EntityFields } from './field.ts';
import { FieldBuilder } from './fields.ts';
import { Overrides } from './overrides.ts';
import { hasPlainNames, isPlainEntity } from './plain-model.ts';
import { PortableSql } from './portable-sql.ts';
import { prepareEntities } from './prepare-entities.ts';
import { buildSchema } from './schema.ts';
import { TableNames } from './table-names.ts';

/** Has MikroORM read a mapping's entities. `onDeclared` sees each before MikroORM has worked on it. */
export type Discover = (
  mapping: Mapping,
  onDeclared: (meta: EntityMetadata) => void,
) => {
  metadata: MetadataStorage;
  /** Ties the classes that `bound` lacks to the finished metadata, and gives an entity manager with no database. */
  bindClasses: (bound: MetadataStorage | undefined) => SqlEntityManager;
};

/** A model as one provider sees it. It needs no database, and all that are open on that provider share it. */
export class Mapping {
  readonly provider: Provider;
  readonly options: ModelOptions;
  readonly entities: readonly EntityDefinition[];
  readonly metadata: MetadataStorage;
  readonly history: TableName;
  readonly migrations: readonly MigrationEntry[];
  /** See `plain-model.ts`. */
  readonly isPlain: boolean;
  readonly #fields: FieldBuilder;
  readonly #described: Schema;
  #schema: Schema | undefined;
  #tables: TablesByName | undefined;

  /** `first` is the model's mapping for another provider, which has bound the entities' classes. */
  constructor(
    provider: Provider,
    options: ModelOptions,
    entities: readonly EntityDefinition[],
    discover: Discover,
    first?: Mapping,
  ) {
    this.provider = provider;
    this.options = options;
    this.entities = entities;
    this.migrations = options[provider.name]?.migrations ?? [];

    let isPlain = !first;
    const { metadata, bindClasses } = discover(this, (meta) => (isPlain &&= isPlainEntity(meta)));
    this.metadata = metadata;

    const overrides = new Overrides(options, provider.name, this.metadata);
    const names = new TableNames(provider, options[provider.name] ?? {}, this.metadata);
    this.history = names.history;
    this.#fields = new FieldBuilder(provider, overrides);
    const sql = new PortableSql(provider, names, this.#fields);
    const context = { provider, metadata: this.metadata, overrides, names, fields: this.#fields, sql };
    prepareEntities(context);
    const em = bindClasses(first?.metadata);
    this.#described = buildSchema({ ...context, em });
    this.isPlain = isPlain && !sql.hasMetValues && hasPlainNames(options, this.#described);
  }

  /** As a snapshot file would give it back, with nothing undefined. A mapping that is only checked never needs it. */
  get schema(): Schema {
    return (this.#schema ??= JSON.parse(JSON.stringify(this.#described)) as Schema);
  }

  fieldsOf(meta: EntityMetadata): EntityFields {
    return this.#fields.of(meta);
  }

  /** One of the very objects that `schema` holds. */
  tableOf(meta: EntityMetadata): Table | undefined {
    return (this.#tables ??= byName(this.schema.tables)).get(meta.schema)?.get(meta.tableName);
  }
}

type TablesByName = Map<Table['namespace'], Map<string, Table>>;

function byName(tables: readonly Table[]): TablesByName {
  const all: TablesByName = new Map();
  for (const table of tables) {
    const own = all.get(table.namespace) ?? new Map<string, Table>();
    all.set(table.namespace, own.set(table.name, table));
  }
  return all;
}

const MAPPINGS = Symbol.for('brackish.mappings');
declare const modelBrand: unique symbol;

/** Entities, and how each provider stores them. `defineModel` makes one, and `open` takes it. */
export interface Model {
  readonly [modelBrand]: true;
}

type Mappings = Record<ProviderName, () => Mapping>;

export function createModel(mappings: Mappings): Model {
  return Object.freeze(Object.defineProperty({}, MAPPINGS, { value: mappings })) as Model;
}

export function isModel(value: unknown): value is Model {
  return typeof value === 'object' && value !== null && MAPPINGS in value;
}

export function mappingOf(model: Model, provider: ProviderName): Mapping {
  if (isModel(model)) return (Reflect.get(model, MAPPINGS) as Mappings)[provider]();
  throw new BrackishError('INVALID_ARGUMENT', 'Expected a model. Make one with defineModel({ entities }).');
}
