// What bulkInsert and bulkUpsert share: one transaction, batches, generated ids, and the naming of a bad row.
import type { EntityMetadata } from '@mikro-orm/core';
import { isAsyncIterable } from '../../async/async-iterator.ts';
import { BrackishError } from '../../errors.ts';
import { untilAborted, withSignal, type CancelOptions } from '../../execution/cancellation.ts';
import { asOperationOf, asStatementOf, inTransaction, type Transaction } from '../../execution/executor.ts';
import type { Table } from '../../model/schema.ts';
import type { PortableDriver } from '../../orm/driver.ts';
import { MAX_PARAMETERS, type Parameters } from '../../providers/pool.ts';
import type { Provider } from '../../providers/provider.ts';
import { ADVANCE_IDS } from '../../sql/facts.ts';
import { atPosition, findBadRow, findBadRowInCircle, isRowFault, withBrokenKey } from './bad-row.ts';
import { Batch } from './batch.ts';
import { PackedRows } from './packed-rows.ts';
import { parentsFirst, refersToItself } from './parents-first.ts';
import { RowEncoder, type EncodedRow } from './row-encoder.ts';
import { batchesOf } from './split-input.ts';
import { valuesList } from './values-list.ts';

const ROWS_IN_A_STATEMENT = 500;
/** A batch that may have more is packed, unless it is of an array, whose rows are all in memory anyway. */
const ROWS_AS_OBJECTS = 2000;
/** Keeps a batch of large values from holding much memory. */
const CHARACTERS_IN_A_BATCH = 8_000_000;

/** An entity manager's call on one entity. */
export interface BulkCall {
  method: string;
  driver: PortableDriver;
  meta: EntityMetadata;
  em: unknown;
  transaction: Transaction | undefined;
  signal: AbortSignal | undefined;
}

export interface Strategy {
  /** Whether batches go to `Transaction.load`, and not into one statement each. */
  loads: boolean;
  /** Changes a row's cells before it joins a batch. */
  complete?(row: EncodedRow): void;
  admits?(batch: Batch, row: EncodedRow): boolean;
  write(savepoint: Transaction, batch: Batch): Promise<Counts>;
}

export interface Counts {
  inserted: number;
  updated: number;
}

export class BulkWrite {
  readonly provider: Provider;
  readonly table: Table;
  readonly encoder: RowEncoder;
  readonly call: BulkCall;
  readonly #cancelling: CancelOptions;
  #signal: AbortSignal | undefined;

  constructor(call: BulkCall, options: unknown, own: readonly string[]) {
    const known = [...own, 'signal', 'timeoutMs'];
    const { driver, meta } = call;
    this.call = call;
    if (typeof options !== 'object' || options === null) this.invalid('takes its options as an object');
    const unknown = Object.keys(options).find((key) => !known.includes(key));
    if (unknown !== undefined) this.invalid(`has no option "${unknown}". It has: ${known.join(', ')}`);
    const { signal = call.signal, timeoutMs } = options as CancelOptions;
    this.#cancelling = { signal, timeoutMs };
    const table = meta.tptParent ? undefined : driver.mapping.tableOf(meta);
    this.table = table ?? this.invalid(`needs an entity that is stored in one table, and ${meta.className} is not`);
    this.provider = driver.mapping.provider;
    this.encoder = RowEncoder.of(driver, meta, this.table);
  }

  invalid(problem: string): never {
    throw new BrackishError('INVALID_ARGUMENT', `em.${this.call.method} ${problem}.`);
  }

