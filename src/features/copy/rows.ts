import { BrackishError, isBrackishError, messageOf, withCode } from '../../errors.ts';
import type { Transaction } from '../../execution/executor.ts';
import type { MigrationContext } from '../../migrations/context.ts';
import type { Row } from '../../providers/pool.ts';
import { Refusal } from '../../values/refusal.ts';
import { toHex } from '../../values/storage.ts';
import type { Values } from './checksum.ts';
import { exactReader, type ExactReader } from './exact.ts';
import type { TablePart } from './table-pairs.ts';

/** One of the two databases, inside the copy's transaction. */
export interface Side extends MigrationContext {
  role: 'source' | 'target';
  transaction: Transaction;
}

const MEND = 'Mend or delete that row, and copy again.';
const MAX_ROWS = 500;
const MAX_BYTES = 2 ** 21;
const MAX_BUSY_MS = 50;

/** A table's rows as checked values, in batches that shrink when rows are large. A batch is emptied once it is used. */
export async function* readRows(side: Side, part: TablePart): AsyncIterable<Values[]> {
  const { provider, transaction } = side;
  const selected = part.columns.map(({ name, type }) => provider.copy.select(provider.quote(name), type));
  const readers = part.columns.map(({ type }) => exactReader(type));
  let [size, bytes, pausedAt] = [8, 0, Date.now()];

  const valueOf = (row: Row, at: number): Values[number] => {
    const stored = row[at] ?? null;
    if (stored === null) return null;
    bytes += typeof stored === 'string' || stored instanceof Uint8Array || Array.isArray(stored) ? stored.length : 8;
    try {
      if (stored instanceof Refusal) throw stored;
      return (readers[at] as ExactReader)(stored);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const [{ entity }, property] = [part.table, part.columns[at]?.property ?? ''];
      const message = `In the ${side.role}, ${entity}.${property} ${error.message}.`;
      throw atRow(new BrackishError('INVALID_VALUE', message, { properties: [property] }), part, row);
    }
  };
  const valuesOf = (row: Row): Values => {
    const values: Values = new Array<null>(readers.length);
    for (let at = 0; at < values.length; at++) values[at] = valueOf(row, at);
    return values;
  };

  for await (const rows of provider.copy.read(transaction, part.table, selected, () => size)) {
    bytes = 1;
    const batch = rows.map(valuesOf);
    size = Math.min(MAX_ROWS, size * 4, Math.ceil((rows.length * MAX_BYTES) / bytes));
    // Generators and a driver's finished stream would hold both while later rows are read, which widens the heap.
    rows.length = 0;
    yield batch;
    batch.length = 0;
    if (Date.now() - pausedAt < MAX_BUSY_MS) continue;
    // Between two synchronous drivers, nothing else in the process would get a turn.
    await new Promise((resolve) => setTimeout(resolve, 0));
    pausedAt = Date.now();
  }
}

/** Adds a row's entity and primary key to its error, which keeps its class. `row` begins with the key. */
export function atRow(cause: unknown, { table, columns }: TablePart, row: Row | Values, mend = MEND): Error {
  const error = isBrackishError(cause) ? cause : new BrackishError('INVALID_VALUE', messageOf(cause), { cause });
  const key = columns
    .slice(0, table.primaryKey.columns.length)
    .map(({ property }, at) => `${property} = ${shown(Reflect.get(row, at))}`);
  const message =
    `The row of ${table.entity} with ${key.join(', ')} cannot be copied: ${error.message} ` +
    `The target is unchanged. ${mend}`;
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
  return withCode(error, error.code, { entity: table.entity });
}

function shown(value: unknown): string {
  if (value instanceof Refusal) return '(unreadable)';
  return value instanceof Uint8Array ? `0x${toHex(value)}` : JSON.stringify(value);
}
