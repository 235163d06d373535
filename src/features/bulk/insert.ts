import { isRaw } from '@mikro-orm/core';
import type { Column } from '../../model/schema.ts';
import { writing } from '../../sql/facts.ts';
import type { Stored } from '../../values/column-type.ts';
import { BulkWrite, type BulkCall } from './bulk-write.ts';
import { refersToItself } from './parents-first.ts';
import type { BulkInsertOptions, BulkInsertResult } from './types.ts';

export async function bulkInsert(
  call: BulkCall,
  rows: unknown,
  options: BulkInsertOptions = {},
): Promise<BulkInsertResult> {
  const bulk = new BulkWrite(call, options, ['onConflict']);
  const { table } = bulk;
  const { onConflict = 'error' } = options;
  if (!['error', 'skip'].includes(onConflict)) bulk.invalid(`takes onConflict as 'error' or 'skip'`);
  const skips = onConflict === 'skip';
  const loads = !skips && !refersToItself(table) && !call.meta.props.some((prop) => prop.hasConvertToDatabaseValueSQL);
  const defaults = table.columns.map((column) => knownDefault(bulk, column));

  const { inserted } = await bulk.run(rows, {
    loads,
    // Rows that leave out different properties can then still share a batch.
    complete(row) {
      const { cells } = row;
      for (let at = 0; at < cells.length; at++) if (cells[at] === undefined) cells[at] = defaults[at];
      row.filled = '';
    },
    async write(savepoint, batch) {
      if (loads && batch.columns.length > 0) {
        const columns = batch.columns.map(({ name }) => name);
        await savepoint.load(table, columns, batch.values());
        return { inserted: batch.count, updated: 0 };
      }
      const { sql, parameters } = bulk.insertOf(batch);
      const { affected } = await savepoint.run(skips ? `${sql} on conflict do nothing` : sql, parameters, {
        facts: writing('insert', table),
      });
      return { inserted: affected, updated: 0 };
    },
  });
  return { inserted };
}

/** What the database would store for a column that a row leaves out. Undefined where only the database knows. */
function knownDefault({ call, encoder, provider }: BulkWrite, column: Column): Stored | null | undefined {
  if (column.autoincrement || column.generated !== undefined) return undefined;
  if (column.default === undefined) return null;
  const given: unknown = call.meta.properties[column.property]?.default;
  const field = encoder.fieldOf(column);
  if (given === undefined || given === null || isRaw(given) || field.customType || field.type.kind === 'raw')
    return undefined;
  const stored = field.store(given);
  return provider.columns.constant(stored) === column.default ? stored : undefined;
}
