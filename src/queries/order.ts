import { Utils, type EntityMetadata } from '@mikro-orm/core';
import { QueryFlag, type QueryType } from '@mikro-orm/sql';
import type { Field } from '../mapping/field.ts';
import { descend, type JsonScalarKind } from '../providers/json-dialect.ts';
import type { Provider } from '../providers/provider.ts';
import type { ColumnType } from '../values/column-type.ts';
import { checkText } from '../values/text.ts';
import { unescapeKey } from './filter-input.ts';
import { unbox } from './json-box.ts';
import { invalidQuery } from './operators.ts';
import { isChosen, notPortableQuery } from './per-provider.ts';
import {
  joinsCollections,
  mayRepeatRows,
  orderKeyOf,
  placeOf,
  repeatsRows,
  selectsWholeRows,
  type Scope,
  type Target,
} from './scope.ts';
import { variantOrderKeys } from './variant-conditions.ts';

export type OrderMap = Record<string | symbol, unknown>;

interface Direction {
  descending: boolean;
  nullsFirst: boolean;
}

/** One expression of an `order by`. */
export interface Term extends Direction {
  key: string;
  /** Unknown for SQL that names no field. */
  type: ColumnType | undefined;
  canBeNull: boolean;
  /** Whether it may differ among the rows that a join gives for one entity. */
  repeats: boolean;
  source: Source;
}

export type Source =
  | { kind: 'value'; target: Target }
  /** The place of the value in the property's `customOrder`. */
  | { kind: 'rank'; target: Target }
  | { kind: 'json'; target: Target; path: readonly string[]; part: JsonScalarKind | 'missing' }
  /** Raw SQL, or the property `name` of a type that is read through SQL. */
  | { kind: 'sql'; name: string | undefined };

export interface Order {
  /** What orders the entities. The first `asked` of them are the caller's, and the others break ties. */
  terms: Term[];
  asked: number;
  /** What orders the items of joined collections, within one entity. */
  within: Term[];
}

/** A document's values are ordered by type first, so that the engines need not compare a number with a string. */
const JSON_KINDS = [
  ['number', { kind: 'float' }],
  ['string', { kind: 'text' }],
  ['boolean', { kind: 'boolean' }],
] as const;

const WRITTEN = /^([\s\S]*) ((?:asc|desc)(?: nulls (?:first|last))?)$/i;

/** Works out an order that is the same on every provider: nulls last, text by code point, and ties by primary key. */
export class OrderPlanner {
  readonly #scope: Scope;
  readonly #type: QueryType;
  readonly #asMikroOrm: (order: OrderMap) => string[];
  readonly #ordered: Target[] = [];

  /** `asMikroOrm` writes what names no field, such as raw SQL. */
  constructor(scope: Scope, type: QueryType, asMikroOrm: (order: OrderMap) => string[]) {
    this.#scope = scope;
    this.#type = type;
    this.#asMikroOrm = asMikroOrm;
  }

