import { Utils, type EntityMetadata } from '@mikro-orm/core';
import { QueryFlag, QueryType } from '@mikro-orm/sql';
import { descend, type JsonPlace } from '../providers/json-dialect.ts';
import type { ColumnType } from '../values/column-type.ts';
import { checkText } from '../values/text.ts';
import { unescapeKey } from './filter-input.ts';
import { unbox } from './json-box.ts';
import { invalidQuery } from './operators.ts';
import { isChosen, notPortableQuery } from './per-provider.ts';
import { joinsCollections, orderKeyOf, placeOf, type Scope, type Target } from './scope.ts';
import { variantOrderKeys } from './variant-conditions.ts';

export type OrderMap = Record<string | symbol, unknown>;

interface Direction {
  descending: boolean;
  nullsFirst: boolean;
}

interface Term extends Direction {
  key: string;
  type: ColumnType;
  canBeNull: boolean;
}

/** A document's values are ordered by type first, so that the engines need not compare a number with a string. */
const JSON_KINDS = [
  ['number', { kind: 'float' }],
  ['string', { kind: 'text' }],
  ['boolean', { kind: 'boolean' }],
] as const;

/** Writes an order that is the same on every provider: nulls last, text by code point, and ties by primary key. */
export class OrderWriter {
  readonly #scope: Scope;
  readonly #type: QueryType;
  readonly #asMikroOrm: (order: OrderMap) => string[];
  readonly #ordered: Target[] = [];
  #descending = false;

  /** `asMikroOrm` writes what names no field, such as raw SQL. */
  constructor(scope: Scope, type: QueryType, asMikroOrm: (order: OrderMap) => string[]) {
    this.#scope = scope;
    this.#type = type;
    this.#asMikroOrm = asMikroOrm;
  }

