import { WaitQueue } from '../../async/wait-queue.ts';
import { isBrackishError } from '../../errors.ts';
import { inTransaction, type Transaction } from '../../execution/executor.ts';
import type { PoolExecutor } from '../../execution/pool-executor.ts';
import type { Dependency } from '../../providers/change-dialect.ts';
import type { Provider } from '../../providers/provider.ts';
import { READ } from '../../sql/facts.ts';
import { namesIn, UNKNOWN_WRITE, type Write } from '../../sql/tables.ts';
import { Dependencies } from './dependencies.ts';
import { Watcher, type Observer, type WatchHost, type WatchOptions } from './watcher.ts';

/** One write can wake every watcher, and they must leave connections for the rest of the app. */
const READS_AT_ONCE = 3;
/** A read that takes longer lets one more begin, for as long as that leaves the app this many connections. */
const SLOW_READ_MS = 500;
const SPARE_CONNECTIONS = 2;
/** A search box swaps its watch at each key, which should not cost a new connection. */
const LINGER_MS = 1000;

type AnyWatcher = Pick<Watcher<unknown>, 'changed' | 'stop' | 'fail'>;

/** The watched queries of one database. */
export class Watchers {
  readonly #provider: Provider;
  readonly #pool: PoolExecutor;
  readonly #watchers = new Set<AnyWatcher>();
  readonly #reads = new WaitQueue(READS_AT_ONCE, Infinity);
  readonly #connections: WaitQueue;
  #dependencies: Promise<Dependencies> | undefined;
  #listening: { ready: Promise<void>; stop: () => Promise<void> } | undefined;
  #stopping: Promise<unknown> | undefined;
  #linger: ReturnType<typeof setTimeout> | undefined;

  constructor(provider: Provider, pool: PoolExecutor) {
    this.#provider = provider;
    this.#pool = pool;
    const most = Math.max(READS_AT_ONCE, pool.counters().max - SPARE_CONNECTIONS);
    this.#connections = new WaitQueue(most, pool.lockTimeoutMs);
    pool.changes.onCommit = (writes) => this.#changed(writes);
  }

  add<T>(
    query: (snapshot: Transaction) => Promise<T>,
    onResult: (result: T) => unknown,
    options: WatchOptions,
  ): () => void {
    clearTimeout(this.#linger);
    const { ready } = (this.#listening ??= this.#listen());
    const host: WatchHost<T> = {
      // A commit between the first read and the start of listening would be missed.
      read: (observe, signal) => ready.then(() => this.#read(query, observe, signal)),
      namesIn: (sql) => namesIn(sql, this.#provider.syntax),
      effectOf: async (writes, names) => (await this.#loadDependencies()).effectOf(writes, names),
    };
    const watcher: AnyWatcher = new Watcher(host, onResult, options);
    this.#watchers.add(watcher);
    return () => {
      watcher.stop();
      if (!this.#watchers.delete(watcher) || this.#watchers.size > 0) return;
      this.#linger = setTimeout(() => this.#stopListening(), LINGER_MS);
    };
  }

  async close(): Promise<void> {
    for (const watcher of this.#watchers) watcher.stop();
    this.#watchers.clear();
    clearTimeout(this.#linger);
    this.#stopListening();
    await this.#stopping;
  }

  #changed(writes: readonly Write[]): void {
    if (writes.some(({ verb }) => verb === 'unknown')) this.#dependencies = undefined;
    for (const watcher of this.#watchers) watcher.changed(writes);
  }

  async #read<T>(query: (snapshot: Transaction) => Promise<T>, observe: Observer, signal: AbortSignal): Promise<T> {
    const makeWay = await this.#reads.take(String, signal);
    const timer = setTimeout(makeWay, SLOW_READ_MS);
    let free: (() => void) | undefined;
    try {
      free = await this.#connections.take(
        () =>
          `A watch waited ${this.#pool.lockTimeoutMs} ms for other watched queries, which hold all the connections ` +
          'that watches may use. Stop the watches whose queries do not end.',
        signal,
      );
      return await inTransaction(this.#pool, query, {
        readOnly: true,
        isolationLevel: 'repeatable read',
        observe,
        signal,
      });
    } finally {
      clearTimeout(timer);
      makeWay();
      free?.();
    }
  }

  #loadDependencies(): Promise<Dependencies> {
    const { changes, syntax } = this.#provider;
    return (this.#dependencies ??= this.#pool.run(changes.dependencies, [], { facts: READ }).then(
      ({ rows }) => new Dependencies(rows as unknown as Dependency[], syntax),
      (error: unknown) => {
        this.#dependencies = undefined;
        throw error;
      },
    ));
  }

  #listen(): { ready: Promise<void>; stop: () => Promise<void> } {
    let isReady = (): void => {};
    const ready = new Promise<void>((resolve) => (isReady = resolve));
    let failures = 0;
    const stop = this.#pool.listen({
      started: () => {
        if (failures > 0) this.#changed([UNKNOWN_WRITE]);
        failures = 0;
        isReady();
      },
      heard: (message) => this.#pool.changes.heard(message),
      interrupted: (error) => {
        // A lost connection that is back at the first try is nothing that a user need see.
        const isNews = ++failures === 2 && !isBrackishError(error, 'DATABASE_CLOSED');
        for (const watcher of isNews ? this.#watchers : []) watcher.fail(error);
        isReady();
      },
    });
    if (!stop) isReady();
    return {
      ready,
      stop: async () => {
        isReady();
        await stop?.();
      },
    };
  }

  #stopListening(): void {
    this.#stopping = Promise.allSettled([this.#stopping, this.#listening?.stop()]);
    this.#listening = undefined;
    // Another process may migrate while nothing listens.
    this.#dependencies = undefined;
  }
}
