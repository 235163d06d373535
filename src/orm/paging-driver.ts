import {
  CursorError,
  QueryHelper,
  Raw,
  type FilterQuery,
  Utils,
  type Configuration,
  type Constructor,
  type CountOptions,
  type EntityData,
  type EntityMetadata,
  type EntityName,
  type FindOptions,
  type ObjectQuery,
  type QueryOrderMap,
} from '@mikro-orm/core';
import {
  AbstractSqlDriver,
  QueryType,
  type AbstractSqlConnection,
  type AbstractSqlPlatform,
  type AnyQueryBuilder,
} from '@mikro-orm/sql';
import { withCode } from '../errors.ts';
import type { Field } from '../mapping/field.ts';
import type { Mapping } from '../mapping/mapping.ts';
import type { Row } from '../providers/pool.ts';
import type { Term } from '../queries/order.ts';
import { readCarrier, valueToJson, type Position } from '../queries/positions.ts';
import { Cursors, type Bound } from './cursors.ts';
import type { DriverInternals } from './internals.ts';
import { fitJoins } from './join-limit.ts';
import { positionColumn } from './pages.ts';
import type { PortableQueryBuilder } from './query-builder.ts';
import { columnsQuery, shortenPositions, tieFields } from './virtual-pages.ts';

/** In the options of a `find` whose caller wants to know where each entity stands. */
export const FOUND = Symbol('positions');

export interface Found {
  meta: EntityMetadata;
  cacheKey?: unknown;
  /** Absent if no query ran. */
  cursors?: Cursors;
  /** One for each entity, in the order of the rows. */
  positions: Position[];
}

/** In the options of a page of a virtual entity. The driver gives its query to `seen`. */
const VIRTUAL = Symbol('virtual page');

interface VirtualPage {
  ties: Field[];
  seen(query: PortableQueryBuilder): void;
}

type Options = FindOptions<object> & { [FOUND]?: Found | undefined; [VIRTUAL]?: VirtualPage; em?: unknown };

const NO_CURSOR = { first: undefined, last: undefined, after: undefined, before: undefined };

/** The part of the driver that finds pages by cursor, and keeps a `find` within what the engine can join. */
export abstract class PagingDriver<Connection extends AbstractSqlConnection> extends AbstractSqlDriver<Connection> {
  abstract readonly mapping: Mapping;
  readonly #asMikroOrm: DriverInternals['createQueryBuilderFromOptions'];

