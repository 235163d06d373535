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
import type { Provider } from '../../providers/provider.ts';
import type { Stored } from '../../values/column-type.ts';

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
  if (!isBrackishError(error, 'FOREIGN_KEY_VIOLATION')) return error;
  for (const { columns, references } of table.foreignKeys) {
    const places = columns.map((column) => table.columns.findIndex(({ name }) => name === column));
    const key = places.map((at) => cells[at] ?? null);
    if (key.includes(null)) continue;
    const matches = references.columns.map(
      (column, at) => `${provider.quote(column)} = ${provider.queries.placeholder(at + 1)}`,
    );
    const { rows } = await transaction.run(
      `select 1 from ${provider.tableSql(references)} where ${matches.join(' and ')}`,
      key,
    );
    if (rows.length > 0) continue;
    const { entity } = table;
    const properties = Array.from(new Set(places.map((at) => table.columns[at]?.property ?? '')));
    return reworded(error, `${entity}.${properties.join(' with ')} refers to a row that does not exist.`, {
      entity,
      properties,
    });
  }
  return error;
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
