// The statements of a batch of new rows: one, or one for each table of a table-per-type child.
import { isRaw, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { batchWriter, runBatch, type BatchOptions } from './batch-writer.ts';
import { atomically, type Written } from './built-statement.ts';
import { toColumns } from './column-values.ts';
import type { PortableDriver } from './driver.ts';
import { keyIn, lineageOf, ownerOf, partAt } from './hierarchy.ts';

interface Inserted {
  result: Written;
  /** By column. */
  rows: Row[];
}

export function insertRows(
  driver: PortableDriver,
  meta: EntityMetadata,
  data: Row[],
  options: BatchOptions,
): Promise<Inserted> {
  if (!needsParentRows(meta, data)) return insertIntoTable(driver, meta, data, options);
  return atomically(driver, options.ctx, options.signal, async (ctx) => {
    let stored: Row[] = [];
    let first: Written | undefined;
    for (const level of lineageOf(meta)) {
      const parts = data.map((values) => partAt(meta, level, values));
      const keys = stored.map((row) => keyIn(meta, row));
      const { result } = await insertIntoTable(driver, level, parts, { ...options, ctx }, keys);
      stored = result.rows.map((row, at) => ({ ...stored[at], ...row }));
      first ??= result;
    }
    return { result: { ...(first as Written), row: stored[0], rows: stored }, rows: stored };
  });
}

/** A row that gives only a key and a table-per-type child's own properties joins a parent's row, as those of a flush do. */
export function needsParentRows(meta: EntityMetadata, rows: Row[]): boolean {
  if (!meta.tptParent) return false;
  const isInherited = (name: string): boolean => !meta.primaryKeys.includes(name) && ownerOf(meta, name) !== meta;
  const isKeyless = (row: Row): boolean => meta.primaryKeys.some((name) => (row[name] ?? null) === null);
  return rows.some((row) => isKeyless(row) || Object.keys(row).some(isInherited));
}

/** `keys` are those that the rows got in the table of a parent. With them, the statement returns each row's key. */
async function insertIntoTable(
  driver: PortableDriver,
  meta: EntityMetadata,
  data: Row[],
  options: BatchOptions,
  keys?: Row[],
): Promise<Inserted> {
  const isComputed = (prop: EntityProperty): boolean =>
    Boolean(prop.returning) ||
    (Boolean((prop.persist !== false && prop.defaultRaw) || prop.autoincrement || prop.generated) &&
      data.some(
        (values) =>
          isRaw(values[prop.name]) ||
          (values[prop.name] ?? (prop.nullable ? values[prop.name] : undefined)) === undefined,
      ));
  const rows = data.map((values) => toColumns(driver, meta, values, options.convertCustomTypes ?? true));
  if (keys) rows.forEach((row, at) => Object.assign(row, keys[at]));
  const props = meta.inheritanceType === 'tpt' ? (meta.ownProps ?? meta.props) : meta.props;
  const computed = props.filter((prop) => isComputed(prop) && !(keys && prop.primary));
  const builder = batchWriter(driver, meta, options, keys ? [...meta.getPrimaryProps(), ...computed] : computed);
  return { result: await runBatch(builder.insert({}), rows), rows };
}
