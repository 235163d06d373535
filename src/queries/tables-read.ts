// Which tables a query builder reads. SQL that came as text may name any other, so with that the answer is unknown.
import { isRaw, Utils, type EntityMetadata } from '@mikro-orm/core';
import { NativeQueryBuilder, QueryBuilder, type QBState } from '@mikro-orm/sql';
import { nameOfTable, type Name } from '../sql/tables.ts';
import { JsonBox } from './json-box.ts';

/** A property, a column or an operator, as opposed to an expression. */
const NAME = /^[\w$*.:~[\]]+$/;

export function tablesRead(state: QBState<object>): Name[] | undefined {
  const { ctes, unionQuery, subQueries, cond, having, orderBy, groupBy, fields = [], distinctOn = [] } = state;
  const [aliases, joins] = [Object.values(state.aliases), Object.values(state.joins)];
  const isKnown =
    ctes.length === 0 &&
    !unionQuery &&
    Object.keys(subQueries).length === 0 &&
    aliases.every(({ meta, subQuery, rawTableName }) => !subQuery && !rawTableName && !hasOwnSql(meta)) &&
    joins.every((join) => !join.subquery && isWithoutSql([join.cond, join.cond_])) &&
    [...fields, ...groupBy, ...distinctOn].every(isName) &&
    isWithoutSql([cond, having, orderBy]);
  if (!isKnown) return undefined;
  const joined = joins.map(({ table, schema }) => nameOfTable({ namespace: schema, name: table }));
  return [...aliases.map(({ meta }) => tableOf(meta)), ...joined];
}

export function tableOf({ schema, tableName }: EntityMetadata): Name {
  return nameOfTable({ namespace: schema, name: tableName });
}

/** Whether reading an entity runs SQL of the model's. */
export function hasOwnSql(meta: EntityMetadata | undefined): boolean {
  if (!meta || (meta.virtual && !meta.view)) return true;
  return [...meta.props, ...meta.root.props].some(
    (prop) => prop.formula ?? (prop.hasConvertToJSValueSQL || prop.hasConvertToDatabaseValueSQL),
  );
}

function isName(key: unknown): boolean {
  return typeof key === 'string' && NAME.test(key);
}

function isWithoutSql(value: unknown): boolean {
  if (isRaw(value) || value instanceof NativeQueryBuilder || value instanceof QueryBuilder) return false;
  if (value instanceof JsonBox) return isWithoutSql(value.content);
  if (Array.isArray(value)) return value.every(isWithoutSql);
  if (!Utils.isPlainObject(value)) return true;
  return Reflect.ownKeys(value).every((key) => isName(key) && isWithoutSql(Reflect.get(value, key)));
}
