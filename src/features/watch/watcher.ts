import { BackOff } from '../../async/back-off.ts';
import { isBrackishError, type ErrorCode } from '../../errors.ts';
import type { Row } from '../../providers/pool.ts';
import type { Facts } from '../../sql/facts.ts';
import { NameSet, type Name, type Write } from '../../sql/tables.ts';
import type { Effect } from './dependencies.ts';
import { SeenRows } from './seen-rows.ts';

export interface WatchOptions {
  /** Gets each failure of the query or of its listener. The watch goes on. By default they go to `console.error`. */
  onError?: ((error: unknown) => void) | undefined;
}

export type Observer = (sql: string, facts: Facts, rows: readonly Row[]) => void;

/** What a watcher needs of its database. */
export interface WatchHost<T> {
  /** Runs the query on one snapshot. The signal fires when the watch is stopped. */
  read(observe: Observer, signal: AbortSignal): Promise<T>;
  namesIn(sql: string): Name[];
  effectOf(writes: readonly Write[], names: readonly Name[]): Promise<Effect>;
}

/** A burst of writes gives at most one read for each frame. */
const SHORTEST_REST_MS = 16;
const LONGEST_REST_MS = 1000;
const PASSING: readonly ErrorCode[] = [
  'CONNECTION_FAILED',
  'CONNECTION_LOST',
  'LOCK_TIMEOUT',
  'DEADLOCK',
  'SERIALIZATION_FAILURE',
  'QUERY_CANCELLED',
];

/** One watched query. Its reads never overlap, so its results are in order. */
export class Watcher<T> {
  readonly #host: WatchHost<T>;
  readonly #onResult: (result: T) => unknown;
  readonly #onError: (error: unknown) => void;
  /** Kept from read to read, since a read that fails or meets a cache names less than the result depends on. */
  readonly #names = new NameSet<Name>();
  readonly #pending = new NameSet<Write>();
  readonly #stopping = new AbortController();
  readonly #backOff = new BackOff({ firstMs: 100, longestMs: 5000, jitter: 0 });
  /** What the database gave for the last result. Undefined while the listener has no current one. */
  #rows: SeenRows | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isBusy = false;

  constructor(host: WatchHost<T>, onResult: (result: T) => unknown, { onError }: WatchOptions) {
    this.#host = host;
    this.#onResult = onResult;
    this.#onError = onError ?? logError;
    void this.#turn();
  }

  get #isStopped(): boolean {
    return this.#stopping.signal.aborted;
  }

  changed(writes: readonly Write[]): void {
    this.#pending.add(writes);
    if (!this.#isBusy) this.#schedule(0);
  }

  stop(): void {
    this.#stopping.abort();
    clearTimeout(this.#timer);
  }

  /** Reports a failure. The next read then gives a result even if nothing changed, which tells that it is over. */
  fail(error: unknown): void {
    this.#rows = undefined;
    this.#report(error);
  }

  #report(error: unknown): void {
    try {
      if (!this.#isStopped) this.#onError(error);
    } catch (thrown) {
      logError(thrown);
    }
  }

  #schedule(delayMs: number): void {
    this.#isBusy = true;
    if (!this.#isStopped) this.#timer = setTimeout(() => void this.#turn(), delayMs);
  }

  async #turn(): Promise<void> {
    this.#isBusy = true;
    const start = Date.now();
    let retries = false;
    try {
      // Writes that come during the read stay pending, and are weighed against what that read turns out to name.
      const writes = this.#pending.take();
      const effect = this.#rows === undefined ? 'certain' : await this.#host.effectOf(writes, this.#names.list());
      if (effect !== 'none') await this.#read(effect);
    } catch (error) {
      retries = PASSING.some((code) => isBrackishError(error, code));
      this.fail(error);
    }
    if (retries) return this.#schedule(this.#backOff.nextMs());
    this.#backOff.reset();
    // A slow query rests as long as it ran, so that it leaves the writer room.
    if (this.#pending.size > 0)
      this.#schedule(Math.min(Math.max(Date.now() - start, SHORTEST_REST_MS), LONGEST_REST_MS));
    else this.#isBusy = false;
  }

  async #read(effect: Effect): Promise<void> {
    const seen = new SeenRows();
    const result = await this.#host.read((sql, facts, rows) => {
      this.#names.add(facts.reads?.() ?? this.#host.namesIn(sql));
      seen.add(rows);
    }, this.#stopping.signal);
    const before = this.#rows;
    this.#rows = seen;
    if (this.#isStopped || (effect === 'possible' && before?.equals(seen))) return;
    // Not awaited: a listener that writes, and waits for its own next result, must get it.
    (async () => this.#onResult(result))().catch((error: unknown) => this.#report(error));
  }
}

function logError(error: unknown): void {
  console.error('A watched query failed:', error);
}
