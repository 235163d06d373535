import {
  BrackishError,
  isBrackishError,
  messageOf,
  withCode,
  type CodedError,
  type ErrorCode,
  type ErrorDetails,
} from '../../errors.ts';
import type { Transaction } from '../../execution/executor.ts';
import type { Table } from '../../model/schema.ts';
import type { Parameters } from '../../providers/pool.ts';
import type { Provider } from '../../providers/provider.ts';
import { READ } from '../../sql/facts.ts';
import type { Stored } from '../../values/column-type.ts';
import { keyReader, ownKeys } from './parents-first.ts';
import type { EncodedRow } from './row-encoder.ts';

const ROW_FAULTS: readonly ErrorCode[] = [
  'INVALID_VALUE',
  'UNIQUE_VIOLATION',
  'FOREIGN_KEY_VIOLATION',
  'NOT_NULL_VIOLATION',
  'CHECK_VIOLATION',
];

export function isRowFault(error: unknown): boolean {
  return ROW_FAULTS.some((code) => isBrackishError(error, code));
}

/** Adds a row's position to its error, which keeps its class. */
export function atPosition(error: unknown, position: number): Error {
  const coded = isBrackishError(error) ? error : new BrackishError('INVALID_VALUE', messageOf(error), { cause: error });
  return reworded(coded, `Row ${position} (from 0) was refused, so nothing was stored: ${coded.message}`, { position });
}

/** Names the relation of a row that refers to nothing, which SQLite's error does not. */
export async function withBrokenKey(
  transaction: Transaction,
  provider: Provider,
  table: Table,
  cells: readonly (Stored | null | undefined)[],
  error: unknown,
): Promise<unknown> {
  if (!isBrackishError(error, 'FOREIGN_KEY_VIOLATION') || error.properties) return error;
  for (const { columns, references } of table.foreignKeys) {
    const places = columns.map((column) => table.columns.findIndex(({ name }) => name === column));
    const key = places.map((at) => cells[at] ?? null);
    if (key.includes(null)) continue;
    if (await isStored(transaction, provider, references, key)) continue;
    return brokenKey(table, columns, error);
  }
  return error;
}

async function isStored(
  transaction: Transaction,
  provider: Provider,
  references: Table['foreignKeys'][number]['references'],
  key: Parameters,
): Promise<boolean> {
  const matches = references.columns.map(
    (column, at) => `${provider.quote(column)} = ${provider.queries.placeholder(at + 1)}`,
  );
  const sql = `select 1 from ${provider.tableSql(references)} where ${matches.join(' and ')}`;
  return (await transaction.run(sql, key, { facts: READ })).rows.length > 0;
}

/** A part of a circle always refers to rows that it lacks, so halving cannot find a broken reference. */
export async function findBadRowInCircle(
  transaction: Transaction,
  provider: Provider,
  table: Table,
  rows: readonly EncodedRow[],
  write: (savepoint: Transaction, rows: EncodedRow[]) => Promise<unknown>,
  error: unknown,
): Promise<{ row: EncodedRow; error: unknown } | undefined> {
  if (!isBrackishError(error, 'FOREIGN_KEY_VIOLATION')) {
    return findBadRow(transaction, rows, (savepoint, part) =>
      write(savepoint, part).catch((other: unknown) => {
        if (!isBrackishError(other, 'FOREIGN_KEY_VIOLATION')) throw other;
      }),
    );
  }
  const keys = table.foreignKeys.map((key) => ({
    ...key,
    keyOf: keyReader(table, key.columns),
    known: new Set(ownKeys(table).includes(key) ? rows.map(keyReader(table, key.references.columns)) : []),
  }));
  for (const row of rows) {
    for (const { columns, references, keyOf, known } of keys) {
      const key = keyOf(row);
      if (key === undefined || known.has(key)) continue;
      const values = columns.map((column) => row.cells[table.columns.findIndex(({ name }) => name === column)] ?? null);
      if (!(await isStored(transaction, provider, references, values)))
        return { row, error: brokenKey(table, columns, error) };
      known.add(key);
    }
  }
  return undefined;
}

function brokenKey({ entity, columns: all }: Table, columns: readonly string[], error: CodedError): Error {
  const properties = Array.from(
    new Set(columns.map((column) => all.find(({ name }) => name === column)?.property ?? '')),
  );
  const message = `${entity}.${properties.join(' with ')} refers to a row that does not exist.`;
  return reworded(error, message, { entity, properties });
}

function reworded(error: CodedError, message: string, details: ErrorDetails): Error {
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
  return withCode(error, error.code, details);
}

/**
 * Finds the first of the rows that `write` fails on, by halving: neither engine says which row of a statement it was.
 * It leaves the transaction as it found it.
 */
export async function findBadRow<T>(
  transaction: Transaction,
  rows: readonly T[],
  write: (savepoint: Transaction, rows: T[]) => Promise<unknown>,
): Promise<{ row: T; error: unknown } | undefined> {
  const failureOf = async (count: number): Promise<unknown> => {
    const savepoint = await transaction.begin();
    try {
      await write(savepoint, rows.slice(0, count));
      return undefined;
    } catch (error) {
      if (!isRowFault(error)) throw error;
      return error;
    } finally {
      await savepoint.rollback();
    }
  };
  let [good, bad, error] = [0, rows.length, await failureOf(rows.length)];
  while (error && bad - good > 1) {
    const middle = (good + bad) >>> 1;
    const failure = await failureOf(middle);
    if (failure) [bad, error] = [middle, failure];
    else good = middle;
  }
  return error ? { row: rows[bad - 1] as T, error } : undefined;
}
