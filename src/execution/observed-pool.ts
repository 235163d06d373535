import { isBrackishError, type ErrorCode } from '../errors.ts';
import type { Connection, Parameters, Pool } from '../providers/pool.ts';
import type { Provider } from '../providers/provider.ts';
import { Scanner, type Syntax } from '../sql/scanner.ts';

/** One statement that has ended. */
export interface QueryEvent {
  /** With `?` for each value and without comments, unless `queryValues` is set. */
  sql: string;
  /** Without the wait for a connection. For a stream, the time spent in the database. */
  durationMs: number;
  /** How many it read or changed. */
  rows: number;
  /** Set if it failed. */
  code?: ErrorCode;
  /** The bound values, if `queryValues` is set. */
  parameters?: readonly unknown[];
}

export interface ObserveOptions {
  /** Is called after each statement. What it throws is ignored. */
  onQuery?: ((event: QueryEvent) => unknown) | undefined;
  /** True gives `onQuery` the values too, which may be your users' personal data. */
  queryValues?: boolean | undefined;
}

/** The pool, with each statement of its connections told to `onQuery`. */
export function observedPool(pool: Pool, provider: Provider, { onQuery, queryValues }: ObserveOptions): Pool {
  if (!onQuery) return pool;
  const report: Report = (sql, parameters, durationMs, rows, failure) => {
    const event: QueryEvent = { sql: queryValues ? sql : withoutValues(sql, provider.syntax), durationMs, rows };
    if (failure) event.code = (isBrackishError(failure.error) ? failure.error : provider.classify(failure.error)).code;
    if (queryValues) event.parameters = parameters;
    (async () => onQuery(event))().catch(() => undefined);
  };
  return {
    lockTimeoutMs: pool.lockTimeoutMs,
    readOnly: pool.readOnly,
    keepsStatements: pool.keepsStatements,
    backups: pool.backups,
    acquire: async (intent, waiter, signal) =>
      observedConnection(await pool.acquire(intent, waiter, signal), provider, report),
    listen: pool.listen?.bind(pool),
    counters: () => pool.counters(),
    close: () => pool.close(),
  };
}

type Report = (
  sql: string,
  parameters: Parameters,
  durationMs: number,
  rows: number,
  failure?: { error: unknown },
) => void;

function observedConnection(connection: Connection, provider: Provider, report: Report): Connection {
  const timed = async <T>(
    sql: string,
    parameters: Parameters,
    work: () => Promise<T>,
    rowsOf: (result: T) => number,
  ): Promise<T> => {
    const start = performance.now();
    try {
      const result = await work();
      report(sql, parameters, performance.now() - start, rowsOf(result));
      return result;
    } catch (error) {
      report(sql, parameters, performance.now() - start, 0, { error });
      throw error;
    }
  };
  return {
    isShared: connection.isShared,
    run: (sql, parameters = [], options) =>
      timed(
        sql,
        parameters,
        () => connection.run(sql, parameters, options),
        ({ affected }) => affected,
      ),
    load(table, columns, rows) {
      let count = 0;
      function* counted(): Iterable<Parameters> {
        for (const row of rows) {
          count++;
          yield row;
        }
      }
      const sql = `copy ${provider.tableSql(table)} (${columns.map((column) => provider.quote(column)).join(', ')})`;
      return timed(
        sql,
        [],
        () => connection.load(table, columns, counted()),
        () => count,
      );
    },
    async *stream(sql, parameters, options) {
      let [durationMs, count, start] = [0, 0, performance.now() as number | undefined];
      let failure: { error: unknown } | undefined;
      const elapsed = (): number => (start === undefined ? 0 : performance.now() - start);
      try {
        for await (const rows of connection.stream(sql, parameters, options)) {
          [durationMs, count, start] = [durationMs + elapsed(), count + rows.length, undefined];
          yield rows;
          start = performance.now();
        }
      } catch (error) {
        failure = { error };
        throw error;
      } finally {
        report(sql, parameters, durationMs + elapsed(), count, failure);
      }
    },
    cancel: () => connection.cancel(),
    release: (broken) => connection.release(broken),
  };
}

/** MikroORM writes values into its SQL, so they have to be taken out again. */
function withoutValues(sql: string, syntax: Syntax): string {
  let text = '';
  for (const scanner = new Scanner(sql, syntax); scanner.next();) {
    const { kind, text: token } = scanner;
    const isSign = token === '-' && /\d/.test(sql.charAt(scanner.end));
    if (kind === 'comment' || isSign) continue;
    text +=
      kind === 'string' || kind === 'number' || kind === 'unclosed' || /^(true|false)$/i.test(token) ? '?' : token;
  }
  return text;
}
