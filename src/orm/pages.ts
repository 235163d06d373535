// Cuts a page out of a built select, so that pages add up to the whole list, in its order.
import { raw, Utils } from '@mikro-orm/core';
import { QueryType, type NativeQueryBuilder } from '@mikro-orm/sql';
import { quoteIdentifier } from '../execution/format-query.ts';
import type { Row } from '../providers/pool.ts';
import type { Provider } from '../providers/provider.ts';
import { reversed, writeOrder, type Term } from '../queries/order.ts';
import { carrierOf, writeBeyond, type Position } from '../queries/positions.ts';
import { joinsCollections, selectsWholeRows, type Scope } from '../queries/scope.ts';
import { inlined } from '../queries/select-list.ts';
import { orderDistinct } from './distinct-order.ts';
import { clausesOf, type NativeClauses } from './internals.ts';
import type { PortableQueryBuilderHelper } from './query-builder-helper.ts';

/** What a page that is found by cursor adds to its query. */
export interface Seek {
  after: Position;
  before: Position;
  /** Whether the page is the end of the list, and so is found in reverse. */
  isLast: boolean;
  /** Takes each row's position out of it. Without this the positions are not selected. */
  read: ((row: Row) => void) | undefined;
}

export interface Paging {
  seek: Seek | undefined;
  /** Whether the rows of an entity must follow each other. */
  isStreamed: boolean;
  wantsAnyRow: boolean;
  /** Given when the limit counts entities though a join repeats them: the query with the joins that the page needs. */
  joinsOfPage: (() => NativeQueryBuilder) | undefined;
}

interface Sql {
  sql: string;
  params: unknown[];
}

const PAGE = 'page~';

/** The column in which a row has its value for one term of the order. */
export const positionColumn = (at: number): string => `at~${at}`;

export function cutPage(helper: PortableQueryBuilderHelper, native: NativeQueryBuilder, paging: Paging): void {
  const { scope } = helper;
  const { provider, state } = scope;
  const { seek, joinsOfPage } = paging;
  const clauses = clausesOf(native);
  const key = keyColumns(scope);
  const countsEntities = joinsOfPage !== undefined && key.length > 0;
  const gathers = paging.isStreamed && key.length > 0 && joinsCollections(state) && !clauses.groupBy;
  const isCut = clauses.offset !== undefined || (clauses.limit !== undefined && !paging.wantsAnyRow);
  const needsOrder = clauses.orderBy === undefined ? isCut : clauses.distinct;
  if (!seek && !countsEntities && !gathers && !needsOrder) return;

  const isByKey = Boolean(seek) || countsEntities || (gathers && selectsWholeRows(state));
  const order = helper.order(QueryType.SELECT, isByKey ? 'key' : 'selected');
  const ofEntities = isByKey || (clauses.distinct && selectsWholeRows(state) && key.length > 0 && !clauses.groupBy);
  const items = clauses.select ?? [];
  const own = order.terms.map((term) => inlined(term, scope, items));
  let terms = seek?.isLast ? order.terms.map(reversed) : order.terms;
  let carriers = seek?.read ? own.map((term) => carrierOf(provider, term)) : [];

  if (ofEntities && own.some(({ repeats, type }) => repeats || (countsEntities && !type))) {
    const { sql, params } = rankEntities(provider, clauses, key, own, seek, countsEntities);
    if (countsEntities) leaveToPage(clauses, joinsOfPage());
    const ofPage = (column: string): string => `${provider.quote(PAGE)}.${provider.quote(column)}`;
    const on = key.map((column, at) => `${column} = ${ofPage(`key~${at}`)}`).join(' and ');
    native.join(`inner join (${sql}) as ${provider.quote(PAGE)} on ${on}`, params);
    if (clauses.lockMode && !clauses.lockTables?.length)
      clauses.lockTables = [scope.mainAlias, ...Object.values(state.joins).map(({ alias }) => alias)];
    const place = placeTerm(ofPage('place~'), seek?.isLast);
    terms = [place, ...(clauses.distinct ? [] : order.terms.filter(({ repeats }) => repeats))];
    carriers = carriers.map((_, at) => ofPage(positionColumn(at)));
    clauses.groupBy &&= [...clauses.groupBy, ...[place.key, ...carriers].map((column) => raw(column))];
  } else {
    if (seek) narrow(clauses, between(provider, own, seek));
    if (countsEntities) {
      const groups = Utils.unique([...key, ...own.map((term) => term.key)]).join(', ');
      const inner = seek?.isLast ? own.map(reversed) : own;
      const rows = selectFrom(provider, clauses, key, groups);
      const sql = `${rows.sql} order by ${writeOrder(provider, inner)}${limitOf(provider, clauses)}`;
      leaveToPage(clauses, joinsOfPage());
      clauses.where = { sql: `(${key.join(', ')}) in (${sql})`, params: rows.params };
    }
  }

  native.select(carriers.map((sql, at) => raw(`${sql} as ${provider.quote(positionColumn(at))}`)));
  const all = [...terms, ...order.within];
  if (all.length > 0) clauses.orderBy = writeOrder(provider, all);
  if (clauses.distinct) orderDistinct(scope, clauses, all);
}

