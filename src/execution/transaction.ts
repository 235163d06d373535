// One object for each transaction and savepoint. It holds its state, its signal and all that runs inside it.
//
// - While it is open, statements take turns on its connection. After one fails nothing more runs, as on Postgres.
// - It commits only when no operation is running in it, so an operation of several statements is whole or absent.
// - A signal, `close()` or the end of the transaction around it rolls it back at once, whatever its caller waits for.
// - Once it has ended it refuses all work, so nothing that was meant for it is stored without it.
import { asyncIteratorOf } from '../async/async-iterator.ts';
import { isBrackishError } from '../errors.ts';
import type { Table } from '../model/schema.ts';
import type { Parameters, Result, Row } from '../providers/pool.ts';
import type { Facts } from '../sql/facts.ts';
import { NameSet, writeOf, type Write } from '../sql/tables.ts';
import { cancellable, cancelled, hasFired } from './cancellation.ts';
import type { OwnOptions, RunOptions, Transaction, TransactionSettings } from './executor.ts';
import { cleanUp, type HeldConnection } from './held-connection.ts';
import { Operations } from './operations.ts';
import { commitFailure } from './retry.ts';
import { savepointCommands, type Ending, type TransactionHost } from './transaction-bounds.ts';
import * as errors from './transaction-errors.ts';
import { SavepointTurns } from './savepoint-turns.ts';

/** A statement that is running at a rollback usually ends by itself, which costs less than to cancel it. */
const CANCEL_AFTER_MS = 100;

export class ConnectionTransaction implements Transaction {
  state: Transaction['state'] = 'open';
  committing: Promise<unknown> | undefined;
  readonly #host: TransactionHost;
  readonly #held: HeldConnection;
  readonly #ending: Ending;
  readonly #settings: TransactionSettings;
  readonly #parent: ConnectionTransaction | undefined;
  readonly #depth: number;
  readonly #turns: SavepointTurns;
  readonly #operations = new Operations();
  readonly #callbacks = new Operations();
  readonly #writes = new NameSet<Write>();
  #child: ConnectionTransaction | undefined;
  #written = 0;
  #failure: { cause: unknown } | undefined;
  #interruption: Error | undefined;
  #rollingBack: Promise<void> | undefined;

  constructor(
    host: TransactionHost,
    held: HeldConnection,
    ending: Ending,
    settings: TransactionSettings,
    parent?: ConnectionTransaction,
  ) {
    [this.#host, this.#held, this.#ending, this.#settings, this.#parent] = [host, held, ending, settings, parent];
    this.#depth = parent ? parent.#depth + 1 : 0;
    this.#turns = new SavepointTurns(host.lockTimeoutMs);
    if (parent) parent.#child = this;
    else host.open.add(this);
    if (parent && parent.state !== 'open') this.#close(parent.#interruption, true);
    else if (settings.signal?.aborted) this.#onAbort();
    else settings.signal?.addEventListener('abort', this.#onAbort);
  }

  get keepsStatements(): boolean {
    return this.#host.keepsStatements;
  }

  run(sql: string, parameters?: Parameters, options: RunOptions = {}): Promise<Result> {
    return this.#statement('A statement', options.signal, async () => {
      const facts = this.#checked(sql, options);
      const result = await this.#held.connection.run(sql, parameters, options.facts ? options : { ...options, facts });
      if (result.affected > 0 || !facts.isCounted) this.#wrote(facts.writes);
      this.#settings.observe?.(sql, facts, result.rows);
      return result;
    });
  }

