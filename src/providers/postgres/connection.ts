import { BrackishError } from '../../errors.ts';
import type { TableName } from '../../model/schema.ts';
import { command, factsOf, READ, type Facts } from '../../sql/facts.ts';
import { checkChunkSize, databaseClosed, connectionReleased } from '../pool-errors.ts';
import type { StatementOptions, Connection, Parameters, Result, Row } from '../pool.ts';
import { classify } from './classify.ts';
import { copyText } from './copy-text.ts';
import type { PostgresClient } from './driver.ts';
import { runFramed, type FramedResult } from './framing.ts';
import { quote, tableSql } from './sql-text.ts';
import { syntax } from './syntax.ts';

/** How long a closing pool lets a statement finish, so that its caller learns whether it took effect. */
const CLOSE_GRACE_MS = 1000;

/** A cancel that overtakes its statement is lost, so it is sent again. A server that stays silent is then cut off. */
const CANCEL_AGAIN_MS = 250;
const CANCEL_FOR_MS = 2000;
/** How long after its timeout a statement's error may take to arrive. */
const ANSWER_MS = 500;

type Send = () => Promise<FramedResult | FramedResult[]>;

/** One caller's hold on a Postgres connection. */
export class PostgresConnection implements Connection {
  readonly #client: PostgresClient;
  readonly #onRelease: () => void;
  /** Settles when every statement so far has: `pg` wants one at a time. */
  #queue: Promise<unknown> = Promise.resolve();
  #unfinished = 0;
  #cursors = 0;
  #broken = false;
  #hasOwnTimeout = false;
  #released = false;
  #ended: (() => Error) | undefined;

  constructor(client: PostgresClient, onRelease: () => void) {
    this.#client = client;
    this.#onRelease = onRelease;
  }

  get isShared(): boolean {
    return this.#client.localSettings !== undefined;
  }