  constructor(
    ...args: [
      config: Configuration,
      platform: AbstractSqlPlatform,
      connection: Constructor<Connection>,
      connector: string[],
    ]
  ) {
    super(...args);
    const internals = this as unknown as DriverInternals;
    this.#asMikroOrm = internals.createQueryBuilderFromOptions.bind(this);
    internals.createQueryBuilderFromOptions = (meta, where, options: Options = {}) => {
      const isByCursor =
        foundBy(meta, options) ?? options.first ?? options.last ?? options.after ?? options.before ?? null;
      return isByCursor !== null && (hasKey(meta) || options[VIRTUAL])
        ? (this.#seek(meta, where, options) as never)
        : this.#asMikroOrm(meta, where, options);
    };
  }

  override find<T extends object>(
    entityName: EntityName<T>,
    where: ObjectQuery<T>,
    options: object = {},
  ): Promise<EntityData<T>[]> {
    fitJoins(this, this.metadata.get(entityName), options);
    return super.find(entityName, where, options);
  }

  override count<T extends object>(
    entityName: EntityName<T>,
    where: unknown,
    options: CountOptions<T> = {},
  ): Promise<number> {
    fitJoins(this, this.metadata.get(entityName), options);
    return super.count(entityName, where, options);
  }

  protected override buildOrderBy<T extends object>(...args: unknown[]): QueryOrderMap<T>[] {
    const [query, , , options] = args as [PortableQueryBuilder, unknown, unknown, Options];
    query.helper.ownOrders = Utils.asArray(options.orderBy).length;
    query.helper.tieFields = options[VIRTUAL]?.ties;
    options[VIRTUAL]?.seen(query);
    return super.buildOrderBy<T>(...(args as [never, never, never, never]));
  }

  protected override async wrapVirtualExpressionInSubquery<T extends object>(
    ...[meta, expression, where, given, type]: [EntityMetadata<T>, string, FilterQuery<T>, object, QueryType]
  ): Promise<T[] | number> {
    const options = given as Options;
    const run = (own: Options): Promise<T[] | number> =>
      super.wrapVirtualExpressionInSubquery(meta, expression, where, own as never, type);
    if (type === QueryType.COUNT) return run({ ...options, ...NO_CURSOR });
    const { limit, offset, first, last, after, before, orderBy, groupBy, signal } = options;
    const found = foundBy(meta, options);
    const isPage = (found ?? first ?? last ?? after ?? before ?? offset ?? limit ?? null) !== null;
    // With no order of its own, a page keeps that of the expression.
    if (!isPage || groupBy || (Utils.isEmpty(orderBy) && !Raw.hasObjectFragments(orderBy))) return run(options);

    const [columns = {}] = await this.execute<Row[]>(columnsQuery(expression), [], 'all', options.ctx, {
      signal,
    } as never);
    let query: PortableQueryBuilder | undefined;
    const page: VirtualPage = { ties: tieFields(this.mapping, meta, columns), seen: (own) => (query = own) };
    const rows = (await run({ ...options, [VIRTUAL]: page })) as T[];
    const seek = query?.seek;
    if (!found?.cursors || !seek) return rows;
    for (const row of seek.isLast ? [...rows].reverse() : rows) seek.read?.(row as Row);
    const { terms, asked } = found.cursors;
    const [from, to] = seek.isLast ? [seek.before, seek.after] : [seek.after, seek.before];
    found.positions = shortenPositions(
      found.positions,
      asked,
      (position) => JSON.stringify(position.map((value, at) => valueToJson(terms[at] as Term, value))),
      [from.length > asked || Boolean(offset), to.length > asked || rows.length === query?.state.limit],
    );
    return rows;
  }

  /** MikroORM's own condition knows nothing of ties, or of how the order is written. */
  async #seek(meta: EntityMetadata, where: unknown, options: Options): Promise<PortableQueryBuilder> {
    const { first, last, overfetch } = options;
    const found = foundBy(meta, options);
    const size = first ?? last;
    const limit = size === undefined || size === null ? options.limit : size + (overfetch ? 1 : 0);
    // MikroORM takes raw SQL and properties in one object here, which a query builder refuses.
    const orderBy = Utils.asArray(options.orderBy).flatMap((order) =>
      Utils.getObjectQueryKeys(order).map((key) => ({ [key]: Reflect.get(order, key) as unknown })),
    );
    const plain = { ...options, ...NO_CURSOR, orderBy, limit } as object;
    const query = (await this.#asMikroOrm(meta, where, plain)) as unknown as PortableQueryBuilder;
    query.ensureTPTJoins();
    const { scope } = query.helper;
    const order = query.helper.order(QueryType.SELECT, 'key');
    const cursors = new Cursors(scope, this as unknown as DriverInternals, meta, order, options.orderBy);
    const after = await this.#locate(meta, where, options, cursors.read(options.after, 'endCursor'));
    const before = await this.#locate(meta, where, options, cursors.read(options.before, 'startCursor'));
    let previous: string | undefined;
    const read = (row: Row): void => {
      const position = order.terms.map((term, at) => readCarrier(scope.provider, term, row[positionColumn(at)]));
      for (const at of position.keys()) Reflect.deleteProperty(row, positionColumn(at));
      const text = JSON.stringify(order.terms.map((term, at) => valueToJson(term, position[at])));
      if (text !== previous || meta.virtual) found?.positions.push(position);
      previous = text;
    };
    if (found) found.cursors = cursors;
    query.seek = { after, before, isLast: !first && Boolean(last), read: found && read };
    return query;
  }

  /** Asks the database where an entity stands. It need no longer meet the filter. */
  async #locate(
    meta: EntityMetadata,
    where: unknown,
    options: Options,
    { position, key, isEnough }: Bound,
  ): Promise<Position> {
    if (!key) return position;
    const own: unknown = QueryHelper.processWhere({
      where: key,
      entityName: meta.class,
      metadata: this.metadata,
      platform: this.platform,
      convertCustomTypes: true,
    });
    const isFilter = Utils.isPlainObject(where);
    for (const filter of isFilter ? [{ $and: [where, own] }, own] : [own]) {
      const found: Found = { meta, positions: [] };
      const alone = {
        ...options,
        ...NO_CURSOR,
        limit: undefined,
        offset: undefined,
        lockMode: undefined,
        [FOUND]: found,
      };
      await ((await this.#seek(meta, filter, alone)) as unknown as AnyQueryBuilder).execute('all', false);
      if (found.positions[0]) return found.positions[0];
    }
    if (isEnough) return position;
    const cause = new Error(
      'its row no longer exists, and only that says where it stands in this order. Use a page’s endCursor or startCursor.',
    );
    throw withCode(CursorError.invalidCursor(meta.className, cause), 'INVALID_VALUE');
  }
}

/** MikroORM hands the options of a `find` on to the queries that populate it. */
function foundBy(meta: EntityMetadata, { [FOUND]: found }: Options): Found | undefined {
  return found?.meta.class === meta.class && !found.cursors ? found : undefined;
}

export function hasKey({ virtual, primaryKeys }: EntityMetadata): boolean {
  return !virtual && primaryKeys.length > 0;
}
