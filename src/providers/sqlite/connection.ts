import { BrackishError } from '../../errors.ts';
import type { Table } from '../../model/schema.ts';
import { factsOf, writing, type Facts } from '../../sql/facts.ts';
import { splitStatements } from '../../sql/statements.ts';
import { checkChunkSize, databaseClosed, connectionReleased } from '../pool-errors.ts';
import type { StatementOptions, Connection, Parameters, Result, Row } from '../pool.ts';
import { asClash } from './deferred-unique.ts';
import { deleteAtAnyDepth } from './deep-delete.ts';
import type { SqliteClient } from './driver.ts';
import { insertsOf } from './load.ts';
import { syntax } from './syntax.ts';
import { vacuumInto } from './whole-file.ts';

/** One caller's hold on a SQLite connection. */
export class SqliteConnection implements Connection {
  readonly #client: SqliteClient;
  readonly #giveBack: (broken: boolean) => void;
  /** Statements and streams that have not finished. */
  #unfinished = 0;
  #isCancelled = false;
  #ended: (() => Error) | undefined;

  constructor(client: SqliteClient, giveBack: (broken: boolean) => void) {
    this.#client = client;
    this.#giveBack = giveBack;
  }

  async run(sql: string, parameters: Parameters = [], options?: StatementOptions): Promise<Result> {
    this.#assertHeld();
    const facts = options?.facts ?? factsOf(sql, syntax);
    this.#unfinished++;
    this.#isCancelled = false;
    try {
      if (!facts.parts) return await this.#runOne(sql, facts, parameters, options);
      return await this.#runParts(facts, parameters, options);
    } catch (error) {
      if (this.#ended) throw this.#ended();
      throw await asClash(error, {
        facts,
        inTransaction: this.#client.inTransaction,
        run: (own) => (this.#ended ? Promise.reject(this.#ended()) : this.#client.run(own, [])),
        runAgain: () => (this.#ended ? Promise.reject(this.#ended()) : this.#client.run(sql, parameters, options)),
      });
    } finally {
      this.#unfinished--;
    }
  }

  async load(table: Table, columns: readonly string[], rows: Iterable<Parameters>): Promise<void> {
    const hints = { facts: writing('insert', table), typed: table.columns.every(({ type }) => type.kind !== 'raw') };
    for (const [sql, parameters] of insertsOf(table, columns, rows)) await this.run(sql, parameters, hints);
  }

  async *stream(
    sql: string,
    parameters: Parameters,
    { chunkSize, inTransaction }: { chunkSize: number; inTransaction: boolean },
  ): AsyncIterable<Row[]> {
    checkChunkSize(chunkSize);
    this.#assertHeld();
    // A running query may or may not see what its own connection writes meanwhile, so it is read to its end first.
    const chunks = inTransaction
      ? inChunks((await this.run(sql, parameters)).rows, chunkSize)
      : this.#client.iterate(sql, parameters, chunkSize);
    if (!inTransaction) this.#unfinished++;
    try {
      for await (const chunk of chunks) {
        yield chunk;
        this.#assertHeld();
      }
    } finally {
      if (!inTransaction) this.#unfinished--;
    }
  }

  /** Writes what a reading connection sees to a new file. */
  async copyTo(path: string): Promise<void> {
    this.#assertHeld();
    this.#unfinished++;
    try {
      if (!(await this.#client.copyInSteps?.(path))) {
        // SQLite takes this for a write.
        await this.#runIfHeld('pragma query_only = off', []);
        await vacuumInto(this.#client, path).finally(() => this.#runIfHeld('pragma query_only = on', []));
      }
    } catch (error) {
      throw this.#ended ? this.#ended() : error;
    } finally {
      this.#unfinished--;
    }
  }

  cancel(): void {
    this.#isCancelled = true;
    if (!this.#ended) this.#client.stopWaiting?.();
  }

  release(broken = false): void {
    this.#end(connectionReleased, broken || this.#unfinished > 0);
  }

  /** Takes the connection from its holder, because the pool is closing. */
  revoke(): void {
    this.#end(databaseClosed, true);
  }

  #runOne(sql: string, facts: Facts, parameters: Parameters, options: StatementOptions | undefined): Promise<Result> {
    const verb = rowVerbOf(sql, facts);
    if (verb === 'delete' && !options?.isShallow) {
      const client = { run: this.#runIfHeld.bind(this), inTransaction: this.#client.inTransaction };
      return deleteAtAnyDepth(client, facts.writes[0]?.name ?? '', () => this.#runIfHeld(sql, parameters, options));
    }
    const running = this.#client.run(sql, parameters, options);
    return verb === 'insert' && options?.wantsInsertId ? running.then((result) => this.#withInsertId(result)) : running;
  }

  /** Between two statements the connection may have been taken back, and lent to another caller. */
  async #runIfHeld(sql: string, parameters: Parameters, options?: StatementOptions): Promise<Result> {
    this.#assertHeld();
    return this.#client.run(sql, parameters, options);
  }

  /** Asked of SQLite, since the phone drivers would round an id of more than 53 bits. */
  async #withInsertId(result: Result): Promise<Result> {
    if (result.affected === 0 || result.rows.length > 0) return result;
    // The rows are stored by now, so a failure here must not say that they are not.
    const asked = await this.#runIfHeld('select cast(last_insert_rowid() as text) as id', []).catch(() => undefined);
    return asked ? { ...result, insertId: BigInt(asked.rows[0]?.id as string) } : result;
  }

  /** Postgres runs the statements of one text as one transaction, so SQLite does too. */
  async #runParts(facts: Facts, parameters: Parameters, options: StatementOptions | undefined): Promise<Result> {
    const { parts = [] } = facts;
    if (parts.length > 1 && parameters.length > 0) {
      throw new BrackishError('QUERY_INVALID', 'SQL with bound values must be one statement. Run each by itself.');
    }
    const isWrapped =
      parts.length > 1 &&
      facts.writes.length > 0 &&
      !facts.control &&
      !facts.standsAlone &&
      !this.#client.inTransaction;
    if (isWrapped) await this.#client.run('begin immediate', []);
    let result: Result = { rows: [], affected: 0 };
    try {
      for (const statement of parts) {
        this.#assertHeld();
        if (this.#isCancelled) throw new BrackishError('QUERY_CANCELLED', 'The statements were cancelled.');
        result = await this.#runOne(statement, factsOf(statement, syntax), parameters, options);
      }
      if (isWrapped) await this.#client.run('commit', []);
    } catch (error) {
      // If this fails too, the connection is closed when it is given back.
      if (isWrapped) await this.#client.run('rollback', []).catch(() => undefined);
      throw error;
    }
    return result;
  }

  #end(error: () => Error, broken: boolean): void {
    if (this.#ended) return;
    this.#ended = error;
    this.#giveBack(broken || this.#client.inTransaction === true);
  }

  #assertHeld(): void {
    if (this.#ended) throw this.#ended();
  }
}

/** What a statement does to rows, past a `with`. A `replace` counts as an insert. */
function rowVerbOf(sql: string, { verb, kind }: Facts): string {
  if (verb !== 'with' || kind !== 'write') return verb === 'replace' ? 'insert' : verb;
  const words = splitStatements(sql, syntax)[0]?.words ?? [];
  return words.includes('into') ? 'insert' : words.includes('delete') ? 'delete' : 'update';
}

export function* inChunks(rows: Row[], size: number): Iterable<Row[]> {
  for (let start = 0; start < rows.length; start += size) yield rows.slice(start, start + size);
}
