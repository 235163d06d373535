// Cuts the input into batches: runs of rows that give the same columns, and so can share a statement.
import type { Column } from '../../model/schema.ts';
import type { Parameters } from '../../providers/pool.ts';
import { asyncIteratorOf, isAsyncIterable } from '../async-iterator.ts';
import type { EncodedRow } from './row-encoder.ts';

export class Batch {
  readonly columns: Column[];
  readonly rows: EncodedRow[];
  /** Where each of `columns` is among a row's cells. */
  readonly #places: number[];
  /** Adds one more row, if there is one that fits. */
  #extend: ((batch: Batch) => boolean) | undefined;

  constructor(all: readonly Column[], rows: EncodedRow[], extend?: (batch: Batch) => boolean) {
    this.#places = all.flatMap((_, at) => (rows[0]?.cells[at] === undefined ? [] : at));
    this.columns = this.#places.map((at) => all[at] as Column);
    this.rows = rows;
    this.#extend = extend;
  }

  fits({ cells, filled }: EncodedRow): boolean {
    const first = this.rows[0] as EncodedRow;
    for (let at = 0; at < cells.length; at++)
      if ((cells[at] === undefined) !== (first.cells[at] === undefined)) return false;
    return filled === first.filled;
  }

  /** The values of `columns`. Rows are encoded as they are asked for, while the server works on the earlier ones. */
  *values(): Iterable<Parameters> {
    const places = this.#places;
    for (let at = 0; at < this.rows.length || this.#grow(); at++) {
      const { cells } = this.rows[at] as EncodedRow;
      yield (places.length === cells.length ? cells : places.map((place) => cells[place])) as Parameters;
    }
  }

  /** Takes every row that it can. */
  complete(): this {
    while (this.#grow());
    return this;
  }

  #grow(): boolean {
    if (!this.#extend?.(this)) this.#extend = undefined;
    return this.#extend !== undefined;
  }
}

export interface Batching {
  columns: readonly Column[];
  encode(row: unknown, position: number): EncodedRow;
  /** Whether a row that has the batch's columns may join it. */
  admits(batch: Batch, row: EncodedRow): boolean;
}

/** A row that is refused ends its batch, so that the rows before it are tried first: the error is the first bad row's. */
export async function* batchesOf(
  source: Iterable<unknown> | AsyncIterable<unknown>,
  how: Batching,
): AsyncIterable<Batch> {
  const isAsync = isAsyncIterable(source);
  const iterator = isAsync ? asyncIteratorOf(source) : source[Symbol.iterator]();
  const state: { next?: EncodedRow; failure?: { error: unknown }; isDone?: boolean } = {};
  let position = 0;
  // At once, since a source may reuse its object for the next row.
  const take = (step: IteratorResult<unknown>): void => {
    state.isDone = step.done;
    state.next = undefined;
    try {
      if (!step.done) state.next = how.encode(step.value, position++);
    } catch (error) {
      state.failure = { error };
    }
  };
  const join = (batch: Batch): boolean => {
    const { next } = state;
    return next !== undefined && batch.fits(next) && how.admits(batch, next) && batch.rows.push(next) > 0;
  };
  const extend = (batch: Batch): boolean => {
    try {
      take(iterator.next() as IteratorResult<unknown>);
    } catch (error) {
      Object.assign(state, { next: undefined, failure: { error }, isDone: true });
    }
    return join(batch);
  };

  try {
    take(await iterator.next());
    while (state.next) {
      const batch = new Batch(how.columns, [state.next], isAsync ? undefined : extend);
      if (isAsync)
        do take(await iterator.next());
        while (join(batch));
      yield batch;
    }
    if (state.failure) throw state.failure.error;
  } finally {
    if (!state.isDone) await iterator.return?.();
  }
}
