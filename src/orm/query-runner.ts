import { Utils, type LoggingOptions } from '@mikro-orm/core';
import { QueryType } from '@mikro-orm/sql';
import { asOperationOf, type RunOptions } from '../execution/executor.ts';
import type { Row } from '../providers/pool.ts';
import type { Reading } from '../queries/outputs.ts';
import { RowWriter, splitAtRepeats } from '../queries/row-writer.ts';
import { ADVANCE_IDS } from '../sql/facts.ts';
import { atomically, BuiltStatement, combine, type Compiled, type Written } from './built-statement.ts';
import { ConflictTarget } from './conflict-target.ts';
import type { LogContext } from './connection.ts';
import { runDelete } from './delete.ts';
import type { PortableDriver } from './driver.ts';
import { updateHierarchy } from './hierarchy-update.ts';
import { clausesOf } from './internals.ts';
import type { PortableQueryBuilder } from './query-builder.ts';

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
    const statement = this.#statement([sql, params], { ...log, mayBind: !onConflict && !this.#query.state.indexHint });
    const { type } = this.#query;
    const result = await (data
      ? asOperationOf(context, () => this.#write(statement, Utils.asArray<Row>(data), context))
      : type === QueryType.DELETE || type === QueryType.TRUNCATE
        ? runDelete(statement, context)
        : statement.run(context));
    const { read } = this.#reading;
    if (read) for (const row of result.rows) read(row);
    if (type === QueryType.COUNT) for (const row of result.rows) row.count = Number(row.count);
    if (method !== 'run') return method === 'all' ? result.rows : result.rows[0];
    return { ...result, insertId: type === QueryType.INSERT ? this.#insertId(result) : undefined };
  }

  async *stream(
    sql: string,
    params: readonly unknown[],
    context: unknown,
    log?: LoggingOptions,
    chunkSize?: number,
  ): AsyncIterableIterator<Row> {
    // A write may take several statements.
    if (this.#query.type !== QueryType.SELECT && this.#query.type !== QueryType.COUNT)
      return yield* (await this.execute(sql, params, 'all', context, log)) as Row[];
    const statement = this.#statement([sql, params], log);
    const rows = this.#driver.connection.stream<Row>(...statement.compile(), context, statement.log, chunkSize);
    for await (const row of rows) {
      this.#reading.read?.(row);
      yield row;
    }
  }

  #statement(compiled: Compiled, log: LogContext | undefined): BuiltStatement {
    const own = { ...log, read: this.#read, facts: this.#query.facts() };
    return new BuiltStatement(this.#driver, this.#query, compiled, this.#reading.extras, own);
  }

  /** The key that the insert returned, or else the number that its last row gave as one. */
  #insertId({ rows }: Written): unknown {
    const { mainAlias, state } = this.#query;
    const [key, ...others] = mainAlias.meta.getPrimaryProps().flatMap((prop) => prop.fieldNames);
    if (key === undefined || others.length > 0) return undefined;
    if (rows[0]?.[key] !== undefined || state.onConflict) return rows[0]?.[key];
    const given = Utils.asArray<Row>(state.data).at(-1)?.[key];
    return typeof given === 'number' ? given : undefined;
  }

  async #write(statement: BuiltStatement, rows: Row[], context: unknown): Promise<Written> {
    const { mapping, meta, log } = statement;
    const isInsert = this.#query.type === QueryType.INSERT;
    const advance = new RowWriter(mapping, isInsert || !meta.tptParent ? meta : meta.root).advanceIds(rows, isInsert);
    if (advance) await statement.runOther(context, advance, ADVANCE_IDS);
    if (!isInsert && meta.tptParent) return updateHierarchy(statement, context);

    const { fields, merge } = statement.clauses.onConflict ?? {};
    const columns = fields instanceof ConflictTarget ? fields.columns : Array.isArray(fields) ? fields : undefined;
    const runs = merge ? splitAtRepeats(rows, columns) : [];
    if (runs.length <= 1) return statement.run(context);
    return atomically(this.#driver, context, log.signal, async (transaction) => {
      const results: Written[] = [];
      for (const data of runs) results.push(await statement.run(transaction, { data }));
      return combine(results);
    });
  }
}
