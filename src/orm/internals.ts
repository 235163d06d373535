import {
  EntityFactory,
  MetadataDiscovery,
  UnitOfWork,
  type ChangeSet,
  type Dictionary,
  type EntityMetadata,
  type EntityName,
  type EntityProperty,
  type FactoryOptions,
  type LockMode,
  type MetadataStorage,
  type RawQueryFragment,
} from '@mikro-orm/core';
import { QueryBuilder, type Alias, type NativeQueryBuilder, type QueryBuilderHelper } from '@mikro-orm/sql';

// All that Brackish uses of MikroORM that its types call private or protected. The peer range allows only patch
// releases for this reason, and the specification suite runs through every member.

/** The clauses that a native builder has collected and not yet written. */
export interface NativeClauses {
  select?: unknown[];
  returning?: unknown[];
  data?: Dictionary | Dictionary[];
  tableName?: string | RawQueryFragment;
  indexHint?: string;
  ctes?: { name: string; sql: string; params: unknown[]; recursive?: boolean }[];
  joins?: { sql: string; params: unknown[] }[];
  where?: { sql: string; params: unknown[] };
  groupBy?: unknown[];
  having?: { sql: string; params: unknown[] };
  orderBy?: string;
  insertSubQuery?: { sql: string };
  distinct?: boolean;
  distinctOn?: unknown[];
  lockMode?: LockMode;
  lockTables?: string[];
  wrap?: [string, string];
  limit?: number;
  offset?: number;
  onConflict?: { fields: string[] | RawQueryFragment; ignore?: boolean; merge?: Dictionary | string[] };
}

export function clausesOf(native: NativeQueryBuilder): NativeClauses {
  return (native as unknown as { options: NativeClauses }).options;
}

// eslint-disable-next-line @typescript-eslint/no-unused-vars -- only a class can declare protected members
declare class QueryBuilderInternals {
  protected readonly driver: unknown;
  protected readonly metadata: ConstructorParameters<typeof QueryBuilder>[1];
  protected readonly context: unknown;
  protected connectionType: ConstructorParameters<typeof QueryBuilder>[5];
  protected em: ConstructorParameters<typeof QueryBuilder>[6];
  protected loggerContext: ConstructorParameters<typeof QueryBuilder>[7];
  readonly state: QueryBuilder<object>['state'];
  readonly mainAlias: Alias<object>;
  readonly helper: QueryBuilderHelper;
  readonly type: QueryBuilder['type'];

  constructor(...args: ConstructorParameters<typeof QueryBuilder>);
  clone(reset?: unknown, preserve?: unknown): QueryBuilderInternals;
  where(condition: unknown, params?: unknown, operator?: unknown): this;
  having(condition?: unknown, params?: unknown, operator?: unknown): this;
  joinAndSelect(...args: unknown[]): this;
  withSubQuery(query: unknown, alias: string): this;
  withSchema(schema?: string): this;
  addTPTParentJoins(meta: EntityMetadata, alias: string, path: string): void;
  insert(data: unknown): this;
  update(data: unknown): this;
  merge(values?: unknown): this;
  returning(fields?: unknown): this;
  orderBy(order: unknown): this;
  as(...args: unknown[]): NativeQueryBuilder;
  stream(options?: Parameters<QueryBuilder['stream']>[0]): AsyncIterableIterator<unknown>;
  execute(method?: string, options?: unknown): Promise<unknown>;
  getSingleResult(): Promise<unknown>;
  ensureTPTJoins(): void;
  setAbortOptions(options: unknown): void;
  getNativeQuery(processVirtualEntity?: boolean): NativeQueryBuilder;
  toQuery(): { sql: string; params: readonly unknown[] };
  protected addCte(name: string, query: unknown, ...rest: unknown[]): this;
  protected processOrderBy(order: unknown, reset?: boolean): this;
  protected joinReference(field: unknown, alias: string, condition: unknown, ...rest: unknown[]): unknown;
  protected createMainAlias(entityName: Alias<object>['entityName'], aliasName: string): Alias<object>;
  protected applyDiscriminatorCondition(): void;
  protected createQueryBuilderHelper(): QueryBuilderHelper;
  protected getConnection(): unknown;
  protected buildUnionQuery(
    separator: string,
    others: (QueryBuilderInternals | NativeQueryBuilder)[],
  ): QueryBuilderInternals;
  protected resolveVirtualField(property: string, column: string | symbol): object | undefined;
  protected wrapPaginateSubQuery(meta: EntityMetadata): void;
  protected wrapPartitionLimitSubQuery(inner: NativeQueryBuilder): NativeQueryBuilder;
  protected finalize(): void;
  protected getQueryBase(processVirtualEntity: boolean): NativeQueryBuilder;
  protected getPopulatePaths(): Set<string>;
  protected pruneJoinsForPagination(): void;
  protected transferConditionsForOrderByJoins(meta: EntityMetadata, condition: object, populated: Set<string>): void;
  protected transferConditionsToJoin(condition: object, join: unknown): void;
}

export const OpenQueryBuilder = QueryBuilder as unknown as typeof QueryBuilderInternals;

