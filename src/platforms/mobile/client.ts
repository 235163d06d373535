import { Mutex } from '../../async/mutex.ts';
import type { Parameters, Result, Row } from '../../providers/pool.ts';
import { inChunks } from '../../providers/sqlite/connection.ts';
import type { ResettableClient } from '../../providers/sqlite/single-pool.ts';
import { syntax } from '../../providers/sqlite/syntax.ts';
import { factsOf } from '../../sql/facts.ts';
import { firstWord } from '../../sql/scanner.ts';
import { bind } from './bind.ts';
import type { Cursor, Handle } from './driver.ts';

const CHANGING = ['insert', 'update', 'delete', 'replace', 'with'];

/** A phone driver's connection, as the SQLite pools want it. */
export class MobileClient implements ResettableClient {
  readonly #handle: Handle;
  readonly #cursors = new Set<Cursor>();
  /** Native calls run on a pool of threads, in any order, so each waits here for the one before. */
  readonly #mutex = new Mutex();
  #inTransaction = false;

  constructor(handle: Handle) {
    this.#handle = handle;
  }

  /** Read from the statements, as `op-sqlite` does not tell. It may stay true after a transaction's end, never false in one. */
  get inTransaction(): boolean {
    return this.#inTransaction;
  }

  run(sql: string, parameters: Parameters): Promise<Result> {
    return this.#mutex.run(async () => {
      const { columns, rows, changes } = await this.#handle.run(...bind(sql, parameters));
      const verb = firstWord(sql, syntax);
      if (verb === 'begin' || verb === 'savepoint') this.#inTransaction = true;
      if (verb === 'commit' || verb === 'end' || (verb === 'rollback' && factsOf(sql, syntax).control)) {
        this.#inTransaction = false;
      }
      if (columns.length > 0) return { rows: rows.map((row) => toRow(columns, row)), affected: rows.length };
      return { rows: [], affected: CHANGING.includes(verb) ? changes : 0 };
    });
  }

  async *iterate(sql: string, parameters: Parameters, chunkSize: number): AsyncIterable<Row[]> {
    const cursor = await this.#mutex.run(async () => {
      const opened = await this.#handle.openCursor?.(...bind(sql, parameters));
      if (opened) this.#cursors.add(opened);
      return opened;
    });
    if (!cursor) {
      yield* inChunks((await this.run(sql, parameters)).rows, chunkSize);
      return;
    }
    try {
      for (let isFull = true; isFull;) {
        const chunk = await this.#mutex.run(() => readChunk(cursor, chunkSize));
        isFull = chunk.length === chunkSize;
        if (chunk.length > 0) yield chunk;
      }
    } finally {
      await this.#mutex.run(() => this.#closeCursor(cursor));
    }
  }

  reset(): Promise<void> {
    return this.#mutex.run(async () => {
      for (const cursor of this.#cursors) await this.#closeCursor(cursor);
      // The savepoint starts a transaction if there is none, so that a failed rollback is a real failure.
      await this.#handle.run('savepoint brackish_reset', []);
      await this.#handle.run('rollback', []);
      this.#inTransaction = false;
    });
  }

  close(): Promise<void> {
    return this.#mutex.run(async () => {
      for (const cursor of this.#cursors) await this.#closeCursor(cursor);
      await this.#handle.close();
    });
  }

  async #closeCursor(cursor: Cursor): Promise<void> {
    if (this.#cursors.delete(cursor)) await cursor.close();
  }
}

async function readChunk(cursor: Cursor, size: number): Promise<Row[]> {
  const chunk: Row[] = [];
  while (chunk.length < size) {
    const values = await cursor.next();
    if (values === undefined) break;
    chunk.push(toRow(cursor.columns, values));
  }
  return chunk;
}

/** `op-sqlite` gives a blob as an `ArrayBuffer`, and the web build of `expo-sqlite` a large integer as a bigint. */
function toRow(columns: string[], values: unknown[]): Row {
  const row: Row = {};
  columns.forEach((name, index) => {
    const value = values[index] ?? null;
    row[name] =
      value instanceof ArrayBuffer ? new Uint8Array(value) : typeof value === 'bigint' ? Number(value) : value;
  });
  return row;
}
