import { ForeignKeyConstraintViolationException } from '@mikro-orm/core';
import { BrackishError, withCode } from '../../errors.ts';
import { positional, type LiveKey } from '../../providers/copy-dialect.ts';
import { Checksum, RowHash, type Values } from './checksum.ts';
import { atRow, readRows, type Side } from './rows.ts';
import type { TablePair, TablePart } from './table-pairs.ts';
import type { Report } from './transfer.ts';

/** Refuses a row of the target that refers to nothing. */
export async function refuseOrphans({ provider, transaction }: Side, part: TablePart, key: LiveKey): Promise<void> {
  const { table } = part;
  const own = (column: string): string => `child.${provider.quote(column)}`;
  const selected = part.columns
    .slice(0, table.primaryKey.columns.length)
    .map(({ name, type }) => provider.copy.select(own(name), type));
  const matches = key.references.columns.map(
    (column, at) => `parent.${provider.quote(column)} = ${own(key.columns[at] ?? '')}`,
  );
  const { rows } = await transaction.run(
    `select ${positional(selected)} from ${provider.tableSql(table)} as child ` +
      `where ${key.columns.map((column) => `${own(column)} is not null`).join(' and ')} and not exists ` +
      `(select 1 from ${provider.tableSql(key.references)} as parent where ${matches.join(' and ')}) limit 1`,
  );
  if (!rows[0]) return;
  const properties = Array.from(
    new Set(key.columns.map((column) => table.columns.find(({ name }) => name === column)?.property ?? column)),
  );
  const error = new ForeignKeyConstraintViolationException(
    new Error(`${table.entity}.${properties.join(' with ')} refers to a row that does not exist.`),
  );
  throw atRow(withCode(error, 'FOREIGN_KEY_VIOLATION', { properties }), part, rows[0]);
}

/** Reads a table back from the target, and refuses it unless it has the source's count and checksum. */
export async function verify(
  source: Side,
  target: Side,
  pair: TablePair,
  expected: Checksum,
  report: Report,
): Promise<void> {
  const { entity, primaryKey } = pair.target.table;
  const [found, hash] = [new Checksum(), new RowHash()];
  await report(0, expected.rows);
  for await (const rows of readRows(target, pair.target)) {
    for (const values of rows) found.add(hash.of(values, primaryKey.columns.length));
    await report(found.rows, expected.rows);
  }
  const bucket = expected.differingBucket(found);
  if (bucket === undefined && found.rows === expected.rows) return;

  const sent = await rowsInBucket(source, pair.source, bucket);
  const kept = await rowsInBucket(target, pair.target, bucket);
  const [, row] = [...sent, ...kept].find(([id]) => !sent.has(id) || !kept.has(id)) ?? [];
  const message =
    `The target does not hold what it was given for ${entity} (${found.rows} of ${expected.rows} rows, ` +
    `checksum ${String(found)} for ${String(expected)}).`;
  const mend = '"brackish migration:check" shows where it departs from the model.';
  if (row) throw atRow(new BrackishError('SCHEMA_MISMATCH', message), pair.source, row, mend);
  throw new BrackishError('SCHEMA_MISMATCH', `${message} It is unchanged. ${mend}`, { entity });
}

/** The keys of one bucket's rows, by the hash of the whole row. */
async function rowsInBucket(side: Side, part: TablePart, bucket: number | undefined): Promise<Map<string, Values>> {
  const [keys, hash, keyLength] = [new Map<string, Values>(), new RowHash(), part.table.primaryKey.columns.length];
  for await (const rows of readRows(side, part)) {
    for (const values of rows) {
      if (hash.of(values, keyLength).bucket === bucket)
        keys.set(`${hash.high} ${hash.low}`, values.slice(0, keyLength));
    }
  }
  return keys;
}