  run(sql: string, parameters: Parameters = [], options?: StatementOptions): Promise<Result> {
    const client = this.#client;
    const { facts = factsOf(sql, syntax), announcement, positional = false } = options ?? {};
    return this.#inTurn(facts, () => {
      if (announcement !== undefined || this.isShared) {
        return runFramed(client, sql, parameters, {
          facts,
          positional,
          announcement,
          onDoubt: () => (this.#broken = true),
        });
      }
      if (options?.reusable) return client.queryKept(sql, parameters);
      return positional
        ? client.query({ text: sql, rowMode: 'array' }, [...parameters])
        : client.query(sql, [...parameters]);
    });
  }

  async load(table: TableName, columns: readonly string[], rows: Iterable<Parameters>): Promise<void> {
    const sql = `copy ${tableSql(table)} (${columns.map(quote).join(', ')}) from stdin`;
    await this.#inTurn(command('copy'), () => this.#client.copyIn(sql, copyText(rows)).then(() => []));
  }

  async *stream(
    sql: string,
    parameters: Parameters,
    { chunkSize, inTransaction, positional }: { chunkSize: number; inTransaction: boolean; positional?: boolean },
  ): AsyncIterable<Row[]> {
    checkChunkSize(chunkSize);
    const cursor = `brackish_cursor_${++this.#cursors}`;
    if (!inTransaction) await this.#command('begin');
    try {
      await this.run(`declare ${cursor} no scroll cursor for ${sql}`, parameters, { facts: command('declare') });
      for (let more = true; more;) {
        const { rows } = await this.run(`fetch ${chunkSize} from ${cursor}`, [], { positional, facts: READ });
        more = rows.length === chunkSize;
        if (rows.length > 0) yield rows;
      }
    } finally {
      // This fails only in a transaction or on a connection that has failed, and that error is the one to report.
      await (inTransaction ? this.#closeCursor(cursor) : this.#command('commit')).catch(ignore);
    }
  }

  cancel(): void {
    if (this.#unfinished === 0 || this.#released) return;
    // What comes next on this connection waits until the server has the request, or it could be hit instead.
    this.#unfinished++;
    this.#queue = this.#stop(this.#queue).finally(() => this.#unfinished--);
  }

  release(broken = false): void {
    // While the pool is closing, `revoke` does this.
    if (this.#ended) return;
    this.#ended = connectionReleased;
    const inTransaction = (this.#client.getTransactionStatus?.() ?? 'I') !== 'I';
    this.#giveBack(broken || this.#broken || this.#unfinished > 0 || inTransaction);
  }

  /** Takes the connection from its holder, because the pool is closing. */
  async revoke(): Promise<void> {
    this.#ended = databaseClosed;
    const isDone = await settlesWithin(CLOSE_GRACE_MS, this.#queue);
    // The server notices a closed connection only when it next writes to it.
    const cancelling = isDone ? undefined : this.#client.requestCancel();
    this.#giveBack(true);
    await cancelling;
  }

  async #stop(statements: Promise<unknown>): Promise<void> {
    for (const deadline = Date.now() + CANCEL_FOR_MS; Date.now() < deadline;) {
      await this.#client.requestCancel();
      if (await settlesWithin(CANCEL_AGAIN_MS, statements)) return;
    }
    this.#client.hangUp();
    await statements;
  }

  #command(verb: string, operand = ''): Promise<Result> {
    return this.run(`${verb} ${operand}`.trim(), [], { facts: command(verb) });
  }

  #inTurn(facts: Facts, send: Send): Promise<Result> {
    const result = this.#unfinished++ === 0 ? this.#send(facts, send) : this.#queue.then(() => this.#send(facts, send));
    this.#queue = result.then(ignore, ignore);
    return result;
  }

  /** The server's own timeout cannot end the wait for a server that is silent. */
  #startDeadline(facts: Facts, onOverdue: () => void): ReturnType<typeof setTimeout> | undefined {
    if (facts.setsTimeout === 'session') this.#client.commandTimeoutMs = undefined;
    this.#hasOwnTimeout ||= facts.setsTimeout !== undefined;
    const { commandTimeoutMs } = this.#client;
    if (!commandTimeoutMs || this.#hasOwnTimeout || (this.isShared && facts.standsAlone)) return undefined;
    const limitMs = commandTimeoutMs * (facts.parts?.length || 1) + ANSWER_MS;
    return limitMs < 2 ** 31 ? setTimeout(onOverdue, limitMs) : undefined;
  }

  async #send(facts: Facts, send: Send): Promise<Result> {
    let isOverdue = false;
    const deadline = this.#startDeadline(facts, () => {
      isOverdue = true;
      this.cancel();
    });
    try {
      if (this.#ended) throw this.#ended();
      const results = await send();
      const last = Array.isArray(results) ? results.at(-1) : results;
      const result: Result = { rows: last?.rows ?? [], affected: last?.rowCount ?? 0 };
      // V8 puts `pg`'s callback in the old generation, from where it would keep these rows until a full collection.
      if (last) last.rows = [];
      if (last?.fields?.some(isBigint)) result.bigints = last.fields.filter(isBigint).map(({ name }) => name);
      if (last?.isUnannounced) result.isUnannounced = true;
      return result;
    } catch (error) {
      if (this.#released && this.#ended) throw this.#ended();
      // The server's last words come before its socket closes, and until then `pg` takes the connection for sound.
      // And a server that refuses to write may no longer be the primary, which a new connection will look for.
      const { code, reason } = classify(error);
      // And an error comes before the word on whether the text has left a transaction open.
      if (code === 'CONNECTION_LOST' || code === 'READ_ONLY' || facts.control === 'whole') this.#broken = true;
      if (!isOverdue || code !== 'CONNECTION_LOST') throw error;
      throw new BrackishError('QUERY_CANCELLED', 'The server gave no answer within command_timeout, and was cut off.', {
        cause: new BrackishError(code, reason, { cause: error }),
      });
    } finally {
      clearTimeout(deadline);
      this.#unfinished--;
    }
  }

  async #closeCursor(cursor: string): Promise<void> {
    // A rollback to a savepoint may have closed it, and closing it twice would abort the transaction.
    const { rows } = await this.run('select 1 from pg_catalog.pg_cursors where name = $1', [cursor], { facts: READ });
    if (rows.length > 0) await this.#command('close', cursor);
  }

  #giveBack(destroy: boolean): void {
    this.#released = true;
    this.#client.release(destroy);
    this.#onRelease();
  }
}

function settlesWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(false), ms);
    void work.finally(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}

function isBigint({ dataTypeID }: { dataTypeID: number }): boolean {
  return dataTypeID === 20;
}

function ignore(): void {}
