// Neither engine has a limit, an order or a join in a write, and MikroORM drops them. A subquery picks the rows.
import { LockMode, QueryFlag, raw } from '@mikro-orm/core';
import { QueryType, type AbstractSqlPlatform, type NativeQueryBuilder, type QBState } from '@mikro-orm/sql';
import { invalidQuery } from '../queries/operators.ts';
import { writeOrder } from '../queries/order.ts';
import { clausesOf } from './internals.ts';
import { keyColumns } from './pages.ts';
import type { PagingQueryBuilder } from './paging-query-builder.ts';

function isLimited({ limit, offset }: QBState<object>): boolean {
  return (limit !== undefined && limit !== null) || Boolean(offset);
}

/** MikroORM turns a write into a select when its filter needs a join, and notes what it was. */
export function joinedWriteType({ flags }: QBState<object>): QueryType | undefined {
  if (flags.has(QueryFlag.UPDATE_SUB_QUERY)) return QueryType.UPDATE;
  return flags.has(QueryFlag.DELETE_SUB_QUERY) ? QueryType.DELETE : undefined;
}

/** Before MikroORM builds a write: moves what it cannot write into a subquery. */
export function prepareWrite(query: PagingQueryBuilder): void {
  const { state } = query;
  if (state.type === QueryType.INSERT) {
    if (isLimited(state) || state.orderBy.length > 0) limitInsert(state);
    return;
  }
  const isDeletion = state.type === QueryType.TRUNCATE && isLimited(state);
  const type = isDeletion ? QueryType.DELETE : (joinedWriteType(state) ?? state.type);
  if (type !== QueryType.UPDATE && type !== QueryType.DELETE) return;
  const { meta } = query.mainAlias;
  const needsJoins = Object.keys(state.joins).length > 0 || (meta.tptParent !== undefined && isLimited(state));
  for (const flag of [QueryFlag.UPDATE_SUB_QUERY, QueryFlag.DELETE_SUB_QUERY, QueryFlag.DISTINCT])
    state.flags.delete(flag);
  state.type = type;
  if (!needsJoins) return;

  const rows = query.clone(['returning', 'data', 'ctes']) as PagingQueryBuilder;
  Object.assign(rows.state, { type: QueryType.SELECT, fields: [...meta.primaryKeys] });
  rows.state.flags.delete(QueryFlag.DISABLE_PAGINATE);
  if (!isLimited(state)) rows.state.orderBy = [];
  const key = keyColumns(rows.helper.scope);
  const native = rows
    .getNativeQuery()
    .clear('select')
    .select(key.map((column) => raw(column)));
  if (isLimited(state) && !clausesOf(native).groupBy)
    native.lockMode(state.lockMode ?? LockMode.PESSIMISTIC_WRITE, [rows.mainAlias.aliasName]);
  const { sql, params } = native.compile();
  const cond = { [raw<symbol>(amongPicked(ownKey(query), sql, isLimited(state)), [...params])]: [] };
  Object.assign(state, {
    cond,
    joins: {},
    orderBy: [],
    groupBy: [],
    having: {},
    limit: undefined,
    offset: undefined,
    lockMode: undefined,
  });
}

/** After MikroORM has built a write that needs no join. */
export function finishWrite(
  query: PagingQueryBuilder,
  native: NativeQueryBuilder,
  platform: AbstractSqlPlatform,
): void {
  const { state, helper, type } = query;
  if (type !== QueryType.UPDATE && type !== QueryType.DELETE) return;
  if (type === QueryType.DELETE && state.returning?.length)
    native.returning(state.returning.map((field) => helper.mapper(field as string, type)));
  if (!isLimited(state)) return;

  const { provider } = helper.scope;
  const clauses = clausesOf(native);
  const key = ownKey(query);
  const order = writeOrder(provider, helper.order(type, 'key').terms);
  const rows = platform.createNativeQueryBuilder();
  const { tableName, indexHint, where, limit, offset } = clauses;
  Object.assign(clausesOf(rows), { tableName, indexHint, where, offset, limit: limit ?? provider.queries.noLimit });
  rows
    .select(key.map((column) => raw(column)))
    .orderBy(order)
    .lockMode(state.lockMode ?? LockMode.PESSIMISTIC_WRITE);
  const { sql, params } = rows.compile();
  clauses.lockMode = clauses.lockTables = undefined;
  clauses.where = { sql: amongPicked(key, sql, true), params };
}

function ownKey({ helper, state, mainAlias }: PagingQueryBuilder): string[] {
  const key = keyColumns(helper.scope, state.explicitAlias ? mainAlias.aliasName : mainAlias.meta.tableName);
  return key.length > 0 ? key : invalidQuery('A write with a limit or a join needs an entity with a primary key.');
}

/**
 * The rows are locked as they are picked, so that two writers do not pick the same. Postgres may run such a subquery
 * again for each row, and would then pick others, unless it is a common table expression.
 */
function amongPicked(key: string[], rows: string, isLocked: boolean): string {
  return `(${key.join(', ')}) in (${isLocked ? `with picked as materialized (${rows}) select * from picked` : rows})`;
}

/** The limit and the order of an insert are those of its source. */
function limitInsert(state: QBState<object>): void {
  const { limit, offset = 0, orderBy } = state;
  const given = state.insertSubQuery as unknown as PagingQueryBuilder | undefined;
  if (!given) {
    if (offset || (limit ?? Infinity) < [state.data].flat().length)
      invalidQuery('An insert of values cannot have a limit or an offset. Give it only the rows to insert.');
    return;
  }
  if (given.state.unionQuery ?? (orderBy.length > 0 && isLimited(given.state)))
    invalidQuery('This insert cannot have a limit or an order of its own. Put them on the query that it selects from.');
  const source = given.clone() as PagingQueryBuilder;
  const own = source.state;
  if (orderBy.length > 0) source.orderBy(orderBy);
  const left = own.limit === undefined || own.limit === null ? Infinity : Math.max(0, own.limit - offset);
  const total = Math.min(limit ?? Infinity, left);
  own.limit = total === Infinity ? undefined : total;
  own.offset = Number(own.offset ?? 0) + Number(offset);
  Object.assign(state, { insertSubQuery: source, orderBy: [], limit: undefined, offset: undefined });
}
