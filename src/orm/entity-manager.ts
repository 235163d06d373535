import {
  FlushMode,
  isRaw,
  Utils,
  type EntityMetadata,
  type EntityName,
  type EntityProperty,
  type ForkOptions,
  type UpsertManyOptions,
} from '@mikro-orm/core';
import { BrackishError, messageOf } from '../errors.ts';
import { asStatementOf } from '../execution/executor.ts';
import { holdsTypedKey } from '../mapping/typed-keys.ts';
import type { Row } from '../providers/pool.ts';
import { regroupRelated } from '../queries/relation-conditions.ts';
import { RowWriter } from '../queries/row-writer.ts';
import { ADVANCE_IDS } from '../sql/facts.ts';
import { toColumns } from './column-values.ts';
import type { PortableDriver } from './driver.ts';
import { lineageOf } from './hierarchy.ts';
import { ownContext } from './implicit-transaction.ts';
import { TypedKeyEntityManager } from './typed-key-entity-manager.ts';

/** In the options of the calls that MikroORM makes for the parts of one `upsertMany`. */
const IS_PART = Symbol('part of an upsert');

/** Mends what MikroORM's entity manager does to filters and upserts before and after their statements. */
export class PortableEntityManager extends TypedKeyEntityManager {
  /** Whether `addFilter` has given it filters that a query compiled for the database would not know. */
  hasOwnFilters = false;

  override addFilter(filter: never): void {
    super.addFilter(filter);
    this.getContext(false).hasOwnFilters = true;
  }

  override fork(options?: ForkOptions): this {
    const fork = super.fork(options);
    fork.hasOwnFilters = this.hasOwnFilters;
    return fork;
  }

  protected override processWhere(entity: unknown, where: unknown, options: unknown, type: unknown): Promise<never> {
    const regrouped = regroupRelated(where, this.getMetadata(entity as EntityName<object>));
    return super.processWhere(entity, regrouped, options, type);
  }

  override async upsert(entity: unknown, data?: unknown, given: unknown = {}): Promise<never> {
    const options = given as UpsertManyOptions<object>;
    const upsert = (own: unknown): Promise<object> => super.upsert(entity as never, data as never, own as never);
    if (IS_PART in options || this.#forks(options)) return upsert(options) as never;
    const meta = this.writtenMeta(entity, data);
    const written = await this.write(this.#withoutLookUp(meta, options), this.takesSeveral(entity, data), upsert, meta);
    await this.#reload([written], options);
    return written as never;
  }

  /**
   * MikroORM writes a statement for each set of properties that the rows give. Left alone, an earlier row could win
   * over a later one with its key, and a refused row would leave others stored.
   */
  override async upsertMany(entity: unknown, data?: unknown, given: unknown = {}): Promise<never[]> {
    const options = given as UpsertManyOptions<object>;
    if (IS_PART in options || this.#forks(options)) return this.#upsertDistinct(entity, data, options);
    const written = await this.#upsertInOrder(entity, data, { ...options, [IS_PART]: true } as typeof options);
    await this.#reload(written, options, options.onConflictAction === 'ignore' || Boolean(options.onConflictWhere));
    return written;
  }

  async #upsertInOrder(entity: unknown, data: unknown, options: UpsertManyOptions<object>): Promise<never[]> {
    const rows = (data ?? entity) as Row[];
    const em = this.getContext();
    const meta = this.writtenMeta(entity, data);
    const isOneBatch =
      rows.length <= (options.batchSize ?? em.config.get('batchSize')) && new Set(rows.map(shapeOf)).size <= 1;
    const write = async (own: typeof options): Promise<never[]> => {
      if (meta) await this.#advanceIds(meta, rows, own);
      if (isOneBatch || !meta) return this.#upsertDistinct(entity, data, own);
      const entities = new Set<never>();
      for (const run of splitAtOvertaking(rows, keysOf(meta, own))) {
        for (const written of await this.#upsertDistinct(meta.class, run, own)) entities.add(written);
      }
      return [...entities];
    };
    return this.write(this.#withoutLookUp(meta, options), !isOneBatch || this.takesSeveral(entity, data), write, meta);
  }

  /** A row with no key must not get one that a later statement of the same call gives, and be overwritten by it. */
  async #advanceIds(meta: EntityMetadata, rows: Row[], options: UpsertManyOptions<object>): Promise<void> {
    const [name = ''] = meta.primaryKeys;
    const keyed = rows.filter((row) => (row[name] ?? null) !== null);
    if (keyed.length === 0 || keyed.length === rows.length) return;
    const em = this.getContext();
    const driver = em.getDriver() as unknown as PortableDriver;
    const writer = new RowWriter(driver.mapping, meta.root);
    if (!writer.generatedKey) return;
    const context: unknown = options.ctx ?? em.getTransactionContext();
    const keys = asStatementOf(ownContext(context), () =>
      keyed.map((row) => writer.changes(toColumns(driver, meta, { [name]: row[name] }, true))),
    );
    const sql = writer.advanceIds(keys, false);
    const log = { facts: ADVANCE_IDS, signal: options.signal ?? em.signal };
    if (sql) await driver.connection.execute(sql, [], 'run', context, log);
  }

  /**
   * After `ignore`, MikroORM looks each row up by its unique values, and under a partial index other rows may have those
   * too. It also leaves a key's custom type out. To merge no field is the same statement, and leaves the look-up to the driver.
   */
  #withoutLookUp(meta: EntityMetadata | undefined, options: UpsertManyOptions<object>): UpsertManyOptions<object> {
    if (!meta || options.onConflictAction !== 'ignore' || isRaw(options.onConflictFields)) return options;
    const { mapping } = this.getDriver() as unknown as PortableDriver;
    const indexes = lineageOf(meta).flatMap((level) => mapping.tableOf(level)?.indexes ?? []);
    const isPartial = indexes.some(({ unique, where, statement }) => unique && (where ?? statement));
    return isPartial || holdsTypedKey(meta, this.metadata)
      ? { ...options, onConflictAction: 'merge', onConflictMergeFields: [] }
      : options;
  }

  /** MikroORM gives a stale entity for each earlier row with the same key. */
  async #upsertDistinct(...args: unknown[]): Promise<never[]> {
    const entities = await super.upsertMany<object>(...(args as [object[]]));
    const identityMap = this.getUnitOfWork().getIdentityMap();
    return Array.from(new Set(entities.map((entity) => identityMap.getByEntity(entity) ?? entity))) as never[];
  }

  /** Without an identity map, MikroORM hands the whole call to a fork. */
  #forks(options: UpsertManyOptions<object>): boolean {
    return Boolean(options.disableIdentityMap ?? this.config.get('disableIdentityMap'));
  }

