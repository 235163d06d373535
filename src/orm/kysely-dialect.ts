import type { CompiledQuery, DatabaseConnection, Dialect, Driver, QueryResult, TransactionSettings } from 'kysely';
import type { Executor, Transaction } from '../execution/executor.ts';
import { parameterOf } from '../execution/parameters.ts';
import type { Parameters, Result, Row } from '../providers/pool.ts';
import type { Provider } from '../providers/provider.ts';
import type { BeginOptions } from '../providers/transaction-dialect.ts';
import { ADVANCE_IDS, type Facts } from '../sql/facts.ts';

/** What a query needs besides being run. */
export interface Handling {
  before: readonly string[];
  facts: Facts | undefined;
  read(result: Result): Row[];
}

interface Setting {
  provider: Provider;
  signal: AbortSignal | undefined;
  handlingOf(query: CompiledQuery): Handling | undefined;
}

/** What Kysely takes for a connection: an executor, and the transaction that Kysely has begun on it. */
class ExecutorConnection implements DatabaseConnection {
  transaction: Transaction | undefined;
  readonly executor: Executor;
  readonly #setting: Setting;

  constructor(setting: Setting, executor: Executor) {
    this.#setting = setting;
    this.executor = executor;
  }

  async executeQuery<R>(
    query: CompiledQuery,
    { signal = this.#setting.signal }: { signal?: AbortSignal } = {},
  ): Promise<QueryResult<R>> {
    const [executor, handling] = [this.transaction ?? this.executor, this.#setting.handlingOf(query)];
    for (const sql of handling?.before ?? []) await executor.run(sql, [], { signal, facts: ADVANCE_IDS });
    // A query in the model's terms gives the same on both providers, and Postgres has no `insertId`.
    const options = { signal, facts: handling?.facts, wantsInsertId: !handling };
    const result = await executor.run(query.sql, this.#parameters(query), options);
    const rows = (handling ? handling.read(result) : result.rows) as R[];
    const { insertId } = result;
    return { rows, numAffectedRows: BigInt(result.affected), ...(insertId !== undefined && { insertId }) };
  }

  async *streamQuery<R>(query: CompiledQuery, chunkSize = 100): AsyncIterableIterator<QueryResult<R>> {
    const [executor, handling] = [this.transaction ?? this.executor, this.#setting.handlingOf(query)];
    for await (const rows of executor.stream(query.sql, this.#parameters(query), chunkSize, {
      signal: this.#setting.signal,
      facts: handling?.facts,
    })) {
      yield { rows: (handling ? handling.read({ rows, affected: rows.length }) : rows) as R[] };
    }
  }

  #parameters({ parameters }: CompiledQuery): Parameters {
    return parameters.map((value) => parameterOf(this.#setting.provider, value ?? null));
  }
}

export function kyselyDialect(
  provider: Provider,
  executorNow: () => Executor,
  signal?: AbortSignal,
  handlingOf: Setting['handlingOf'] = () => undefined,
): Dialect {
  const end = async (connection: ExecutorConnection, how: 'commit' | 'rollback'): Promise<void> => {
    const { transaction } = connection;
    connection.transaction = undefined;
    await transaction?.[how]();
  };
  const driver: Driver = {
    init: () => Promise.resolve(),
    acquireConnection: () => Promise.resolve(new ExecutorConnection({ provider, signal, handlingOf }, executorNow())),
    async beginTransaction(connection: ExecutorConnection, { isolationLevel, accessMode }: TransactionSettings) {
      connection.transaction = await connection.executor.begin({
        signal,
        isolationLevel,
        readOnly: accessMode === 'read only',
      } as BeginOptions);
    },
    commitTransaction: (connection: ExecutorConnection) => end(connection, 'commit'),
    rollbackTransaction: (connection: ExecutorConnection) => end(connection, 'rollback'),
    releaseConnection: (connection: ExecutorConnection) => end(connection, 'rollback'),
    destroy: () => Promise.resolve(),
  };
  return { ...provider.kysely, createDriver: () => driver };
}
