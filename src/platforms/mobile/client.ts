import { Mutex } from '../../async/mutex.ts';
import { BrackishError } from '../../errors.ts';
import type { Parameters, Result, Row } from '../../providers/pool.ts';
import { inChunks } from '../../providers/sqlite/connection.ts';
import type { ResettableClient } from '../../providers/sqlite/single-pool.ts';
import { syntax } from '../../providers/sqlite/syntax.ts';
import { factsOf } from '../../sql/facts.ts';
import { firstWord } from '../../sql/scanner.ts';
import { bind, type Bound } from './bind.ts';
import { withOriginalNames } from './column-names.ts';
import { bindDefinition } from './definitions.ts';
import type { Bindable, Cursor, Handle } from './driver.ts';

export interface NamedResult {
  rows: Row[];
  /** As in `RawResult`. */
  changes: number;
}

export interface NamingHandle extends Handle {
  /** `run`, where the driver makes the rows' objects at less cost. */
  runNamed?(sql: string, values: Bindable[]): Promise<NamedResult>;
}

const CHANGING = ['insert', 'update', 'delete', 'replace'];

/** A phone driver's connection, as the SQLite pools want it. */
export class MobileClient implements ResettableClient {
  readonly #handle: NamingHandle;
  readonly #cursors = new Set<Cursor>();
  /** Native calls run on a pool of threads, in any order, so each waits here for the one before. */
  readonly #mutex = new Mutex();
  #inTransaction = false;

  constructor(handle: NamingHandle) {
    this.#handle = handle;
  }

  /** Read from the statements, as `op-sqlite` does not tell. It may stay true after a transaction's end, never false in one. */
  get inTransaction(): boolean {
    return this.#inTransaction;
  }

  run(sql: string, parameters: Parameters): Promise<Result> {
    return this.#mutex.run(async () => {
      const verb = firstWord(sql, syntax);
      const { rows, changes } = await this.#send(await this.#bind(verb, sql, parameters));
      if (verb === 'begin' || verb === 'savepoint') this.#inTransaction = true;
      if (verb === 'commit' || verb === 'end' || (verb === 'rollback' && factsOf(sql, syntax).control)) {
        this.#inTransaction = false;
      }
      if (rows.length > 0 || changes === 0) return { rows, affected: rows.length };
      const isChanging = verb === 'with' ? factsOf(sql, syntax).kind === 'write' : CHANGING.includes(verb);
      return { rows, affected: isChanging ? changes : 0 };
    });
  }

  async *iterate(sql: string, parameters: Parameters, chunkSize: number): AsyncIterable<Row[]> {
    const opened = await this.#mutex.run(async () => {
      if (!this.#handle.openCursor) return undefined;
      const bound = await this.#bind(firstWord(sql, syntax), sql, parameters);
      const cursor = await this.#handle.openCursor(bound.sql, bound.values);
      this.#cursors.add(cursor);
      return { cursor, bound };
    });
    if (!opened) {
      yield* inChunks((await this.run(sql, parameters)).rows, chunkSize);
      return;
    }
    const { cursor, bound } = opened;
    try {
      for (let isFull = true; isFull;) {
        const chunk = await this.#mutex.run(() => readChunk(cursor, chunkSize));
        isFull = chunk.length === chunkSize;
        if (chunk.length > 0) yield withOriginalNames(chunk, bound);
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

  #bind(verb: string, sql: string, parameters: Parameters): Bound | Promise<Bound> {
    if (verb === '') throw new BrackishError('QUERY_INVALID', 'The SQL holds no statement.');
    if (verb === 'create' || verb === 'alter') return bindDefinition(sql, parameters, (bound) => this.#send(bound));
    return bind(sql, parameters);
  }

  async #send(bound: Bound): Promise<NamedResult> {
    const named = await this.#handle.runNamed?.(bound.sql, bound.values);
    if (named) return { rows: withOriginalNames(named.rows, bound), changes: named.changes };
    const { columns, rows, changes } = await this.#handle.run(bound.sql, bound.values);
    const objects = rows.map((row) => toRow(columns, row));
    return { rows: withOriginalNames(objects, bound), changes };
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
