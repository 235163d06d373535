import type { Parameters, Result, Row } from '../providers/pool.ts';
import type { Executor, RunOptions, Transaction } from './executor.ts';
import { transactionUndone } from './transaction-errors.ts';

const undone = new WeakSet<object>();

/** Whether its own callback rolled the transaction back, which is no failure. */
export function isUndone(transaction: unknown): boolean {
  return undone.has(transaction as object);
}

/** What is left to a callback that rolls its transaction back. It reads from what is around that, and cannot write. */
export class UndoneTransaction implements Transaction {
  readonly state = 'rolled back';
  readonly committing = undefined;
  readonly #around: Executor;

  constructor(transaction: Transaction, around: Executor) {
    undone.add(transaction).add(this);
    this.#around = around;
  }

  async run(sql: string, parameters?: Parameters, options?: RunOptions): Promise<Result> {
    return this.#readerFor(options).run(sql, parameters, options);
  }

  async *stream(sql: string, parameters: Parameters, chunkSize: number, options?: RunOptions): AsyncIterable<Row[]> {
    yield* this.#readerFor(options).stream(sql, parameters, chunkSize, options);
  }

  readonly begin = refuse;
  readonly guard = refuse;
  readonly load = refuse;
  readonly commit = refuse;

  abort(): void {}

  async rollback(): Promise<void> {}

  #readerFor({ facts, read }: RunOptions = {}): Executor {
    if (facts ? facts.kind === 'read' : read) return this.#around;
    throw transactionUndone();
  }
}

function refuse(): Promise<never> {
  return Promise.reject(transactionUndone());
}
