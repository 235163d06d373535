import { BrackishError, messageOf } from '../../../errors.ts';
import type { Hints, Parameters, Result, Row } from '../../../providers/pool.ts';
import type { SqliteClient } from '../../../providers/sqlite/driver.ts';
import { overdueTurn } from './event-loop.ts';
import type { FileGuard } from './file-guard.ts';
import { ifPossible } from './file-stats.ts';

/** Only a shortcut: any other statement of the writer gets the full check. */
const NO_COMMIT = /^(?:select|insert|update|delete|with)\b/i;
/** SQLite allows these only to a file's one connection. */
const SETS_MODE =
  /^\s*pragma\s+(?:main\.)?(?:journal_mode\W+(?:delete|truncate|persist|memory)|locking_mode\W+exclusive)/i;

/** A connection that gives no answer from a file that has changed under it, and reports no commit to one. */
export class GuardedClient implements SqliteClient {
  readonly #guard: FileGuard;
  readonly #client: SqliteClient;
  readonly #isWriter: boolean;

  constructor(guard: FileGuard, role: 'writer' | 'reader') {
    this.#guard = guard;
    this.#client = guard.connect(role);
    this.#isWriter = role === 'writer';
  }

  get inTransaction(): boolean {
    return this.#client.inTransaction === true;
  }

  readNow(sql: string, parameters: Parameters, isFirstOnly?: boolean): Row[] | undefined {
    this.#guard.checkIfDue();
    try {
      return this.#client.readNow?.(sql, parameters, isFirstOnly);
    } catch (error) {
      this.#explain(error);
    }
  }

  async run(sql: string, parameters: Parameters, hints?: Hints): Promise<Result> {
    // Before the check, since the file may change during the pause.
    const turn = overdueTurn();
    if (turn) await turn;
    const mayCommit = this.#before(sql);
    const setsMode = mayCommit && SETS_MODE.test(sql);
    if (setsMode) this.#guard.file.letGo?.();
    let result: Result;
    try {
      result = await this.#client.run(sql, parameters, hints);
    } catch (error) {
      if (setsMode) ifPossible(() => this.#guard.file.hold?.());
      this.#explain(error);
    }
    this.#after(mayCommit);
    return result;
  }

  async *iterate(sql: string, parameters: Parameters, chunkSize: number): AsyncIterable<Row[]> {
    const mayCommit = this.#before(sql);
    try {
      for await (const chunk of this.#client.iterate(sql, parameters, chunkSize)) {
        yield chunk;
        this.#guard.checkIfDue();
      }
    } catch (error) {
      this.#explain(error);
    }
    // Closing a connection ends its rows early, without an error.
    this.#guard.assertOpen();
    this.#after(mayCommit);
  }

  async copyInSteps(path: string): Promise<boolean> {
    this.#guard.check();
    const isCopied = await this.#client.copyInSteps?.(path).catch((error: unknown) => this.#explain(error));
    this.#guard.check();
    return isCopied ?? false;
  }

  stopWaiting(): void {
    this.#client.stopWaiting?.();
  }

  close(): Promise<void> {
    return this.#guard.disconnect(this.#client);
  }

  /** Tells whether the statement may commit. */
  #before(sql: string): boolean {
    if (!this.#isWriter || (this.inTransaction && NO_COMMIT.test(sql))) {
      this.#guard.checkIfDue();
      return false;
    }
    this.#guard.check();
    return true;
  }

  #after(mayCommit: boolean): void {
    if (this.#isWriter) this.#guard.wrote();
    if (!mayCommit || this.inTransaction) return;
    try {
      this.#guard.check();
    } catch (cause) {
      const message = `The commit may not be in the file that now has the database's name. ${messageOf(cause)}`;
      throw new BrackishError('COMMIT_UNKNOWN', message, { cause });
    }
  }

  /** A change of the file explains any error. */
  #explain(error: unknown): never {
    this.#guard.check();
    throw error;
  }
}
