import { BrackishError } from '../../errors.ts';
import { inTransaction, type Transaction } from '../../execution/executor.ts';
import type { Parameters } from '../../providers/pool.ts';
import { findBadRow, isRowFault } from '../bulk/bad-row.ts';
import { Checksum, RowHash, type Values } from './checksum.ts';
import { atRow, readRows, type Side } from './rows.ts';
import type { TablePair } from './table-pairs.ts';

export type Report = (rows: number, total: number) => unknown;

/** Writes one table's rows to the target, and gives the checksum of what the source holds. */
export async function transfer(source: Side, target: Side, pair: TablePair, report: Report): Promise<Checksum> {
  const { table, columns } = pair.target;
  const written = columns.flatMap(({ name, type, generated }, at) =>
    generated === undefined ? [{ name, at, storage: target.provider.storage(type) }] : [],
  );
  const names = written.map(({ name }) => name);
  function* stored(rows: Values[]): Iterable<Parameters> {
    for (const values of rows) {
      yield written.map(({ at, storage }) => {
        const value = values[at] ?? null;
        return value === null ? null : storage.store(value);
      });
    }
  }
  const load = (savepoint: Transaction, rows: Values[]): Promise<void> => savepoint.load(table, names, stored(rows));

  const counted = await source.transaction.run(
    `select count(*) as total from ${source.provider.tableSql(pair.source.table)}`,
  );
  const total = Number(counted.rows[0]?.total);
  const [checksum, hash] = [new Checksum(), new RowHash()];
  await report(0, total);
  for await (const rows of readRows(source, pair.source)) {
    for (const values of rows) checksum.add(hash.of(values, table.primaryKey.columns.length));
    try {
      await inTransaction(target.transaction, (savepoint) => load(savepoint, rows));
    } catch (error) {
      const bad = isRowFault(error) ? await findBadRow(target.transaction, rows, load) : undefined;
      throw bad ? atRow(bad.error, pair.source, bad.row) : error;
    }
    await report(checksum.rows, total);
  }
  if (checksum.rows === total) return checksum;
  throw new BrackishError(
    'DATABASE_CORRUPT',
    `The source counts ${total} rows of ${table.entity}, but gave ${checksum.rows}. The target is unchanged. ` +
      "Rebuild that table's indexes, and copy again.",
    { entity: table.entity },
  );
}

/** Carries the table's counters over, so that the ids of deleted rows are not given out again either. */
export async function continueIds(source: Side, target: Side, pair: TablePair): Promise<void> {
  for (const [at, column] of pair.target.columns.entries()) {
    const own = pair.source.columns[at];
    if (!column.autoincrement || !own) continue;
    const id = await source.provider.copy.lastId(source.transaction, pair.source.table, own.name);
    await target.provider.copy.continueAfter(target.transaction, pair.target.table, column.name, id);
  }
}
