import { ReferenceKind, Utils, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { QueryType, type QBState, type QueryBuilderHelper } from '@mikro-orm/sql';
import { quoteIdentifier } from '../execution/format-query.ts';
import type { Field } from '../mapping/field.ts';
import type { Mapping } from '../mapping/mapping.ts';
import type { JsonPlace } from '../providers/json-dialect.ts';
import type { Provider } from '../providers/provider.ts';
import type { ScalarType } from '../values/column-type.ts';

/** A field as one query sees it. */
export interface Target {
  field: Field;
  prop: EntityProperty | undefined;
  meta?: EntityMetadata;
  alias: string;
  /** The column or the formula. For a member, the column that holds its document. */
  sql: string;
}

/** Resolves the keys of a query's filters and orders, such as `f0.name`, to fields. */
export class Scope {
  readonly mapping: Mapping;
  readonly provider: Provider;
  readonly state: QBState<object>;
  readonly helper: QueryBuilderHelper;

  constructor(mapping: Mapping, state: QBState<object>, helper: QueryBuilderHelper) {
    this.mapping = mapping;
    this.provider = mapping.provider;
    this.state = state;
    this.helper = helper;
  }

  get mainAlias(): string {
    return this.state.mainAlias?.aliasName ?? '';
  }

  metaOf(alias: string): EntityMetadata | undefined {
    return Object.hasOwn(this.state.aliases, alias) ? this.state.aliases[alias]?.meta : undefined;
  }

  /** Nothing, for what is not a stored value: raw SQL, a subquery's column, a collection. */
  resolve(key: string | symbol, type: QueryType): Target[] | undefined {
    if (typeof key !== 'string' || Object.hasOwn(this.state.subQueries, key)) return undefined;
    const parts = Utils.splitPrimaryKeys(key).map((part) => this.#resolvePart(part, type));
    return parts.every((part) => part !== undefined) ? parts.flat() : undefined;
  }

  #resolvePart(key: string, type: QueryType): Target[] | undefined {
    const [written, name] = this.helper.splitField(key as never) as [string, string, unknown];
    const alias = this.metaOf(written) ? written : this.mainAlias;
    const meta = this.metaOf(alias);
    if (!meta) return undefined;
    const isOwnRow =
      alias === written || written === meta.tableName || (written === 'excluded' && type === QueryType.UPSERT);
    const prop = isOwnRow ? findProperty(meta, name.split('.')) : findProperty(meta, [written, ...name.split('.')]);
    if (prop?.hasConvertToJSValueSQL) return undefined;

    const { byProperty, byColumn } = this.mapping.fieldsOf(meta);
    const fields = prop ? byProperty.get(prop.name) : undefined;
    // One column of a composite key can have the relation's own name.
    const column = isOwnRow && (!fields || fields.length > 1) ? byColumn.get(name) : undefined;
    return (column ? [column] : fields)?.map((field) => {
      const owner = prop ?? meta.props.find((other) => other.formula && other.fieldNames[0] === name);
      const sql = owner?.formula
        ? `(${quoteIdentifier(this.provider, this.helper.mapper(`${alias}.${owner.name}`, type, undefined, null))})`
        : this.#column(field.path[0] ?? field.column, written === 'excluded' ? written : alias, meta, type);
      return { field, prop: owner, meta, alias, sql };
    });
  }

  /** Always qualified: the subqueries that read JSON on SQLite have columns of their own, such as `key` and `value`. */
  #column(column: string, alias: string, meta: EntityMetadata, type: QueryType): string {
    const hasAliases = type === QueryType.SELECT || type === QueryType.COUNT || this.state.explicitAlias;
    const qualifier =
      hasAliases || alias !== this.mainAlias ? this.helper.getTPTAliasForProperty(column, alias) : meta.tableName;
    return `${this.provider.quote(qualifier)}.${this.provider.quote(column)}`;
  }
}

function findProperty(meta: EntityMetadata, [first = '', ...rest]: string[]): EntityProperty | undefined {
  const prop = Object.hasOwn(meta.properties, first) ? meta.properties[first] : undefined;
  return rest.reduce(
    (outer, name) => (Object.hasOwn(outer?.embeddedProps ?? {}, name) ? outer?.embeddedProps[name] : undefined),
    prop,
  );
}

export function joinsCollections({ joins }: Pick<QBState<object>, 'joins'>): boolean {
  return Object.values(joins).some(
    ({ prop }) => prop.kind === ReferenceKind.ONE_TO_MANY || prop.kind === ReferenceKind.MANY_TO_MANY,
  );
}

/** Whether a join may give several rows for one entity: one to a collection does, and one to a subquery may. */
export function mayRepeatRows({ joins }: Pick<QBState<object>, 'joins'>): boolean {
  return Object.values(joins).some(({ prop }) => isMultiplying(prop));
}

/** The same for the joins that lead to one alias. */
export function repeatsRows(state: QBState<object>, alias: string): boolean {
  return joinsTo(state, alias).some(({ prop }) => isMultiplying(prop));
}

function isMultiplying({ kind, name }: EntityProperty): boolean {
  return kind === ReferenceKind.ONE_TO_MANY || kind === ReferenceKind.MANY_TO_MANY || name === '__subquery__';
}

/** The joins from the main entity to an alias. */
export function joinsTo(state: QBState<object>, alias: string): QBState<object>['joins'][string][] {
  if (alias === state.mainAlias?.aliasName) return [];
  const join = Object.values(state.joins).find((other) => other.alias === alias || other.inverseAlias === alias);
  return join ? [...(join.ownerAlias === alias ? [] : joinsTo(state, join.ownerAlias)), join] : [];
}

export function selectsWholeRows({ fields = [], mainAlias }: QBState<object>): boolean {
  return fields.includes('*') || fields.includes(`${mainAlias?.aliasName}.*`);
}

export function placeOf({ field, sql }: Target): JsonPlace {
  return { document: sql, path: field.path.slice(1), depth: 0 };
}

export function scalarTypeOf({ type }: Field): ScalarType | undefined {
  return type.kind === 'json' || type.kind === 'array' || type.kind === 'bytes' || type.kind === 'raw'
    ? undefined
    : type;
}

/** An expression that sorts as the field's values do, and that an index on the field serves. */
export function orderKeyOf(provider: Provider, target: Target): string {
  const { field, sql } = target;
  const scalar = scalarTypeOf(field);
  if (field.source === 'member') {
    return scalar ? provider.json.member(placeOf(target), scalar) : provider.json.scalar(placeOf(target), 'string');
  }
  const isForeignText = field.source === 'expression' && field.type.kind === 'text';
  return isForeignText ? provider.queries.byCodePoint(sql) : provider.queries.orderKey(sql, field.type);
}