  /**
   * In an upserted entity's embeddables that are stored as JSON, MikroORM leaves stored forms, such as a bigint's text. It
   * does so in every property of a batch that it has looked up, since the statement may have left rows alone.
   */
  async #reload(entities: object[], options: UpsertManyOptions<object>, isLookedUp = false): Promise<void> {
    if (!entities[0]) return;
    const em = this.getContext();
    const meta = em.getMetadata<object>(entities[0].constructor as EntityName<object>);
    const needsConverting = (prop: EntityProperty): boolean =>
      Boolean(prop.customType ?? prop.customTypes?.some(Boolean)) || prop.runtimeType === 'Date';
    if (!meta.props.some((prop) => (prop.embeddedPath ? needsConverting(prop) : isLookedUp && prop.customType))) return;
    // A refresh keeps the members that the stored document lacks.
    for (const { name, object, embedded, lazy } of meta.props) {
      if (object && !embedded && !lazy) for (const entity of entities) Reflect.set(entity, name, undefined);
    }
    await em.find(meta.class, entities, {
      refresh: true,
      connectionType: 'write',
      disableIdentityMap: false,
      filters: false,
      populate: false,
      flushMode: FlushMode.COMMIT,
      // Even an undefined one would take the place of the entity manager's own.
      ctx: (options.ctx as unknown) ?? em.getTransactionContext<unknown>(),
    });
  }
}

export function metadataOf(em: PortableEntityManager, entityName: EntityName): EntityMetadata {
  try {
    return em.getMetadata().get(entityName);
  } catch (cause) {
    throw new BrackishError('INVALID_ARGUMENT', messageOf(cause), { cause });
  }
}

function shapeOf(row: Row): string {
  const isGiven = (key: string): boolean => row[key] !== undefined || !Utils.isEntity(row);
  return Object.keys(row).filter(isGiven).sort().join();
}

/** Each set of properties by which two rows may meet. */
function keysOf(meta: EntityMetadata, { onConflictFields }: UpsertManyOptions<object>): string[][] {
  if (Array.isArray(onConflictFields)) return [onConflictFields];
  return [
    meta.primaryKeys,
    ...meta.props.filter(({ unique }) => unique).map(({ name }) => [name]),
    ...meta.uniques.map(({ properties }) => Utils.asArray<string>(properties)),
  ];
}

/** Starts a new run at each row that may share a key with an earlier row of another shape. One too many does no harm. */
function splitAtOvertaking(rows: Row[], keys: string[][]): Row[][] {
  const runs: Row[][] = [[]];
  const shapes = new Map<string, string>();
  for (const row of rows) {
    const shape = shapeOf(row);
    const marks = keys
      .filter((key) => key.length > 0 && key.every((name) => row[name] !== undefined && row[name] !== null))
      .map((key) => key.map((name) => `${name}=${markOf(row[name])}`).join());
    if (marks.some((mark) => (shapes.get(mark) ?? shape) !== shape)) {
      runs.push([]);
      shapes.clear();
    }
    for (const mark of marks) shapes.set(mark, shape);
    runs[runs.length - 1]?.push(row);
  }
  return runs;
}

/** The same for the usual spellings of one value: a uuid in either case, a relation as an entity or as its key. */
function markOf(value: unknown): string {
  return String(Utils.isEntity(value, true) ? Utils.extractPK(value, undefined, true) : value).toLowerCase();
}