  async run(rows: unknown, strategy: Strategy): Promise<Counts & { total: number }> {
    if (typeof rows !== 'object' || rows === null || !(Symbol.iterator in rows || isAsyncIterable(rows))) {
      this.invalid('takes its rows as an array, an iterable or an async iterable');
    }
    const write = async (transaction: Transaction): Promise<Counts & { total: number }> => {
      const sum = { inserted: 0, updated: 0, total: 0 };
      for await (const batch of await this.#batches(rows as Iterable<unknown>, strategy)) {
        const { inserted, updated } = await this.#write(transaction, batch, strategy);
        sum.inserted += inserted;
        sum.updated += updated;
        sum.total += batch.count;
      }
      return sum;
    };
    const { transaction, driver } = this.call;
    return withSignal(this.#cancelling, (signal) => {
      this.#signal = signal;
      if (!transaction) return inTransaction(driver.connection.executorOf(undefined), write, { signal });
      // No savepoint around the whole: the source may itself be reading from this transaction.
      return asOperationOf(transaction, async () => {
        try {
          return await asStatementOf(transaction, () => untilAborted(signal, () => write(transaction)));
        } catch (error) {
          transaction.abort(error);
          throw error;
        }
      });
    });
  }

  /** `insert into … values …` for a whole batch, with its parameters. */
  insertOf(batch: Batch): { sql: string; parameters: Parameters } {
    const { provider, table } = this;
    const { columns } = batch.complete();
    const platform = this.call.driver.getPlatform();
    // `default values` makes one row and takes no `on conflict`.
    const named =
      columns.length > 0 ? columns : table.columns.filter(({ name }) => name === table.primaryKey.columns[0]);
    const { sql, parameters } = valuesList(
      provider,
      named,
      Array.from(batch.values()),
      (value, column) => this.encoder.fieldOf(column).customType?.convertToDatabaseValueSQL?.(value, platform) ?? value,
    );
    const names = named.map(({ name }) => provider.quote(name)).join(', ');
    return { sql: `insert into ${provider.tableSql(table)} (${names}) ${sql}`, parameters };
  }

  async #batches(
    source: Iterable<unknown> | AsyncIterable<unknown>,
    strategy: Strategy,
  ): Promise<AsyncIterable<Batch>> {
    const { columns } = this.table;
    const most = Math.floor(MAX_PARAMETERS / columns.length);
    const limit = strategy.loads ? this.provider.rowsInALoad : Math.min(ROWS_IN_A_STATEMENT, most);
    const encode = (row: unknown, position: number): EncodedRow => {
      try {
        const encoded = this.encoder.encode(row, position, this.call.em);
        strategy.complete?.(encoded);
        return encoded;
      } catch (error) {
        throw atPosition(error, position);
      }
    };
    let size = 0;
    const admits = (batch: Batch, row: EncodedRow): boolean => {
      if (batch.count === 1) size = 0;
      const { cells } = row;
      for (let at = 0; at < cells.length; at++) {
        const cell = cells[at];
        if (typeof cell === 'string') size += cell.length;
        else size += typeof cell === 'object' && cell !== null ? cell.length : 4;
      }
      return batch.count < limit && size < CHARACTERS_IN_A_BATCH && (strategy.admits?.(batch, row) ?? true);
    };
    if (!refersToItself(this.table)) {
      const packed = limit > ROWS_AS_OBJECTS && !Array.isArray(source) ? new PackedRows() : undefined;
      return batchesOf(source, { columns, encode, admits, packed });
    }

    const all: EncodedRow[] = [];
    for await (const row of source) all.push(encode(row, all.length));
    return batchesOf(parentsFirst(this.table, all), { columns, encode: (row) => row as EncodedRow, admits });
  }

  async #write(transaction: Transaction, batch: Batch, strategy: Strategy): Promise<Counts> {
    let counts: Counts;
    try {
      counts = await inTransaction(transaction, (savepoint) => strategy.write(savepoint, batch), {
        signal: this.#signal,
      });
    } catch (error) {
      if (!isRowFault(error)) throw error;
      const write = (savepoint: Transaction, rows: EncodedRow[]): Promise<Counts> =>
        strategy.write(savepoint, new Batch(this.table.columns, rows));
      const found = batch.hasCircle
        ? await findBadRowInCircle(transaction, this.provider, this.table, batch.rows(), write, error)
        : await findBadRow(transaction, batch.rows(), write);
      if (!found) throw error;
      const { row } = found;
      throw atPosition(
        await withBrokenKey(transaction, this.provider, this.table, row.cells, found.error),
        row.position,
      );
    }
    await this.#advanceIds(transaction, batch);
    return counts;
  }

  async #advanceIds(transaction: Transaction, { columns, highestId }: Batch): Promise<void> {
    const key = highestId > 0 ? columns.find(({ autoincrement }) => autoincrement) : undefined;
    const sql = key && this.provider.columns.advanceIds(this.table, key.name, String(highestId), true);
    if (sql) await transaction.run(sql, [], { facts: ADVANCE_IDS });
  }
}