  /** With `byGroup`, rows are grouped by primary key, and each group is ordered by its least value. */
  write(orders: readonly OrderMap[], byGroup: boolean): string[] {
    const terms = orders.flatMap((order) =>
      Utils.getObjectQueryKeys(order).flatMap((key: string | symbol) => this.#writeKey(key, order[key], byGroup)),
    );
    if (terms.length === 0 || this.#type !== QueryType.SELECT) return terms;
    const direction = this.#descending ? 'desc' : 'asc';
    return [...terms, ...this.#tieBreakers().flatMap((key) => this.#writeKey(key, direction, false))];
  }

  #writeKey(key: string | symbol, order: unknown, byGroup: boolean): string[] {
    if (order === undefined || order === null) return [];
    const [alias = '', ...rest] = typeof key === 'string' ? key.split('.') : [];
    const joined = this.#scope.state.populateMap[alias];
    const targets = this.#scope.resolve(joined ? [joined, ...rest].join('.') : key, this.#type);
    if (!targets || Array.isArray(order)) {
      if (!Array.isArray(order)) this.#descending = readDirection(order).descending;
      return this.#asMikroOrm({ [key]: order });
    }
    return targets.flatMap((target) => this.#terms(target, unbox(order))).map((term) => this.#render(term, byGroup));
  }

  #terms(target: Target, order: unknown): Term[] {
    const { provider, state, mainAlias } = this.#scope;
    const { field, prop } = target;
    if (Utils.isPlainObject(order)) return field.naming(() => this.#jsonTerms(placeOf(target), order));
    const keys = variantOrderKeys(provider, target);
    if (keys) {
      const [isNull] = this.#jsonTerms(placeOf(target), order) as [Term];
      const { descending } = readDirection(order);
      return [isNull, ...keys.map((key) => ({ ...key, descending, nullsFirst: descending, canBeNull: true }))];
    }
    if ((field.type.kind === 'json' || field.type.kind === 'array') && !isChosen(state)) {
      notPortableQuery(`Ordering by all of ${field.entity}.${field.property}`, 'a path in it or another property');
    }
    const direction = readDirection(order);
    if (prop?.customOrder) {
      const cases = prop.customOrder.map((value, at) => `when ${provider.literal(field.store(value))} then ${at}`);
      const value = field.source === 'member' ? orderKeyOf(provider, target) : target.sql;
      return [
        { ...direction, key: `(case ${value} ${cases.join(' ')} end)`, type: { kind: 'float' }, canBeNull: true },
      ];
    }
    this.#ordered.push(target);
    const type: ColumnType = field.source === 'member' && field.type.kind === 'uuid' ? { kind: 'text' } : field.type;
    return [
      {
        ...direction,
        key: orderKeyOf(provider, target),
        type,
        canBeNull: field.nullable || target.alias !== mainAlias,
      },
    ];
  }

  #jsonTerms(place: JsonPlace, order: unknown): Term[] {
    if (Utils.isPlainObject(order)) {
      return Object.entries(order as object).flatMap(([key, inner]) =>
        this.#jsonTerms(descend(place, checkText(unescapeKey(key))), inner),
      );
    }
    const { json } = this.#scope.provider;
    const { descending, nullsFirst } = readDirection(order);
    return [
      {
        key: `(${json.isNull(place)})`,
        type: { kind: 'boolean' },
        descending: nullsFirst,
        nullsFirst,
        canBeNull: false,
      },
      ...JSON_KINDS.map(([kind, type]) => ({
        key: json.scalar(place, kind),
        type,
        descending,
        nullsFirst: descending,
        canBeNull: true,
      })),
    ];
  }

  #render({ key, type, descending, nullsFirst, canBeNull }: Term, byGroup: boolean): string {
    const { provider, state } = this.#scope;
    this.#descending = descending;
    const collated =
      state.collation && type.kind === 'text' ? `${key} collate ${provider.quote(state.collation)}` : key;
    // Saying where nulls go, when there are none or the engine agrees, can cost an index.
    const isUsual = nullsFirst === (provider.queries.nullsSortFirst !== descending);
    const nulls = canBeNull && !isUsual ? ` nulls ${nullsFirst ? 'first' : 'last'}` : '';
    return `${byGroup ? provider.queries.least(collated, type) : collated} ${descending ? 'desc' : 'asc'}${nulls}`;
  }

  /** Without them each engine orders ties its own way, and pages can repeat or miss rows. */
  #tieBreakers(): string[] {
    const { state, mainAlias } = this.#scope;
    const isName = (field: unknown): field is string => typeof field === 'string';
    if (state.groupBy.length > 0) return state.groupBy.filter(isName).filter((key) => this.#isOrderable(key));
    const fields = (state.fields ?? []).filter(isName);
    const hasWholeRows = fields.includes('*') || fields.includes(`${mainAlias}.*`);
    const isDerived = state.mainAlias?.subQuery !== undefined || state.mainAlias?.rawTableName !== undefined;
    const isDistinct = state.flags.has(QueryFlag.DISTINCT);
    if (fields.length === 0 || isDerived || state.distinctOn || (isDistinct && !hasWholeRows)) return [];

    const isToMany = joinsCollections(state);
    const aliases = new Set([mainAlias, ...(isToMany && !isDistinct ? this.#ordered.map(({ alias }) => alias) : [])]);
    return Array.from(aliases).flatMap((alias) => {
      const meta = this.#scope.metaOf(alias);
      return meta ? this.#missingKey(alias, meta).map((column) => `${alias}.${column}`) : [];
    });
  }

  #isOrderable(key: string): boolean {
    return (
      this.#scope
        .resolve(key, this.#type)
        ?.every(({ field }) => field.type.kind !== 'json' && field.type.kind !== 'array') ?? false
    );
  }

  /** The primary key's columns that are not ordered yet, or none when the order is unique already. */
  #missingKey(alias: string, meta: EntityMetadata): string[] {
    const isOrdered = (column: string): boolean =>
      this.#ordered.some(
        (target) => target.alias === alias && target.field.column === column && !target.field.nullable,
      );
    const isUnique = this.#scope.mapping
      .tableOf(meta)
      ?.indexes.some(
        ({ unique, where, keys }) =>
          unique && !where && keys.length > 0 && keys.every((key) => !key.expression && isOrdered(key.column)),
      );
    return isUnique
      ? []
      : meta.getPrimaryProps().flatMap((prop) => prop.fieldNames.filter((column) => !isOrdered(column)));
  }
}

function readDirection(order: unknown): Direction {
  const text = order === 1 ? 'asc' : order === -1 ? 'desc' : String(order);
  const [, direction, nulls] = /^(asc|desc)(?:[ _]nulls[ _](first|last))?$/.exec(text.trim().toLowerCase()) ?? [];
  if (!direction)
    invalidQuery(`"${text}" is not a direction. Use asc or desc, with nulls first or nulls last if you like.`);
  const descending = direction === 'desc';
  return { descending, nullsFirst: nulls ? nulls === 'first' : descending };
}
