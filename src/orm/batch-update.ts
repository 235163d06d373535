import { Utils, type EntityMetadata } from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { joinConditions } from '../providers/query-dialect.ts';
import { CheckedSql, RowWriter } from '../queries/row-writer.ts';
import { toColumns } from './column-values.ts';
import type { PortableDriver } from './driver.ts';

/** One statement's worth of updates to many rows: each column's `case`, and the condition that finds the rows. */
export function batchUpdate(
  driver: PortableDriver,
  meta: EntityMetadata,
  keys: unknown[],
  changes: Row[],
  convert: boolean,
): { set: Row; where: CheckedSql } {
  const { provider } = driver.mapping;
  const writer = new RowWriter(driver.mapping, meta);
  const primaryKey = meta.getPrimaryProps().flatMap((prop) => prop.fieldNames);
  const rows = keys.map((key, at) => {
    const condition = Utils.isPlainObject(key) ? key : { [meta.primaryKeys[0] ?? '']: key };
    return {
      key: writer.changes(toColumns(driver, meta, condition, convert)),
      values: writer.changes(toColumns(driver, meta, changes[at] ?? {}, convert, true)),
    };
  });
  const equal = (key: Row, columns: string[], params: unknown[]): string =>
    joinConditions(
      'and',
      columns.map((column) => {
        if (key[column] === null) return `${provider.quote(column)} is null`;
        params.push(key[column]);
        return `${provider.quote(column)} = ?`;
      }),
    );

  // A row's `when` is the same for each of its columns. Both engines are faster with a `case` on one column.
  const [only = ''] = primaryKey;
  const operand = primaryKey.length === 1 ? `${provider.quote(only)} ` : '';
  const whens = rows.map(({ key, values }) => {
    if (operand) return { values, keyParams: [key[only]], sql: 'when ? then ?' };
    const keyParams: unknown[] = [];
    return { values, keyParams, sql: `when ${equal(key, primaryKey, keyParams)} then ?` };
  });
  const set: Row = {};
  for (const column of new Set(rows.flatMap(({ values }) => Object.keys(values)))) {
    const params: unknown[] = [];
    const cases: string[] = [];
    for (const { values, keyParams, sql } of whens) {
      if (!(column in values)) continue;
      cases.push(sql);
      params.push(...keyParams, values[column]);
    }
    set[column] = new CheckedSql(`case ${operand}${cases.join(' ')} else ${provider.quote(column)} end`, params);
  }

  if (rows.every(({ key }) => Object.keys(key).length === 1 && only in key)) {
    const list = `${provider.quote(only)} in (${rows.map(() => '?').join(', ')})`;
    return {
      set,
      where: new CheckedSql(
        list,
        rows.map(({ key }) => key[only]),
      ),
    };
  }
  const params: unknown[] = [];
  return {
    set,
    where: new CheckedSql(
      joinConditions(
        'or',
        rows.map(({ key }) => equal(key, Object.keys(key), params)),
      ),
      params,
    ),
  };
}
