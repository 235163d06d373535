import type { Database, Statement } from 'better-sqlite3';
import type { Hints, Parameters, Result, Row } from '../../../providers/pool.ts';
import { retryWhileBusy } from '../../../providers/sqlite/busy.ts';
import type { SqliteClient } from '../../../providers/sqlite/driver.ts';
import { overdueTurn } from './event-loop.ts';
import { StatementCache } from './statement-cache.ts';

type Prepared = Statement<unknown[], Row>;

const MOST_ARGUMENTS = 2000;
const PAGES_A_STEP = 1000;

/** A `better-sqlite3` connection, as the SQLite pool wants it. */
export class BetterSqliteClient implements SqliteClient {
  readonly #database: Database;
  readonly #statements = new StatementCache<Prepared>();
  readonly #iterators = new Set<Iterator<Row>>();
  #lastRead: { sql: string; statement: Prepared } | undefined;
  #holdsWriteLock = false;
  #givesUp = false;

  constructor(database: Database) {
    this.#database = database;
  }

  get inTransaction(): boolean {
    return this.#database.inTransaction;
  }

  readNow(sql: string, parameters: Parameters, isFirstOnly?: boolean): Row[] | undefined {
    if (overdueTurn()) return undefined;
    if (this.#lastRead?.sql !== sql) this.#lastRead = { sql, statement: this.#cached(sql, true) };
    const { statement } = this.#lastRead;
    if (!isFirstOnly) return statement.all(...argumentsOf(parameters));
    const row = statement.get(...argumentsOf(parameters));
    return row ? [row] : [];
  }

  async run(sql: string, parameters: Parameters, hints?: Hints): Promise<Result> {
    this.#givesUp = false;
    const turn = overdueTurn();
    if (turn) await turn;
    if (!this.inTransaction) this.#holdsWriteLock = false;
    const isKept = parameters.length > 0 || hints?.positional;
    const statement = isKept ? this.#cached(sql, hints?.positional) : this.#prepare(sql);
    const values = argumentsOf(parameters, hints?.typed);
    if (statement.readonly || this.#holdsWriteLock) return execute(statement, values);

    // SQLite's own wait would block the thread, and with it the lock's holder if that is in this process.
    const timeoutMs = Number(this.#database.pragma('busy_timeout', { simple: true }));
    const attempt = (): Result => {
      this.#database.exec('pragma busy_timeout = 0');
      try {
        const result = execute(statement, values);
        this.#holdsWriteLock = this.inTransaction;
        return result;
      } finally {
        this.#database.exec(`pragma busy_timeout = ${timeoutMs}`);
      }
    };
    return retryWhileBusy(timeoutMs, attempt, () => this.#givesUp);
  }

  async copyInSteps(path: string): Promise<boolean> {
    // The cipher's driver opens the copy with no key, and then refuses.
    if ('rekey' in this.#database) return false;
    // In a snapshot, or each commit of another connection would start the copy again.
    this.#database.exec('begin; select 1 from sqlite_master limit 1');
    try {
      await this.#database.backup(path, { progress: () => PAGES_A_STEP });
    } finally {
      if (this.#database.open) this.#database.exec('rollback');
    }
    // The copy asks for a WAL as its source does, and then could not be read in a read-only folder.
    const copy = new (this.#database.constructor as new (path: string) => Database)(path);
    try {
      copy.pragma('journal_mode = delete');
    } finally {
      copy.close();
    }
    return true;
  }

  stopWaiting(): void {
    this.#givesUp = true;
  }

  async *iterate(sql: string, parameters: Parameters, chunkSize: number): AsyncIterable<Row[]> {
    const statement = this.#prepare(sql);
    if (!statement.reader) {
      await this.run(sql, parameters);
      return;
    }
    const rows = statement.iterate(...argumentsOf(parameters));
    this.#iterators.add(rows);
    try {
      let chunk: Row[] = [];
      for (const row of rows) {
        if (chunk.push(row) < chunkSize) continue;
        yield chunk;
        chunk = [];
        await overdueTurn();
      }
      if (chunk.length > 0) yield chunk;
    } finally {
      this.#iterators.delete(rows);
    }
  }

  close(): Promise<void> {
    return new Promise((resolve) => {
      for (const rows of this.#iterators) rows.return?.();
      this.#database.close();
      resolve();
    });
  }

  #prepare(sql: string): Prepared {
    return this.#database.prepare<unknown[], Row>(sql);
  }

  /** Only statements with parameters are worth keeping: the others have their values in their text. */
  #cached(sql: string, isPositional = false): Prepared {
    return this.#statements.use(sql, () => (isPositional ? this.#prepare(sql).raw() : this.#prepare(sql)));
  }
}

function execute(statement: Prepared, values: readonly unknown[]): Result {
  if (!statement.reader) return { rows: [], affected: statement.run(...values).changes };
  const rows = statement.all(...values);
  return { rows, affected: rows.length };
}

/** The driver reads arguments faster than the items of an array, but arguments take room on the stack. */
function argumentsOf(parameters: Parameters, isTyped = false): readonly unknown[] {
  // A numeric column makes an integer of a whole double by itself.
  const values = isTyped ? parameters : parameters.map(bindable);
  return values.length <= MOST_ARGUMENTS ? values : [values];
}

/** The driver binds every number as a double, which a text column would store as `1.0`, and refuses booleans. */
function bindable(value: Parameters[number]): unknown {
  return typeof value === 'boolean' || (typeof value === 'number' && Number.isSafeInteger(value))
    ? BigInt(value)
    : value;
}