  /**
   * The first `own` orders are the caller's, and MikroORM has added the others for the collections that it joins.
   * `ties` is what breaks them: whatever the query's select list allows, or the primary key in any case. A virtual
   * entity has `columns` in its place.
   */
  plan(orders: readonly OrderMap[], own: number, ties: 'selected' | 'key' | 'none', columns?: Field[]): Order {
    const [terms, within]: [Term[], Term[]] = [[], []];
    let last: Term | undefined;
    for (const [at, order] of orders.entries()) {
      for (const key of Utils.getObjectQueryKeys(order) as (string | symbol)[]) {
        for (const term of this.#termsOf(key, order[key])) {
          if (at < own) last = term;
          if (terms.some((earlier) => earlier.key === term.key)) continue;
          if (at >= own && (term.repeats || within.length > 0)) within.push(term);
          else terms.push((last = term));
        }
      }
    }
    const asked = terms.length;
    if (ties === 'none') return { terms, asked, within };
    if (columns)
      return { terms: [...terms, ...columns.flatMap((field) => this.#tieTerms(field, last))], asked, within };
    const [ofEntities, ofItems] = this.#tieBreakers(terms, ties === 'key');
    const following = (keys: string[], term: Term | undefined): Term[] =>
      keys.flatMap((key) => this.#termsOf(key, term?.descending ? 'desc' : 'asc'));
    return {
      terms: [...terms, ...following(ofEntities, last)],
      asked,
      within: [...within, ...following(ofItems, within[within.length - 1] ?? last)],
    };
  }

  #termsOf(given: string | symbol, order: unknown): Term[] {
    if (order === undefined || order === null) return [];
    const [alias = '', ...rest] = typeof given === 'string' ? given.split('.') : [];
    const joined = this.#scope.state.populateMap[alias];
    const key = joined ? [joined, ...rest].join('.') : given;
    const targets = this.#scope.resolve(key, this.#type);
    if (targets && !Array.isArray(order)) return targets.flatMap((target) => this.#terms(target, unbox(order)));

    if (!Array.isArray(order)) readDirection(order);
    const name = typeof key === 'string' && !Array.isArray(order) ? key : undefined;
    const { state } = this.#scope;
    const owner = joined ?? alias;
    const repeats = name && this.#scope.metaOf(owner) ? repeatsRows(state, owner) : mayRepeatRows(state);
    return this.#asMikroOrm({ [given]: order }).map((written) => {
      const [, sql = written, direction = 'asc'] = WRITTEN.exec(written) ?? [];
      const source = { kind: 'sql', name } as const;
      return { ...readDirection(direction), key: sql, type: undefined, canBeNull: true, repeats, source };
    });
  }

  #terms(target: Target, order: unknown): Term[] {
    const { provider, state, mainAlias } = this.#scope;
    const { field, prop } = target;
    if (Utils.isPlainObject(order)) return field.naming(() => this.#jsonTerms(target, [], order));
    const keys = variantOrderKeys(provider, target);
    if (keys) {
      const [isNull] = this.#jsonTerms(target, [], order) as [Term];
      const { descending } = readDirection(order);
      const source = { kind: 'sql', name: undefined } as const;
      const rest = { descending, nullsFirst: descending, canBeNull: true, repeats: isNull.repeats, source };
      return [isNull, ...keys.map((key) => ({ ...key, ...rest }))];
    }
    if ((field.type.kind === 'json' || field.type.kind === 'array') && !isChosen(state)) {
      notPortableQuery(`Ordering by all of ${field.entity}.${field.property}`, 'a path in it or another property');
    }
    const direction = readDirection(order);
    if (prop?.customOrder) {
      const cases = prop.customOrder.map((value, at) => `when ${provider.literal(field.store(value))} then ${at}`);
      const value = field.source === 'member' ? orderKeyOf(provider, target) : target.sql;
      const key = `(case ${value} ${cases.join(' ')} end)`;
      return [this.#term({ kind: 'rank', target }, key, { kind: 'float' }, direction, true)];
    }
    this.#ordered.push(target);
    const type: ColumnType = field.source === 'member' && field.type.kind === 'uuid' ? { kind: 'text' } : field.type;
    const canBeNull = field.nullable || target.alias !== mainAlias;
    return [this.#term({ kind: 'value', target }, orderKeyOf(provider, target), type, direction, canBeNull)];
  }

  #jsonTerms(target: Target, path: string[], order: unknown): Term[] {
    if (Utils.isPlainObject(order)) {
      return Object.entries(order as object).flatMap(([key, inner]) =>
        this.#jsonTerms(target, [...path, checkText(unescapeKey(key))], inner),
      );
    }
    const { json } = this.#scope.provider;
    const place = descend(placeOf(target), ...path);
    const { descending, nullsFirst } = readDirection(order);
    const source = { kind: 'json', target, path } as const;
    const isMissing = `(${json.isNull(place)})`;
    return [
      this.#term(
        { ...source, part: 'missing' },
        isMissing,
        { kind: 'boolean' },
        { descending: nullsFirst, nullsFirst },
        false,
      ),
      ...JSON_KINDS.map(([part, type]) =>
        this.#term({ ...source, part }, json.scalar(place, part), type, { descending, nullsFirst: descending }, true),
      ),
    ];
  }

  #term(
    source: Source & { target: Target },
    sql: string,
    type: ColumnType,
    direction: Direction,
    canBeNull: boolean,
  ): Term {
    const { provider, state } = this.#scope;
    const key = state.collation && type.kind === 'text' ? `${sql} collate ${provider.quote(state.collation)}` : sql;
    return { ...direction, key, type, canBeNull, repeats: repeatsRows(state, source.target.alias), source };
  }

  /** For entities, and for the items of their collections. Without them pages can repeat or miss rows. */
  #tieBreakers(terms: Term[], isByKey: boolean): [string[], string[]] {
    const { state, mainAlias } = this.#scope;
    const isName = (field: unknown): field is string => typeof field === 'string';
    const isDistinct = state.flags.has(QueryFlag.DISTINCT);
    if (!isByKey) {
      if (state.groupBy.length > 0 && isDistinct) return [[], []];
      if (state.groupBy.length > 0) return [state.groupBy.filter(isName).filter((key) => this.#isOrderable(key)), []];
      const fields = (state.fields ?? []).filter(isName);
      const isDerived = state.mainAlias?.subQuery !== undefined || state.mainAlias?.rawTableName !== undefined;
      if (fields.length === 0 || isDerived || state.distinctOn) return [[], []];
      if (isDistinct && !selectsWholeRows(state)) {
        return [fields.map((field) => field.replace(/\s+as\s+\w+$/i, '')).filter((key) => this.#isOrderable(key)), []];
      }
    }
    const keyOf = (alias: string, isOrdered: (target: Target) => boolean): string[] => {
      const meta = this.#scope.metaOf(alias);
      const ordered = this.#ordered.filter((target) => target.alias === alias && isOrdered(target));
      const keys = meta ? this.#missingKey(meta, ordered).map((column) => `${alias}.${column}`) : [];
      // A key that is a document has no order, and only a cursor cannot do without one.
      return isByKey ? keys : keys.filter((key) => !this.#isDocument(key));
    };
    const joined = joinsCollections(state) && !isDistinct ? Utils.unique(this.#ordered.map(({ alias }) => alias)) : [];
    return [
      keyOf(mainAlias, (target) => terms.some(({ source }) => source.kind === 'value' && source.target === target)),
      joined.flatMap((alias) => (alias === mainAlias ? [] : keyOf(alias, () => true))),
    ];
  }

  /** Taken as raw SQL, since such a column may have another type than its property declares. */
  #tieTerms(field: Field, last: Term | undefined): Term[] {
    const { provider, mainAlias } = this.#scope;
    if (this.#ordered.some((target) => target.alias === mainAlias && target.field === field)) return [];
    const sql = `${provider.quote(mainAlias)}.${provider.quote(field.column)}`;
    const key = field.type.kind === 'text' ? provider.queries.byCodePoint(`cast(${sql} as text)`) : sql;
    const source = { kind: 'sql', name: undefined } as const;
    return [
      {
        ...readDirection(last?.descending ? 'desc' : 'asc'),
        key,
        type: undefined,
        canBeNull: true,
        repeats: false,
        source,
      },
    ];
  }

  #isDocument(key: string): boolean {
    return this.#scope.resolve(key, this.#type) !== undefined && !this.#isOrderable(key);
  }

  #isOrderable(key: string): boolean {
    return (
      this.#scope
        .resolve(key, this.#type)
        ?.every(({ field }) => field.type.kind !== 'json' && field.type.kind !== 'array') ?? false
    );
  }

  /** The primary key's columns that are not ordered yet, or none when the order is unique already. */
  #missingKey(meta: EntityMetadata, ordered: Target[]): string[] {
    const isOrdered = (column: string): boolean =>
      ordered.some(({ field }) => field.column === column && !field.nullable);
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

export function writeTerm({ queries }: Provider, { key, descending, nullsFirst, canBeNull }: Term): string {
  // Saying where nulls go, when there are none or the engine agrees, can cost an index.
  const isUsual = nullsFirst === (queries.nullsSortFirst !== descending);
  const nulls = canBeNull && !isUsual ? ` nulls ${nullsFirst ? 'first' : 'last'}` : '';
  return `${key} ${descending ? 'desc' : 'asc'}${nulls}`;
}

export function writeOrder(provider: Provider, terms: readonly Term[]): string {
  return Utils.unique(terms.map((term) => writeTerm(provider, term))).join(', ');
}

export function reversed(term: Term): Term {
  return { ...term, descending: !term.descending, nullsFirst: !term.nullsFirst };
}

function readDirection(order: unknown): Direction {
  const text = order === 1 ? 'asc' : order === -1 ? 'desc' : String(order);
  const [, direction, nulls] = /^(asc|desc)(?:[ _]nulls[ _](first|last))?$/.exec(text.trim().toLowerCase()) ?? [];
  if (!direction)
    invalidQuery(`"${text}" is not a direction. Use asc or desc, with nulls first or nulls last if you like.`);
  const descending = direction === 'desc';
  return { descending, nullsFirst: nulls ? nulls === 'first' : descending };
}
