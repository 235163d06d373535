import { WaitQueue } from '../../async/wait-queue.ts';
import { databaseClosed } from '../pool-errors.ts';
import type { Intent, Connection, Parameters, Pool, PoolCounters, Row } from '../pool.ts';
import { retryWhileBusy } from './busy.ts';
import { SqliteConnection } from './connection.ts';
import type { SqliteClient, SqliteDriver } from './driver.ts';

export interface SqlitePoolOptions {
  /** How long to wait for one of this pool's connections. */
  readonly lockTimeoutMs: number;
  /** How long to wait for the lock of a connection outside this pool. */
  readonly busyTimeoutMs: number;
  readonly readOnly: boolean;
  /** The file is deleted on close, so a commit need not wait for the disk. */
  readonly temporary?: boolean;
}

type Role = 'writer' | 'reader';

const MAX_READERS = 16;
/** A little more than the WAL holds when SQLite starts it again. Without a limit it keeps its largest size. */
const WAL_BYTES = 4 * 2 ** 20;

/** The `lockTimeoutMs` option, or else the connection string's busy timeout if that is not zero. */
export function lockTimeoutOf(
  { busyTimeoutMs }: { readonly busyTimeoutMs: number | undefined },
  options: { readonly lockTimeoutMs?: number | undefined },
  defaultMs: number,
): number {
  return options.lockTimeoutMs ?? (busyTimeoutMs || defaultMs);
}

/** Opens the first connection at once, so that a bad file is reported here. Throws the driver's own errors. */
export function openSqlitePool(driver: SqliteDriver, options: SqlitePoolOptions): Promise<Pool> {
  return connected(new SqlitePool(driver, options));
}

/** The pool, once it has given a connection. It is closed if it cannot. */
export async function connected(pool: Pool): Promise<Pool> {
  try {
    (await pool.acquire('write', 'opening')).release();
    return pool;
  } catch (error) {
    await pool.close();
    throw error;
  }
}

/** Gives a new connection the settings that Brackish relies on, or closes it. */
export async function setUp<Client extends SqliteClient>(
  client: Client,
  { busyTimeoutMs, lockTimeoutMs, temporary }: SqlitePoolOptions,
  more: string[] = [],
): Promise<Client> {
  const statements = [
    `pragma busy_timeout = ${busyTimeoutMs}`,
    'pragma foreign_keys = on',
    ...more,
    `pragma synchronous = ${temporary ? 'off' : 'full'}`,
    // The first real read, which finds a file that is damaged or no database.
    'select 1 from sqlite_master limit 1',
  ];
  try {
    // When processes race to switch a new file to WAL, SQLite fails the losers without using the busy timeout.
    await retryWhileBusy(Math.max(busyTimeoutMs, lockTimeoutMs), async () => {
      for (const sql of statements) await client.run(sql, []);
    });
    return client;
  } catch (error) {
    await client.close();
    throw error;
  }
}

/** One writer that callers queue for, and readers that are opened as needed. With WAL, neither blocks the other. */
class SqlitePool implements Pool {
  readonly lockTimeoutMs: number;
  readonly readOnly: boolean;
  readonly keepsStatements: boolean;
  readonly #driver: SqliteDriver;
  readonly #options: SqlitePoolOptions;
  readonly #queues: Record<Role, WaitQueue>;
  readonly #idle: Record<Role, SqliteClient[]> = { writer: [], reader: [] };
  readonly #connections = new Set<SqliteConnection>();
  /** Connections on their way in or out, which `close` waits for. */
  readonly #pending = new Set<Promise<unknown>>();
  #lastWriter = '';
  #closed = false;
  #closing: Promise<void> | undefined;

  constructor(driver: SqliteDriver, options: SqlitePoolOptions) {
    this.lockTimeoutMs = options.lockTimeoutMs;
    this.readOnly = options.readOnly;
    this.keepsStatements = driver.keepsStatements ?? false;
    this.#driver = driver;
    this.#options = options;
    this.#queues = {
      writer: new WaitQueue(1, options.lockTimeoutMs),
      reader: new WaitQueue(MAX_READERS, options.lockTimeoutMs),
    };
  }

  async acquire(intent: Intent, waiter: string, signal?: AbortSignal): Promise<Connection> {
    const role = intent === 'write' && !this.readOnly ? 'writer' : 'reader';
    const free = await this.#queues[role].take(() => this.#timeoutMessage(role, waiter), signal);
    if (role === 'writer') this.#lastWriter = waiter;
    try {
      while (this.#idle[role].length === 0) await this.#track(this.#connect(role));
      return this.#lend(role, free);
    } catch (error) {
      free();
      throw this.#closed ? databaseClosed() : error;
    }
  }

  readNow(sql: string, parameters: Parameters, isFirstOnly?: boolean): Row[] | undefined {
    const readers = this.#idle.reader;
    return this.#closed ? undefined : readers[readers.length - 1]?.readNow?.(sql, parameters, isFirstOnly);
  }

  counters(): PoolCounters {
    const [{ writer, reader }, queues] = [this.#idle, this.#queues];
    const max = MAX_READERS + (this.readOnly ? 0 : 1);
    return {
      max,
      inUse: this.#connections.size,
      idle: writer.length + reader.length,
      waiting: queues.writer.waiting + queues.reader.waiting,
    };
  }

  close(): Promise<void> {
    this.#closed = true;
    return (this.#closing ??= this.#close());
  }

  #lend(role: Role, free: () => void): Connection {
    const client = this.#closed ? undefined : this.#idle[role].pop();
    if (client === undefined) throw databaseClosed();
    const connection = new SqliteConnection(client, (broken) => {
      this.#connections.delete(connection);
      // A closing pool closes its connections itself, in order.
      if (broken && !this.#closed) {
        // The next writer must not start until this one's lock is gone.
        this.#track(client.close()).then(free, free);
      } else {
        this.#idle[role].push(client);
        free();
      }
    });
    this.#connections.add(connection);
    return connection;
  }

  async #connect(role: Role): Promise<void> {
    if (this.#closed) throw databaseClosed();
    const modes =
      role === 'writer'
        ? ['pragma journal_mode = wal', `pragma journal_size_limit = ${WAL_BYTES}`]
        : ['pragma query_only = on'];
    this.#idle[role].push(await setUp(await this.#driver.connect(role), this.#options, modes));
  }

  async #close(): Promise<void> {
    for (const queue of Object.values(this.#queues)) queue.close(databaseClosed);
    for (const connection of this.#connections) connection.revoke();
    await Promise.allSettled(this.#pending);
    // The writer goes last: only it can fold the WAL into the file, and only as the last connection.
    for (const role of ['reader', 'writer'] as const) {
      await Promise.allSettled(this.#idle[role].splice(0).map((client) => client.close()));
    }
    this.#driver.dispose?.();
  }

  #track(work: Promise<void>): Promise<void> {
    this.#pending.add(work);
    return work.finally(() => this.#pending.delete(work));
  }

  #timeoutMessage(role: Role, waiter: string): string {
    const waited = `The wait of ${waiter} ended after ${this.lockTimeoutMs} ms`;
    return role === 'writer'
      ? `${waited}: SQLite has one writer at a time, and ${this.#lastWriter} is still using it. Inside a transaction, ` +
          'write through its own entity manager, and nest with em.transactional(); otherwise keep transactions short, ' +
          'or raise lockTimeoutMs.'
      : `${waited}: all ${MAX_READERS} SQLite readers are in use. Finish or leave open streams and read-only ` +
          'transactions, or raise lockTimeoutMs.';
  }
}
