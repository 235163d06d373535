import { ReferenceKind, type EntityMetadata, type MetadataStorage } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import { checkKeys, invalidModel } from '../model/check-options.ts';
import { checkName, NameScope } from '../model/naming.ts';
import type { PostgresOptions, SqliteOptions } from '../model/options.ts';
import type { TableName } from '../model/schema.ts';
import type { Provider } from '../providers/provider.ts';

/** Whether an entity has a table or a view to itself, rather than none or its parent's. */
export function ownsRelation(meta: EntityMetadata): boolean {
  return !meta.embeddable && !meta.virtual && (meta.root === meta || meta.inheritanceType === 'tpt');
}

/**
 * Gives every table its real name. That is done after MikroORM has read the entities, because it derives column names
 * and stored discriminators from table names, and those must be the same on every provider.
 */
export class TableNames {
  /** Tables, views and indexes, which both engines keep in one name space. */
  readonly scope: NameScope;
  readonly prefix: string;
  readonly history: TableName;
  readonly #provider: Provider;
  readonly #options: PostgresOptions & SqliteOptions;
  readonly #bySharedName = new Map<string, EntityMetadata>();
  /** `Owner.property`, by pivot table. */
  readonly #pivots = new Map<EntityMetadata, string>();

  constructor(provider: Provider, options: PostgresOptions & SqliteOptions, metadata: MetadataStorage) {
    this.#provider = provider;
    this.#options = options;
    this.scope = new NameScope(provider.naming);
    this.prefix = options.tablePrefix ?? '';
    if (this.prefix !== '') checkName(this.prefix, 'The table prefix', provider.naming);
    this.history = this.#claim(this.#historyName(), 'The history table');

    const metas = Array.from(metadata).filter(ownsRelation);
    const followers = this.#findPivots(metas, metadata);
    const tables = options.tables ?? {};
    checkKeys(
      tables,
      metas.map((meta) => this.entityOf(meta)),
      `${provider.name}.tables`,
    );
    const renamed = (meta: EntityMetadata): string | undefined =>
      Object.hasOwn(tables, this.entityOf(meta)) ? tables[this.entityOf(meta)] : undefined;

    const real = new Map<EntityMetadata, TableName>();
    for (const meta of metas) {
      const owner = followers.get(meta);
      const followed = owner && (renamed(owner) ?? owner.tableName) + meta.tableName.slice(owner.tableName.length);
      real.set(
        meta,
        this.#claim(
          this.#tableName(renamed(meta) ?? followed ?? meta.tableName, meta),
          `The table of ${this.entityOf(meta)}`,
        ),
      );
      this.#bySharedName.set(meta.tableName, meta);
    }
    applyNames(metadata, real);
  }

  /** The name under which the model, its options and its migrations know a table. */
  entityOf(meta: EntityMetadata): string {
    return this.#pivots.get(meta) ?? meta.className;
  }

  /** The entity whose table the model's own SQL means by `name`. */
  bySharedName(name: string): EntityMetadata | undefined {
    return this.#bySharedName.get(name);
  }

  /** Notes the pivot tables that MikroORM made, and gives the owners of those that are named after them. */
  #findPivots(metas: EntityMetadata[], metadata: MetadataStorage): Map<EntityMetadata, EntityMetadata> {
    const followers = new Map<EntityMetadata, EntityMetadata>();
    const collections = metas
      .flatMap((meta) => meta.relations.map((prop) => ({ meta, prop, key: `${meta.className}.${prop.name}` })))
      .filter(({ prop }) => prop.kind === ReferenceKind.MANY_TO_MANY && prop.owner)
      .sort((a, b) => (a.key < b.key ? -1 : 1));
    for (const { meta, prop, key } of collections) {
      const pivot = metadata.get(prop.pivotEntity);
      if (pivot.className !== prop.pivotTable || this.#pivots.has(pivot)) continue;
      this.#pivots.set(pivot, key);
      if (pivot.tableName.startsWith(`${meta.tableName}_`)) followers.set(pivot, meta);
    }
    return followers;
  }

  /** A given name is exact, so that the history can stay where it is when the schema or the prefix changes. */
  #historyName(): TableName {
    const given = this.#options.historyTable;
    if (given === undefined) return this.#tableName('brackish_migrations');
    const [, namespace, name] = (this.#provider.naming.hasNamespaces && /^([^.]*)\.(.*)$/.exec(given)) || [];
    return name === undefined ? { name: given } : { name, namespace };
  }

  #tableName(shared: string, meta?: EntityMetadata): TableName {
    const { naming } = this.#provider;
    if (meta) checkName(shared, `The table of ${this.entityOf(meta)}`, naming);
    if (meta?.schema === '*') {
      throw new BrackishError(
        'NOT_PORTABLE',
        `${meta.className} has the wildcard schema, which SQLite has nothing like. Define one model for each schema.`,
        { entity: meta.className },
      );
    }
    const namespace = naming.hasNamespaces ? (meta?.schema ?? this.#options.schema) : undefined;
    return namespace === undefined ? { name: this.prefix + shared } : { name: shared, namespace };
  }

  #claim(table: TableName, what: string): TableName {
    const { naming } = this.#provider;
    const { name, namespace } = table;
    if (namespace !== undefined) checkName(namespace, 'The schema', naming);
    this.scope.claim(name, what, namespace);
    if (naming.reserved?.test(name))
      invalidModel(`${what} is named "${name}", which ${naming.title} keeps for itself.`);
    if (/^\d/.test(name))
      invalidModel(`${what} is named "${name}". MikroORM needs a table's name not to start with a digit.`);
    return table;
  }
}

function applyNames(metadata: MetadataStorage, real: Map<EntityMetadata, TableName>): void {
  const nameOf = (meta: EntityMetadata): TableName | undefined =>
    real.get(metadata.get(meta.class)) ?? real.get(metadata.get(meta.root.class));
  for (const meta of metadata) {
    // A polymorphic pivot's relations are looked up by table name while queries run.
    for (const prop of meta.pivotTable ? meta.relations : []) {
      const target = prop.targetMeta;
      if (prop.persist !== false || !target || !prop.name.endsWith(`_${target.tableName}`)) continue;
      meta.removeProperty(prop.name, false);
      prop.name = prop.name.slice(0, -target.tableName.length) + nameOf(target)?.name;
      meta.addProperty(prop);
    }
  }
  // MikroORM reaches an entity through more than one copy of its metadata.
  const copies = new Set<EntityMetadata>(metadata);
  for (const meta of copies) {
    const targets = meta.relations.flatMap((prop) => [prop.targetMeta, ...(prop.polymorphTargets ?? [])]);
    const family = [meta.root, meta.tptParent, ...(meta.tptChildren ?? []), ...(meta.allTPTDescendants ?? [])];
    for (const other of [...targets, ...family]) if (other) copies.add(other);
  }
  for (const meta of copies) {
    const table = metadata.has(meta.class) ? nameOf(meta) : undefined;
    if (table) Object.assign(meta, { tableName: table.name, schema: table.namespace });
  }
  for (const meta of metadata) {
    for (const prop of meta.relations) {
      if (prop.referencedTableName && prop.targetMeta) prop.referencedTableName = prop.targetMeta.tableName;
      // A subtype's copy of an inverse side may have no pivot entity.
      if (prop.pivotTable && prop.pivotEntity) prop.pivotTable = metadata.get(prop.pivotEntity).tableName;
    }
  }
}
