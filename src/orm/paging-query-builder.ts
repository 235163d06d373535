import { QueryFlag, Utils } from '@mikro-orm/core';
import { QueryType, type NativeQueryBuilder, type QueryBuilder } from '@mikro-orm/sql';
import type { Row } from '../providers/pool.ts';
import { joinsCollections } from '../queries/scope.ts';
import { spellOutKeys } from './column-values.ts';
import { keepingTablesApart } from './common-tables.ts';
import type { PortableDriver } from './driver.ts';
import { OpenQueryBuilder } from './internals.ts';
import { finishWrite, joinedWriteType, prepareWrite } from './limited-writes.ts';
import { cutPage, type Seek } from './pages.ts';
import type { PortableQueryBuilderHelper } from './query-builder-helper.ts';

/** The part of the query builder that decides which rows a limit, an offset or a cursor leaves, in reads and writes. */
export abstract class PagingQueryBuilder extends OpenQueryBuilder {
  declare protected readonly driver: PortableDriver;
  declare readonly helper: PortableQueryBuilderHelper;
  /** Set when a limit counts entities, though a join repeats them. */
  #countsEntities = false;
  #isStreamed = false;
  #wantsAnyRow = false;
  /** Set on the query of a page that is found by cursor. */
  seek: Seek | undefined;

  /** A write whose filter needs a join is a select until it is built. MikroORM would run it as one, with a limit for `get`. */
  override execute(method?: string, options?: unknown): Promise<unknown> {
    this.#wantsAnyRow ||= method === 'get';
    const isBuilt = this.state.finalized || joinedWriteType(this.state) === undefined;
    return isBuilt ? super.execute(method, options) : this.#executeWrite(method, options);
  }

  override getSingleResult(): Promise<unknown> {
    this.#wantsAnyRow = true;
    return super.getSingleResult();
  }

  /** MikroORM merges the rows of an entity only if they follow each other, and only if it populates through a join. */
  override async *stream(options?: Parameters<QueryBuilder['stream']>[0]): AsyncIterableIterator<unknown> {
    const givesEntities = options?.mapResults !== false || this.helper.ownOrders !== undefined;
    this.#isStreamed = options?.mergeResults !== false && !options?.rawResults;
    this.getNativeQuery();
    const { meta } = this.mainAlias;
    if (!this.#isStreamed || !givesEntities || !joinsCollections(this.state) || meta.primaryKeys.length === 0) {
      yield* super.stream(options);
      return;
    }
    let last: unknown;
    for await (const item of super.stream(options)) {
      const row = item as Row;
      const key = Utils.isEntity(item) ? item : meta.primaryKeys.map((name) => row[name]);
      if (Array.isArray(key) ? !Utils.equals(key, last) : key !== last) yield item;
      last = key;
    }
  }

  protected override finalize(): void {
    if (!this.state.finalized) prepareWrite(this);
    super.finalize();
    if (this.type === QueryType.COUNT && this.state.flags.has(QueryFlag.DISTINCT)) this.#countWholeKeys();
  }

  /** Of a relation in the key, MikroORM counts the distinct values of the first column alone. */
  #countWholeKeys(): void {
    const { state, mainAlias } = this;
    const isInKey = (field: unknown): boolean => mainAlias.meta.primaryKeys.includes(field as never);
    if (state.fields?.every(isInKey)) state.fields = spellOutKeys(state.fields, mainAlias.meta, false) as string[];
  }

  /** MikroORM's page has another order than the whole list. `cutPage` does the work once the query is built. */
  protected override wrapPaginateSubQuery(): void {
    this.#countsEntities = true;
  }

  /** A row that meets an `$or` need not meet each of its parts. */
  protected override transferConditionsToJoin(condition: object, join: unknown): void {
    super.transferConditionsToJoin({ ...condition, $or: undefined }, join);
  }

  /** MikroORM's statement, with its page cut out. */
  protected build(processVirtualEntity: boolean): NativeQueryBuilder {
    const { state, helper } = this;
    const native = keepingTablesApart(helper.scope, () => super.getNativeQuery(processVirtualEntity));
    if (state.unionQuery ?? state.partitionLimit) return native;
    finishWrite(this, native, this.driver.getPlatform());
    if (this.type !== QueryType.SELECT) return native;
    cutPage(helper, native, {
      seek: this.seek,
      isStreamed: this.#isStreamed,
      wantsAnyRow: this.#wantsAnyRow || (state.limit === 1 && state.flags.has(QueryFlag.DISABLE_PAGINATE)),
      joinsOfPage: this.#countsEntities ? () => keepingTablesApart(helper.scope, () => this.#joinsOfPage()) : undefined,
    });
    return native;
  }

  async #executeWrite(method: string | undefined, options: unknown): Promise<unknown> {
    this.getNativeQuery();
    return super.execute(method, options);
  }

  /** The query without the joins that only its filter needs. */
  #joinsOfPage(): NativeQueryBuilder {
    const { state } = this;
    const { joins, fields = [], orderBy } = state;
    const conditions = Object.values(joins).map((join) => [join, join.cond] as const);
    for (const [join, cond] of conditions) join.cond = { ...cond };
    state.joins = { ...joins };
    const hasUnknownUses =
      fields.some((field) => typeof field !== 'string') ||
      orderBy.some((order) => Object.getOwnPropertySymbols(order).length > 0) ||
      Object.keys(state.tptAlias).length > 0 ||
      state.groupBy.length > 0;
    if (!hasUnknownUses) this.pruneJoinsForPagination();
    this.transferConditionsForOrderByJoins(this.mainAlias.meta, state.cond, this.getPopulatePaths());
    const native = this.getQueryBase(true);
    state.joins = joins;
    for (const [join, cond] of conditions) join.cond = cond;
    return native;
  }
}
