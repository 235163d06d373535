// Cuts the input into batches.
import { asyncIteratorOf, isAsyncIterable } from '../../async/async-iterator.ts';
import type { Column } from '../../model/schema.ts';
import { Batch } from './batch.ts';
import type { PackedRows } from './packed-rows.ts';
import type { EncodedRow } from './row-encoder.ts';

export interface Batching {
  columns: readonly Column[];
  encode(row: unknown, position: number): EncodedRow;
  /** Whether a row that has the batch's columns may join it. */
  admits(batch: Batch, row: EncodedRow): boolean;
  /** Holds the rows of each batch in turn. */
  packed?: PackedRows | undefined;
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
    if (next === undefined) return false;
    // Asked of a tied row too, since `admits` keeps count.
    const isAdmitted = (next.isTied || batch.fits(next)) && how.admits(batch, next);
    if (!isAdmitted && !next.isTied) return false;
    batch.add(next);
    return true;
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
      const batch = new Batch(how.columns, [state.next], { extend: isAsync ? undefined : extend, packed: how.packed });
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
