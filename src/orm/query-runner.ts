import { Utils, type LoggingOptions, type QueryResult } from '@mikro-orm/core';
import { QueryType } from '@mikro-orm/sql';
import { asOperationOf, inTransaction, type RunOptions } from '../execution/executor.ts';
import type { Row } from '../providers/pool.ts';
import type { Reading } from '../queries/outputs.ts';
import { RowWriter, splitAtRepeats } from '../queries/row-writer.ts';
import { ADVANCE_IDS } from '../sql/facts.ts';
import type { LogContext } from './connection.ts';
import type { PortableDriver } from './driver.ts';
import { clausesOf, type NativeClauses } from './internals.ts';
import type { PortableQueryBuilder } from './query-builder.ts';

type Compiled = [sql: string, params: readonly unknown[]];
type Written = QueryResult & { rows: Row[] };

/** What a query builder takes for its connection: it runs that one query, and gives its rows their checked values. */
export class QueryRunner {
  readonly #driver: PortableDriver;
  readonly #query: PortableQueryBuilder;
  readonly #reading: Reading;
  readonly #read: RunOptions['read'];

  constructor(driver: PortableDriver, query: PortableQueryBuilder, read: RunOptions['read']) {
    this.#read = read;
    this.#driver = driver;
    this.#query = query;
    query.getNativeQuery();
    this.#reading = query.reading();
  }

  async execute(
    sql: string,
    params: readonly unknown[],
    method: 'all' | 'get' | 'run',
    context: unknown,
    log?: LoggingOptions,
  ): Promise<unknown> {
    const { data, onConflict } = clausesOf(this.#query.getNativeQuery());
    // Either may name a partial index, which has to fit the statement before any value is bound.
    const own = {
      ...log,
      read: this.#read,
      facts: this.#query.facts(),
      mayBind: !onConflict && !this.#query.state.indexHint,
    };
    const result = data
      ? await asOperationOf(context, () => this.#write([sql, params], Utils.asArray<Row>(data), context, own))
      : await this.#driver.connection.execute<Written>(...this.#compile([sql, params]), 'run', context, own);
    const { read } = this.#reading;
    if (read) for (const row of result.rows) read(row);
    if (this.#query.type === QueryType.COUNT) for (const row of result.rows) row.count = Number(row.count);
    if (method !== 'run') return method === 'all' ? result.rows : result.rows[0];
    const [key, ...others] = this.#query.mainAlias.meta.getPrimaryProps().flatMap((prop) => prop.fieldNames);
    const hasId = this.#query.type === QueryType.INSERT && key !== undefined && others.length === 0;
    return { ...result, insertId: hasId ? (result.rows[0]?.[key] as unknown) : undefined };
  }

  async *stream(
    sql: string,
    params: readonly unknown[],
    context: unknown,
    log?: LoggingOptions,
    chunkSize?: number,
  ): AsyncIterableIterator<Row> {
    for await (const row of this.#driver.connection.stream<Row>(
      ...this.#compile([sql, params]),
      context,
      { ...log, read: this.#read, facts: this.#query.facts() },
      chunkSize,
    )) {
      this.#reading.read?.(row);
      yield row;
    }
  }

  async #write(compiled: Compiled, rows: Row[], context: unknown, log: LogContext): Promise<Written> {
    const { connection, mapping } = this.#driver;
    const advance = new RowWriter(mapping, this.#query.mainAlias.meta).advanceIds(
      rows,
      this.#query.type === QueryType.INSERT,
    );
    if (advance) await connection.execute(advance, [], 'run', context, { ...log, facts: ADVANCE_IDS });

    const { onConflict } = clausesOf(this.#query.getNativeQuery());
    const runs = onConflict?.merge
      ? splitAtRepeats(rows, Array.isArray(onConflict.fields) ? onConflict.fields : undefined)
      : [];
    if (runs.length <= 1) return connection.execute<Written>(...this.#compile(compiled), 'run', context, log);

    const writeRuns = async (executor: unknown): Promise<Written> => {
      const results: Written[] = [];
      for (const data of runs)
        results.push(await connection.execute<Written>(...this.#compile(compiled, { data }), 'run', executor, log));
      const all = results.flatMap((result) => result.rows);
      return {
        affectedRows: results.reduce((sum, { affectedRows }) => sum + affectedRows, 0),
        row: all[0],
        rows: all,
      } as Written;
    };
    return context
      ? writeRuns(context)
      : inTransaction(connection.executorOf(context), writeRuns, { signal: log.signal });
  }

  /** The extra columns are added only here, because the same builder may also serve as a subquery. */
  #compile(compiled: Compiled, changes: NativeClauses = {}): Compiled {
    const { extras } = this.#reading;
    if (extras.length === 0 && !changes.data) return compiled;
    const native = this.#query.getNativeQuery();
    const clauses = clausesOf(native);
    const original = { ...clauses };
    const list = this.#query.type === QueryType.SELECT ? 'select' : 'returning';
    Object.assign(clauses, changes, extras.length > 0 && { [list]: [...(clauses[list] ?? []), ...extras] });
    // A builder writes every statement's values into one array, which the query builder has kept too.
    const kept = [...compiled[1]];
    const { sql, params } = native.compile();
    const result: Compiled = [sql, [...params]];
    Object.assign(clauses, original);
    params.length = 0;
    for (const param of kept) params.push(param);
    return result;
  }
}