// eslint-disable-next-line @typescript-eslint/no-unused-vars -- only a class can declare protected members
declare class DiscoveryInternals {
  constructor(...args: ConstructorParameters<typeof MetadataDiscovery>);
  discoverSync(): MetadataStorage;
  processDiscoveredEntities(discovered: EntityMetadata[]): EntityMetadata[];
  protected mapDiscoveredEntities(): MetadataStorage;
  protected definePivotTableEntity(meta: EntityMetadata, prop: EntityProperty): EntityMetadata;
  protected computeTPTOwnProps(meta: EntityMetadata): void;
}

export const OpenDiscovery = MetadataDiscovery as unknown as typeof DiscoveryInternals;

export interface EntityManagerInternals {
  prepareOptions(options: object): Dictionary;
  processWhere(entity: unknown, where: unknown, options: object, type: 'read'): Promise<unknown>;
  preparePopulate(entity: unknown, options: object): Promise<unknown>;
  getJoinedFilters(meta: EntityMetadata, options: object): Promise<unknown>;
}

export interface PivotInternals {
  convertOwnerPksForPivotQuery(
    owners: unknown[][],
    meta: EntityMetadata,
  ): { ownerPks: unknown[]; needsConversion: boolean };
}

export interface UnitOfWorkInternals {
  findNewEntities(entity: object, ...rest: unknown[]): void;
}

// eslint-disable-next-line @typescript-eslint/no-unused-vars -- only a class can declare protected members
declare class FlushInternals {
  getChangeSets(): ChangeSet<Record<string, unknown>>[];
  scheduleExtraUpdate(changeSet: ChangeSet<Record<string, unknown>>, props: EntityProperty[]): void;
  protected commitUpdateChangeSets(changeSets: ChangeSet<Record<string, unknown>>[], ...rest: unknown[]): Promise<void>;
  protected getCommitOrder(): EntityMetadata[];
  protected findExtraUpdates(changeSet: ChangeSet<Record<string, unknown>>, props: EntityProperty[]): void;
}

export const OpenUnitOfWork = UnitOfWork as unknown as typeof FlushInternals;

// eslint-disable-next-line @typescript-eslint/no-unused-vars -- only a class can declare protected members
declare class HydratingInternals {
  create(entityName: EntityName, data: unknown, options?: FactoryOptions): object;
  createReference(entityName: EntityName, key: unknown, options?: FactoryOptions): object;
  protected hydrate(entity: object, meta: EntityMetadata, data: unknown, options: FactoryOptions): void;
}

export const OpenFactory = EntityFactory as unknown as typeof HydratingInternals;

export interface Joining {
  state: Pick<QueryBuilder['state'], 'joins'>;
}

export interface DriverInternals {
  mapTPTChildFields(data: Dictionary, meta: EntityMetadata, alias: string, builder: Joining, row: Dictionary): unknown;
  mapJoinedProp(data: Dictionary, prop: EntityProperty, alias: string, row: Dictionary, ...rest: unknown[]): void;
  createQueryBuilderFromOptions(meta: EntityMetadata, where: unknown, options: object): Promise<QueryBuilder>;
  buildPivotResultMap(
    owners: unknown[][],
    rows: Dictionary[],
    owner: string,
    item: string,
    meta?: EntityMetadata,
  ): Dictionary;
  mapCursorOffset(prop: EntityProperty, value: unknown, isInJson: boolean, isFromJson: boolean): unknown;
  getCloneableProps(meta: EntityMetadata, areOwn?: boolean): EntityProperty[];
  mapCloneOverrides(
    overrides: Dictionary | undefined,
    meta: EntityMetadata,
    options: { convertCustomTypes?: boolean },
  ): Dictionary | undefined;
}

/** What MikroORM uses of an entity manager while it decorates entity classes. */
export interface DecoratingEntityManager {
  config: unknown;
  fork(): DecoratingEntityManager;
  getPlatform(): unknown;
  getHydrator(): unknown;
  getComparator(): unknown;
  getEntityFactory(): unknown;
}

export interface ComparatorInternals {
  /** Writes the code that compares one property. `context` holds the functions that such code calls, by name. */
  getPropertyComparator(prop: EntityProperty, context: Map<string, unknown>): string;
}

export interface FactoryInternals {
  hydrate(entity: object, meta: EntityMetadata, data: Dictionary, options: Dictionary): void;
  findEntityByPrimaryKey(
    data: Dictionary,
    meta: EntityMetadata,
    schema: string | undefined,
    options: Dictionary,
  ): object | undefined;
}

export interface LoaderInternals {
  findChildren(entities: object[], prop: EntityProperty, hint: unknown, options: Dictionary, ref: boolean): unknown;
  mergePrimaryCondition(ids: unknown[], key: string, options: Dictionary, ...rest: unknown[]): unknown;
  populatePolymorphic(entities: object[], prop: EntityProperty, options: Dictionary, ref: boolean): unknown;
  populateScalar(meta: EntityMetadata, entities: object[], options: Dictionary, key?: string): Promise<void>;
}

export interface LinkDriverInternals {
  mapJoinedProps(
    data: Dictionary,
    meta: EntityMetadata,
    hints: { field: string; dataOnly?: boolean; filter?: boolean }[],
    builder: { getAliasForJoinPath(path: string, options: object): string | undefined },
    row: Dictionary,
    seen: unknown,
    parentPath?: string,
  ): void;
  loadFromUnionTargetPolymorphicPivotTable(
    prop: EntityProperty,
    owners: unknown,
    where: unknown,
    order: unknown,
    context: unknown,
    options?: object,
    ref?: boolean,
  ): Promise<Record<string, unknown[]>>;
}
