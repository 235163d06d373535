import type { Table } from '../../model/schema.ts';
import { checkChunkSize, databaseClosed, connectionReleased } from '../pool-errors.ts';
import type { Hints, Connection, Parameters, Result, Row } from '../pool.ts';
import type { SqliteClient } from './driver.ts';
import { insertsOf } from './load.ts';
import { splitStatements } from './split-statements.ts';

/** One caller's hold on a SQLite connection. */
export class SqliteConnection implements Connection {
  readonly #client: SqliteClient;
  readonly #giveBack: (broken: boolean) => void;
  /** Statements and streams that have not finished. */
  #unfinished = 0;
  #ended: (() => Error) | undefined;

  constructor(client: SqliteClient, giveBack: (broken: boolean) => void) {
    this.#client = client;
    this.#giveBack = giveBack;
  }

  async run(sql: string, parameters: Parameters = [], hints?: Hints): Promise<Result> {
    this.#assertHeld();
    this.#unfinished++;
    try {
      let result: Result = { rows: [], affected: 0 };
      for (const statement of parameters.length > 0 || hints ? [sql] : splitStatements(sql)) {
        this.#assertHeld();
        result = await this.#client.run(statement, parameters, hints);
      }
      return result;
    } catch (error) {
      throw this.#ended?.() ?? error;
    } finally {
      this.#unfinished--;
    }
  }

  async load(table: Table, columns: readonly string[], rows: Iterable<Parameters>): Promise<void> {
    const hints = { typed: table.columns.every(({ type }) => type.kind !== 'raw') };
    for (const [sql, parameters] of insertsOf(table, columns, rows)) await this.run(sql, parameters, hints);
  }

  async *stream(
    sql: string,
    parameters: Parameters,
    { chunkSize, inTransaction }: { chunkSize: number; inTransaction: boolean },
  ): AsyncIterable<Row[]> {
    checkChunkSize(chunkSize);
    this.#assertHeld();
    // A running query may or may not see what its own connection writes meanwhile, so it is read to its end first.
    const chunks = inTransaction
      ? inChunks((await this.run(sql, parameters)).rows, chunkSize)
      : this.#client.iterate(sql, parameters, chunkSize);
    if (!inTransaction) this.#unfinished++;
    try {
      for await (const chunk of chunks) {
        yield chunk;
        this.#assertHeld();
      }
    } finally {
      if (!inTransaction) this.#unfinished--;
    }
  }

  cancel(): void {
    if (!this.#ended) this.#client.stopWaiting?.();
  }

  release(broken = false): void {
    this.#end(connectionReleased, broken || this.#unfinished > 0);
  }

  /** Takes the connection from its holder, because the pool is closing. */
  revoke(): void {
    this.#end(databaseClosed, true);
  }

  #end(error: () => Error, broken: boolean): void {
    if (this.#ended) return;
    this.#ended = error;
    this.#giveBack(broken || this.#client.inTransaction === true);
  }

  #assertHeld(): void {
    if (this.#ended) throw this.#ended();
  }
}

export function* inChunks(rows: Row[], size: number): Iterable<Row[]> {
  for (let start = 0; start < rows.length; start += size) yield rows.slice(start, start + size);
}