/** The main entity's primary key, as qualified columns. */
export function keyColumns({ provider, mainAlias, state }: Scope, qualifier = mainAlias): string[] {
  const meta = state.mainAlias?.meta;
  const columns = meta && !meta.virtual ? meta.getPrimaryProps().flatMap(({ fieldNames }) => fieldNames) : [];
  return Utils.unique(columns).map((column) => `${provider.quote(qualifier)}.${provider.quote(column)}`);
}

/** Each entity's key and place. An entity stands where its first row does, as in a `find` with no limit. */
function rankEntities(
  provider: Provider,
  clauses: NativeClauses,
  key: string[],
  terms: Term[],
  seek: Seek | undefined,
  isLimited: boolean,
): Sql {
  const name = (column: string): string => provider.quote(column);
  const order = writeOrder(provider, terms);
  const keyNames = key.map((_, at) => name(`key~${at}`)).join(', ');
  const columns = [
    ...key.map((column, at) => `${column} as ${name(`key~${at}`)}`),
    `row_number() over (order by ${order}) as ${name('place~')}`,
  ];
  if (seek) {
    columns.push(
      `row_number() over (partition by ${key.join(', ')} order by ${order}) as ${name('nth~')}`,
      ...terms.map((term, at) => `${term.key} as ${name(`term~${at}`)}`),
      ...terms.map((term, at) => `${carrierOf(provider, term)} as ${name(positionColumn(at))}`),
    );
  }
  const rows = selectFrom(provider, clauses, columns, (clauses.groupBy ?? clauses.having) ? key.join(', ') : undefined);
  const from = `from (${rows.sql}) as ${name('rows~')}`;
  const end = isLimited ? ` order by ${name('place~')}${seek?.isLast ? ' desc' : ''}${limitOf(provider, clauses)}` : '';
  if (!seek) {
    const sql = `select ${keyNames}, min(${name('place~')}) as ${name('place~')} ${from} group by ${keyNames}${end}`;
    return { sql, params: rows.params };
  }
  const outer = terms.map((term, at) => ({ ...term, key: name(`term~${at}`) }));
  const { sql, params } = between(provider, outer, seek);
  return {
    sql: `select * ${from} where ${name('nth~')} = 1${sql && ` and ${sql}`}${end}`,
    params: [...rows.params, ...params],
  };
}

/** Other columns of the rows that a statement's clauses find. `groups` are added to its own. */
function selectFrom(provider: Provider, clauses: NativeClauses, columns: string[], groups?: string): Sql {
  const { tableName = '', indexHint, joins = [], where, groupBy = [], having } = clauses;
  const text = (sql: string): Sql => ({ sql, params: [] });
  const own = groupBy.map((group) => quoteIdentifier(provider, group));
  const parts: { sql: string; params: readonly unknown[] }[] = [
    text(`select ${columns.join(', ')} from`),
    typeof tableName === 'string' ? text(tableName) : tableName,
    ...(indexHint ? [text(indexHint)] : []),
    ...joins,
    ...(where?.sql.trim() ? [text('where'), where] : []),
    ...(groups ? [text(`group by ${[...own, groups].join(', ')}`)] : []),
    ...(having?.sql.trim() ? [text('having'), having] : []),
  ];
  return { sql: parts.map(({ sql }) => sql).join(' '), params: parts.flatMap(({ params }) => params) };
}

function limitOf({ queries }: Provider, { limit: given, offset }: NativeClauses): string {
  const limit = given ?? (offset === undefined ? undefined : queries.noLimit);
  return (limit === undefined ? '' : ` limit ${limit}`) + (offset === undefined ? '' : ` offset ${offset}`);
}

function narrow(clauses: NativeClauses, { sql, params }: Sql): void {
  if (!sql) return;
  const { where } = clauses;
  clauses.where = where?.sql.trim()
    ? { sql: `(${where.sql}) and ${sql}`, params: [...where.params, ...params] }
    : { sql, params };
}

function between(provider: Provider, terms: Term[], { after, before }: Seek): Sql {
  const params: unknown[] = [];
  const bind = (value: unknown): string => (params.push(value), '?');
  const bounds = [writeBeyond(provider, terms, after, bind), writeBeyond(provider, terms.map(reversed), before, bind)];
  return { sql: bounds.filter((sql) => sql !== '').join(' and '), params };
}

/** The subquery has applied the filter and the limit. As in MikroORM, the page's collections are then whole. */
function leaveToPage(clauses: NativeClauses, pruned: NativeQueryBuilder): void {
  clauses.joins = clausesOf(pruned).joins;
  clauses.where = clauses.limit = clauses.offset = undefined;
}

function placeTerm(key: string, descending = false): Term {
  const source = { kind: 'sql', name: undefined } as const;
  return { key, descending, nullsFirst: false, canBeNull: false, repeats: false, type: { kind: 'float' }, source };
}
