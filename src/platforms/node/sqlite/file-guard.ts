// The clock and the timers are imported, since a test may fake the global ones.
import { watch, type FSWatcher } from 'node:fs';
import { performance } from 'node:perf_hooks';
import * as timers from 'node:timers';
import type { Database } from 'better-sqlite3';
import { BrackishError } from '../../../errors.ts';
import { databaseClosed } from '../../../providers/pool-errors.ts';
import type { SqliteClient } from '../../../providers/sqlite/driver.ts';
import { BetterSqliteClient } from './client.ts';
import { ifPossible } from './file-stats.ts';

/** What a pool's connections are opened on. */
export interface GuardedFile {
  connect(role: 'writer' | 'reader'): Database;
  /** Starts to look after the WAL, once a connection is set up. */
  hold?(): void;
  /** Undoes `hold`, so that one connection can have the file to itself. */
  letGo?(): void;
  /** What has happened to the file, in words that follow its name. */
  change(): string | undefined;
  /** A cheaper look, at the database's own file alone. False if `change` may have something to tell. */
  looksUntouched?(): boolean;
  /** False if a reader or a writer was in the way. */
  emptyWal?(): boolean;
  /** Comes after the last connection has closed. `wroteLast`: one may have written since the file was last intact. */
  close(wroteLast: boolean): void;
}

const TICK_MS = 500;
/** A check costs more than a lookup by key. So after this many in a burst, reads get a quick look for each millisecond. */
const BURST = 32;
/** How long they go without the whole check. */
const QUICK_FOR_MS = 20;

const { setInterval, clearInterval } = timers;
const guards = new Set<FileGuard>();

/** Owns a pool's connections, and closes them all when the file changes under them or the process exits. */
export class FileGuard {
  readonly file: GuardedFile;
  readonly #path: string;
  readonly #clients = new Set<SqliteClient>();
  #timer: NodeJS.Timeout | undefined;
  #watcher: FSWatcher | undefined;
  #ended: (() => Error) | undefined;
  #nextCheckAt = 0;
  #inspectedAt = 0;
  #wroteLast = false;
  /** Since the last write. Undefined once the WAL has been emptied. */
  #quietTicks: number | undefined = 0;

  constructor(path: string, file: GuardedFile) {
    this.file = file;
    this.#path = path;
    // First, so that a copy's connections close before its folder is removed.
    if (guards.size === 0) process.prependListener('exit', closeAll);
    guards.add(this);
  }

  /** Lets every open database clear its WAL away from a file that has taken its place, before that one is opened. */
  static inspectAll(): void {
    for (const guard of guards) guard.#inspect();
  }

  /** Goes on looking while the program is idle: the next program to open a new file would find our WAL beside it. */
  start(): void {
    this.check();
    this.file.hold?.();
    this.#timer = setInterval(() => this.#tick(), TICK_MS).unref();
    // Elsewhere a watcher opens the file, and closing that would drop SQLite's locks.
    if (process.platform !== 'linux') return;
    this.#watcher = ifPossible(() => watch(this.#path, { persistent: false }, () => this.#inspect()));
    this.#watcher?.on('error', () => undefined);
  }

  connect(role: 'writer' | 'reader'): SqliteClient {
    this.check();
    const client = new BetterSqliteClient(this.file.connect(role));
    this.#clients.add(client);
    return client;
  }

  disconnect(client: SqliteClient): Promise<void> {
    this.#clients.delete(client);
    return client.close();
  }

  /** @throws `DATABASE_FILE_CHANGED`, from the first change on. */
  check(): void {
    this.#inspect();
    this.assertOpen();
  }

  /** As `check`, for a statement that stores nothing. */
  checkIfDue(): void {
    const now = performance.now();
    if (now >= this.#nextCheckAt) {
      const isBusy = now < this.#nextCheckAt + 1 && now < this.#inspectedAt + QUICK_FOR_MS;
      this.#nextCheckAt = Math.max(this.#nextCheckAt, now - BURST) + 1;
      if (!isBusy || !ifPossible(() => this.file.looksUntouched?.())) this.#inspect();
    }
    this.assertOpen();
  }

  assertOpen(): void {
    if (this.#ended) throw this.#ended();
  }

  wrote(): void {
    this.#wroteLast = true;
    this.#quietTicks = 0;
  }

  close(): void {
    this.#inspect();
    if (!this.#ended) this.#end(databaseClosed);
  }

  #inspect(): void {
    if (this.#ended) return;
    this.#inspectedAt = performance.now();
    // A path that cannot be looked at, as after a process has given up its rights, shows no change.
    const change = ifPossible(() => this.file.change());
    if (change === undefined) {
      this.#wroteLast = false;
      return;
    }
    const message =
      `The SQLite database ${this.#path} ${change} while it was open, so it is no longer read or written. ` +
      'Close the database and open it again. Close it first whenever you move, delete or restore its files.';
    this.#end(() => new BrackishError('DATABASE_FILE_CHANGED', message));
  }

  #tick(): void {
    this.#inspect();
    if (this.#ended || this.#quietTicks === undefined || this.#quietTicks++ === 0) return;
    if (this.file.emptyWal?.() !== false) this.#quietTicks = undefined;
    this.#inspect();
  }

  #end(error: () => Error): void {
    this.#ended = error;
    clearInterval(this.#timer);
    this.#watcher?.close();
    guards.delete(this);
    if (guards.size === 0) process.off('exit', closeAll);
    // Each has closed when the call returns.
    for (const client of this.#clients) this.disconnect(client).catch(() => undefined);
    ifPossible(() => this.file.close(this.#wroteLast));
  }
}

function closeAll(): void {
  for (const guard of guards) guard.close();
}