  load(table: Table, columns: readonly string[], rows: Iterable<Parameters>): Promise<void> {
    return this.#statement('A statement', undefined, async () => {
      await this.#held.connection.load(table, columns, rows);
      this.#wrote([writeOf('insert', table)]);
    });
  }

  async *stream(
    sql: string,
    parameters: Parameters,
    chunkSize: number,
    options: RunOptions = {},
  ): AsyncIterable<Row[]> {
    const { connection } = this.#held;
    const facts = this.preparing(() => this.#checked(sql, options));
    this.#wrote(facts.writes);
    const how = { chunkSize, inTransaction: true, positional: options.positional };
    const chunks = asyncIteratorOf(connection.stream(sql, parameters, how));
    try {
      for (;;) {
        const chunk = await this.#statement('A stream', options.signal, () => chunks.next());
        this.#settings.observe?.(sql, facts, chunk.done ? [] : chunk.value);
        if (chunk.done) return;
        yield chunk.value;
      }
    } finally {
      // Once the transaction has ended, so has its cursor, and the connection may be someone else's.
      const isNeeded = (): boolean => this.state === 'open' && !this.#failure;
      if (isNeeded()) await this.#held.inTurn(async () => isNeeded() && cleanUp(connection, () => chunks.return?.()));
    }
  }

  async begin({ readOnly, signal }: TransactionSettings = {}): Promise<Transaction> {
    this.#assertUsable();
    const free = await this.#turns.take('A nested transaction', signal);
    const { readOnly: wasReadOnly, observe } = this.#settings;
    const { begin, ...commands } = savepointCommands(this.#host.dialect, this.#depth + 1, !!readOnly && !wasReadOnly);
    await this.#attempt(undefined, () => this.#held.connection.run(begin.sql, [], begin)).catch((error: unknown) => {
      free();
      throw error;
    });
    const done = (isClean: boolean): void => {
      if (!isClean) this.abort(new Error('a nested transaction could not be rolled back'));
      free();
    };
    const settings = { readOnly: wasReadOnly || readOnly, observe, signal };
    return new ConnectionTransaction(this.#host, this.#held, { ...commands, done }, settings, this);
  }

  preparing<T>(write: () => T): T {
    this.#assertUsable();
    try {
      return write();
    } catch (error) {
      if (isBrackishError(error)) this.abort(error);
      throw error;
    }
  }

  own<T>(work: () => Promise<T>, { undoesItself }: OwnOptions = {}): Promise<T> {
    if (this.state !== 'open') return work();
    const before = this.#written;
    return this.#operations.run(() =>
      work().catch((error: unknown) => {
        if (!undoesItself && this.#written !== before) this.abort(error);
        throw error;
      }),
    );
  }

  async guard<T>(callback: () => T | Promise<T>): Promise<T> {
    if (this.state !== 'open') throw this.#interruption ?? errors.transactionClosed();
    return this.#callbacks.run(callback);
  }

  async commit(): Promise<void> {
    try {
      do {
        await this.#awaitOperations();
        // Another may have started while the commit waited for its turn.
        await this.#statement('A commit', undefined, async () => {
          if (this.#operations.size === 0) await (this.committing = this.#commit());
        });
      } while (this.state !== 'committed');
    } catch (error) {
      await this.rollback();
      throw this.#interruption && !isBrackishError(error, 'COMMIT_UNKNOWN') ? this.#interruption : error;
    }
  }

  async rollback(): Promise<void> {
    if (this.state === 'committing') await this.committing?.catch(() => undefined);
    if (this.state === 'open') this.#close(undefined, false);
    await this.#rollingBack;
  }

  abort(cause: unknown): void {
    this.#failure ??= { cause };
  }

  /** Ends it from outside. A commit that has been sent is left to say how it went. */
  interrupt(reason: Error): void {
    if (this.state === 'open') this.#close(reason, false);
  }

  readonly #onAbort = (): void => {
    const reason = cancelled(this.#settings.signal as AbortSignal);
    if (this.state !== 'committing') return this.interrupt(reason);
    this.#interruption = reason;
    this.#held.connection.cancel();
  };

  async #commit(): Promise<void> {
    const [{ commit, done }, { changes }, parent] = [this.#ending, this.#host, this.#parent];
    const writes = this.#writes.list();
    const announcement = parent ? undefined : changes.announcement(writes);
    let result: Result | undefined;
    this.state = 'committing';
    try {
      result = commit && (await this.#held.connection.run(commit.sql, [], { facts: commit.facts, announcement }));
    } catch (cause) {
      const error = this.#host.translate(cause);
      const told = parent || this.#settings.readOnly ? error : commitFailure(error);
      this.#close(this.#interruption, false);
      if (isBrackishError(told, 'COMMIT_UNKNOWN')) changes.committed(writes, true);
      throw told;
    }
    this.#end('committed');
    done(true);
    if (parent) parent.#wrote(writes);
    else changes.committed(writes, result?.isUnannounced);
  }

  /** Refuses all further work, tells those who wait, and starts the rollback unless the parent's will do. */
  #close(interruption: Error | undefined, isWithParent: boolean): void {
    this.#interruption = interruption;
    this.#end('rolled back');
    const reason = (): Error => interruption ?? errors.transactionClosed();
    if (interruption || isWithParent) this.#callbacks.abandon(reason);
    this.#operations.abandon(reason);
    if (this.#child?.state === 'open') this.#child.#close(interruption, true);
    if (!isWithParent) this.#rollingBack = this.#rollBack();
  }

  #end(state: Transaction['state']): void {
    this.state = state;
    this.#settings.signal?.removeEventListener('abort', this.#onAbort);
    this.#turns.close(() => errors.transactionClosed(this.#interruption));
    this.#host.open.delete(this);
  }

  #rollBack(): Promise<void> {
    const [{ connection, isBusy }, { rollback, done }] = [this.#held, this.#ending];
    const delayMs = this.#interruption ? 0 : CANCEL_AFTER_MS;
    const timer = isBusy ? setTimeout(() => connection.cancel(), delayMs) : undefined;
    return this.#held.inTurn(async () => {
      clearTimeout(timer);
      const isNeeded = rollback && this.#parent?.state !== 'rolled back';
      // If this fails the connection is closed, which rolls back too.
      done(!isNeeded || (await cleanUp(connection, () => connection.run(rollback.sql, [], rollback))));
    });
  }

  async #awaitOperations(): Promise<void> {
    const [held, { lockTimeoutMs }] = [this.#held, this.#host];
    for (let { progress } = held; this.#operations.size > 0 && !this.#failure; { progress } = held) {
      const isIdle = await this.#operations.idleWithin(lockTimeoutMs);
      if (!isIdle && !held.isBusy && held.progress === progress) throw errors.operationStalled(lockTimeoutMs);
    }
  }

  #checked(sql: string, { facts = this.#host.factsOf(sql) }: RunOptions): Facts {
    if (facts.control) throw errors.controlInside();
    return facts;
  }

  #wrote(writes: readonly Write[]): void {
    if (writes.length > 0) this.#written++;
    this.#writes.add(writes);
  }

  #assertUsable(): void {
    // A deadline's timer gets no turn while the thread is busy. Firing it closes this transaction.
    hasFired(this.#settings.signal);
    for (let outer = this.#parent; outer; outer = outer.#parent) hasFired(outer.#settings.signal);
    if (this.state !== 'open') throw errors.transactionClosed(this.#interruption);
    if (this.#failure) throw errors.transactionAborted(this.#failure.cause);
  }

  /** Runs `work` once no savepoint is open, and the connection is free. */
  async #statement<T>(waiter: string, signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    this.#assertUsable();
    const own = signal === this.#settings.signal ? undefined : signal;
    try {
      const free = this.#turns.isTaken ? await this.#turns.take(waiter, own) : undefined;
      const result = this.#attempt(own, work);
      free?.();
      return await result;
    } catch (error) {
      if (isBrackishError(error, 'QUERY_CANCELLED')) this.abort(error);
      throw error;
    }
  }

  #attempt<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    return this.#held.inTurn(async () => {
      this.#assertUsable();
      try {
        return await cancellable(this.#held.connection, signal, work);
      } catch (cause) {
        const error = this.#host.translate(cause);
        this.abort(error);
        const isCutShort = this.state === 'rolled back' && !this.committing;
        throw isCutShort ? (this.#interruption ?? errors.transactionClosed()) : error;
      }
    }, signal);
  }
}
