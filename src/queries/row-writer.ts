import { isRaw, raw, RawQueryFragment, type EntityMetadata } from '@mikro-orm/core';
import { formatQuery } from '../execution/format-query.ts';
import type { Field } from '../mapping/field.ts';
import type { Mapping } from '../mapping/mapping.ts';
import type { Column, Table } from '../model/schema.ts';
import type { Row } from '../providers/pool.ts';
import { foldText } from '../values/fold.ts';
import { fragmentOf } from './operators.ts';
import { notPortableQuery } from './per-provider.ts';

/** SQL that Brackish made of values that are checked already. */
export class CheckedSql extends RawQueryFragment {}

/** Checks the rows of a write, given by column, and puts them as one provider stores them. */
export class RowWriter {
  readonly table: Table | undefined;
  /** The column that the database generates keys for. */
  readonly generatedKey: Column | undefined;
  readonly #mapping: Mapping;
  readonly #fields: Map<string, Field>;
  readonly #sortKeys: Column[];

  constructor(mapping: Mapping, meta: EntityMetadata) {
    this.#mapping = mapping;
    this.#fields = mapping.fieldsOf(meta).byColumn;
    this.table = mapping.tableOf(meta);
    this.generatedKey = this.table?.columns.find((column) => column.autoincrement);
    this.#sortKeys = [];
    // An update of a table-per-type child may set inherited properties too.
    for (let level: EntityMetadata | undefined = meta; level; level = level.tptParent)
      this.#sortKeys.push(
        ...(mapping.tableOf(level)?.columns.filter(({ sortKeyOf }) => sortKeyOf !== undefined) ?? []),
      );
  }

  /** The values of an update. */
  changes(row: Row): Row {
    const stored: Row = {};
    for (const column of Object.keys(row)) stored[column] = this.#store(column, row[column]);
    this.#addSortKeys(stored);
    return stored;
  }

  /** The rows of an insert, all with the same columns. */
  rows(given: readonly Row[]): Row[] {
    const key = this.generatedKey?.name;
    const columns = new Set<string>();
    let [previous, fewest] = [[] as string[], Infinity];
    const rows = given.map((row) => {
      const stored: Row = {};
      for (const column in row) {
        const value = row[column];
        if (value !== undefined && !(value === null && column === key)) stored[column] = this.#store(column, value);
      }
      this.#addSortKeys(stored);
      const own = Object.keys(stored);
      for (let at = 0; at < own.length; at++) if (own[at] !== previous[at]) columns.add(own[at] as string);
      previous = own;
      fewest = Math.min(fewest, own.length);
      return stored;
    });
    // `default values` makes one row and takes no `on conflict`.
    if (columns.size === 0 && this.table?.primaryKey.columns[0]) columns.add(this.table.primaryKey.columns[0]);
    if (fewest === columns.size) return rows;
    for (const row of rows) for (const column of columns) if (!(column in row)) row[column] = this.#omitted(column);
    return rows;
  }

  /** An upsert that updates a column must update its sort key too, and no other. */
  withSortKeys(columns: readonly string[]): string[] {
    const isSortKey = (column: string): boolean => this.#sortKeys.some(({ name }) => name === column);
    const following = this.#sortKeys
      .filter(({ sortKeyOf = '' }) => columns.includes(sortKeyOf))
      .map(({ name }) => name);
    const all = [...columns.filter((column) => !isSortKey(column)), ...following];
    return all.length > 0 ? all : [...columns];
  }

  /** The statement that keeps generated keys above those that `rows` give, if they give any. */
  advanceIds(rows: readonly Row[], isInsert: boolean): string | undefined {
    if (!this.table || !this.generatedKey) return undefined;
    const { name } = this.generatedKey;
    let highest: number | bigint = 0;
    let given = 0;
    for (const row of rows) {
      const value = row[name];
      const id = typeof value === 'string' ? BigInt(value) : value;
      if (typeof id !== 'number' && typeof id !== 'bigint') continue;
      given++;
      if (id > highest) highest = id;
    }
    if (highest === 0) return undefined;
    // SQLite's counter does not follow an update at all.
    return this.#mapping.provider.columns.advanceIds(
      this.table,
      name,
      String(highest),
      !isInsert || given < rows.length,
    );
  }

  #store(column: string, value: unknown): unknown {
    if (value === null || value === undefined) return null;
    const field = this.#fields.get(column);
    if (typeof value !== 'object') return field ? field.store(value) : value;
    if (value instanceof CheckedSql) return value;
    const fragment = fragmentOf(value);
    if (!fragment) return field ? field.store(value) : value;
    if (fragment.sql.trim().toLowerCase() === 'default') return this.#omitted(column);
    const { provider } = this.#mapping;
    const sql = `(${fragment.sql})`;
    if (!field || provider.columns.assign(sql, field.type) === sql) return new RawQueryFragment(sql, fragment.params);
    // The column's SQL may repeat the expression, which its placeholders cannot be.
    return raw(provider.columns.assign(formatQuery(provider, sql, fragment.params), field.type));
  }

  #addSortKeys(stored: Row): void {
    for (const { name, sortKeyOf = '' } of this.#sortKeys) {
      if (stored[name] instanceof CheckedSql) continue;
      if (sortKeyOf in stored) stored[name] = this.#sortKey(sortKeyOf, stored[sortKeyOf]);
      else Reflect.deleteProperty(stored, name);
    }
  }

  #omitted(column: string): CheckedSql {
    return new CheckedSql(
      this.#mapping.provider.columns.omitted(this.table?.columns.find(({ name }) => name === column)?.default),
    );
  }

  #sortKey(source: string, text: unknown): unknown {
    if (!isRaw(text)) return text === null ? null : foldText(text as string);
    const field = this.#fields.get(source);
    return notPortableQuery(
      `Writing raw SQL to ${field?.entity}.${field?.property}, which has a sort key,`,
      'a plain value',
    );
  }
}

/**
 * Splits an upsert wherever a key comes up again, so that the last row wins. Postgres refuses to change one row twice
 * in a statement. Without `columns` the key is raw SQL, and each row goes by itself.
 */
export function splitAtRepeats(rows: readonly Row[], columns: readonly string[] | undefined): Row[][] {
  const runs: Row[][] = [];
  let seen = new Set<string>();
  for (const row of rows) {
    const values = columns?.map((column) => row[column]) ?? [];
    const isNew = values.some((value) => value === null || value === undefined || value instanceof CheckedSql);
    const key = JSON.stringify(values.map((value) => (isRaw(value) ? '' : String(value))));
    if (runs.length === 0 || (!isNew && seen.has(key))) {
      runs.push([]);
      seen = new Set();
    }
    if (!isNew) seen.add(key);
    runs[runs.length - 1]?.push(row);
  }
  return runs;
}
