import { QueryHelper, raw, type EntityMetadata, type OrderDefinition, type Platform } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { bindLarge, fillQuery, isLarge, literalOf } from '../../execution/format-query.ts';
import type { Field } from '../../mapping/field.ts';
import { matchingQuery } from '../../orm/matching-query.ts';
import type { PortableQueryBuilderHelper } from '../../orm/query-builder-helper.ts';
import type { Hints, Parameters, Row } from '../../providers/pool.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Surroundings } from '../../providers/query-dialect.ts';
import { invalidQuery } from '../../queries/operators.ts';
import { HOLE_MARK, mapParams, Param, Slot, type Hole } from '../../queries/param.ts';
import { joinsCollections } from '../../queries/scope.ts';
import { tablesRead } from '../../queries/tables-read.ts';
import { equalValue } from '../../queries/value-conditions.ts';
import { reading, type Facts } from '../../sql/facts.ts';
import { Call } from './call.ts';
import { Selection } from './selection.ts';

export interface Definition {
  where?: unknown;
  orderBy?: OrderDefinition<object>;
  limit?: number | Param | undefined;
  offset?: number | Param | undefined;
  filters?: never;
  fields: readonly string[];
}

export interface BoundQuery {
  sql: string;
  parameters: Parameters;
  hints: Hints;
  facts: Facts;
}

/** A large value of the query's own, which is bound at each call. */
interface Constant {
  value: string | Uint8Array;
  around: Surroundings;
}

type Part = string | Hole | Constant;

/** A compiled query: its text, with holes where the arguments go. */
export class Plan {
  readonly read: (cells: Row) => Row;
  readonly #facts: Facts;
  readonly #provider: Provider;
  readonly #platform: Platform;
  readonly #definition: Definition;
  readonly #parts: Part[];
  readonly #hints: Hints;
  /** Set when each hole is `column = argument`: the text is then the same for every argument that a column can hold. */
  readonly #equalities: { field: Field; name: string }[] | undefined;
  readonly #usualSql: [all: string | undefined, first: string | undefined] = [undefined, undefined];

  static async compile(em: SqlEntityManager, meta: EntityMetadata, definition: Definition): Promise<Plan> {
    const holes: Hole[] = [];
    const where = mapParams(definition.where, ({ name }) => new Slot(name, holes));
    const query = await matchingQuery(em, meta, where, definition);
    const orderBy = QueryHelper.mergeOrderBy<object>(definition.orderBy, meta.orderBy);
    const isPage = definition.limit !== undefined || definition.offset !== undefined;
    if (isPage && orderBy.length === 0) orderBy.push(...meta.primaryKeys.map((name) => ({ [name]: 'asc' })));
    if (orderBy.length > 0)
      query.orderBy(mapParams(orderBy, () => invalidQuery('An order cannot be a param.')) as never);
    if (joinsCollections(query.state)) invalidQuery('A prepared query cannot be ordered by a collection.');
    const { scope } = query.helper as PortableQueryBuilderHelper;
    const selection = new Selection(scope, em.getPlatform(), meta, definition.fields);
    const native = query
      .select(meta.primaryKeys.length > 0 ? (meta.primaryKeys as never) : raw<never>('1'))
      .getNativeQuery();
    const tables = tablesRead({ ...query.state, fields: [] });
    const { sql, params } = native
      .clear('select')
      .select(selection.columns.map((column) => raw(column)))
      .compile();

    const constants: Constant[] = [];
    const parts = fillQuery(scope.provider, sql, params, (value, _, around) =>
      isLarge(value)
        ? `${HOLE_MARK}=${constants.push({ value, around: around() }) - 1}${HOLE_MARK}`
        : literalOf(scope.provider, value),
    )
      .split(HOLE_MARK)
      .map((part, at) =>
        at % 2 === 0
          ? part
          : ((/^=\d+$/.test(part) ? constants[Number(part.slice(1))] : holes[Number(part)]) ??
            invalidQuery(`param('${part}') must stand for a value of a stored property.`)),
      );
    return new Plan(
      scope.provider,
      em.getPlatform(),
      definition,
      parts,
      selection,
      reading(() => tables),
    );
  }

  private constructor(
    provider: Provider,
    platform: Platform,
    definition: Definition,
    parts: Part[],
    selection: Selection,
    facts: Facts,
  ) {
    this.#facts = facts;
    this.read = selection.read;
    this.#provider = provider;
    this.#platform = platform;
    this.#definition = definition;
    this.#parts = parts;
    this.#hints = { positional: true, reusable: selection.isStable };
    const equalities = parts
      .filter((part) => typeof part !== 'string')
      .map((part) => ('value' in part ? undefined : equalityOf(part)));
    const hasAmounts = definition.limit instanceof Param || definition.offset instanceof Param;
    if (!hasAmounts && equalities.every((equality) => equality !== undefined)) this.#equalities = equalities;
  }

  bind(args: Row, isFirstOnly: boolean): BoundQuery {
    const usual = this.#usualParameters(args);
    const kept = usual && this.#usualSql[isFirstOnly ? 1 : 0];
    if (usual && kept) return { sql: kept, parameters: usual, hints: this.#hints, facts: this.#facts };

    const call = new Call(this.#provider, this.#platform, args);
    let sql = '';
    for (const part of this.#parts) {
      if (typeof part === 'string') sql += part;
      else
        sql += 'value' in part ? bindLarge(this.#provider, part.value, call.parameters, part.around) : call.fill(part);
    }
    const { offset, limit: given } = this.#definition;
    const limit = given ?? (isFirstOnly ? 1 : offset === undefined ? undefined : this.#provider.queries.noLimit);
    if (limit !== undefined) sql += ` limit ${limit instanceof Param ? call.amount(limit.name) : limit}`;
    if (offset !== undefined) sql += ` offset ${offset instanceof Param ? call.amount(offset.name) : offset}`;
    if (usual) this.#usualSql[isFirstOnly ? 1 : 0] = sql;
    const hints = call.isReusable ? this.#hints : { positional: true };
    return { sql, parameters: call.parameters, hints, facts: this.#facts };
  }

  #usualParameters(args: Row): Parameters | undefined {
    if (!this.#equalities) return undefined;
    const parameters = [];
    for (const { field, name } of this.#equalities) {
      const given = args[name];
      const converted = typeof given === 'object' ? null : field.toDatabase(given, this.#platform, true);
      const value = typeof converted === 'object' || converted === undefined ? undefined : equalValue(field, converted);
      if (value === undefined) return undefined;
      parameters.push(field.storage.store(value));
    }
    return parameters;
  }
}

function equalityOf({ targets: [target, ...others], condition }: Hole): { field: Field; name: string } | undefined {
  if (!target || others.length > 0 || !(condition instanceof Slot)) return undefined;
  const { field } = target;
  return field.source === 'member' || ['json', 'array'].includes(field.type.kind)
    ? undefined
    : { field, name: condition.name };
}
