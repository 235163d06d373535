import type { CompiledQuery, DatabaseConnection, Dialect, Driver, QueryResult, TransactionSettings } from 'kysely';
import type { Parameters } from '../../providers/pool.ts';
import type { Provider } from '../../providers/provider.ts';
import type { BeginOptions } from '../../providers/transaction-dialect.ts';
import type { Executor, Transaction } from '../executor.ts';
import { storeUntyped } from './format-query.ts';

/** What Kysely takes for a connection: an executor, and the transaction that Kysely has begun on it. */
class ExecutorConnection implements DatabaseConnection {
  transaction: Transaction | undefined;
  readonly executor: Executor;
  readonly #provider: Provider;

  constructor(provider: Provider, executor: Executor) {
    this.#provider = provider;
    this.executor = executor;
  }

  async executeQuery<R>(query: CompiledQuery): Promise<QueryResult<R>> {
    const { rows, affected } = await (this.transaction ?? this.executor).run(query.sql, this.#parameters(query));
    return { rows: rows as R[], numAffectedRows: BigInt(affected) };
  }

  async *streamQuery<R>(query: CompiledQuery, chunkSize = 100): AsyncIterableIterator<QueryResult<R>> {
    for await (const rows of (this.transaction ?? this.executor).stream(
      query.sql,
      this.#parameters(query),
      chunkSize,
    )) {
      yield { rows: rows as R[] };
    }
  }

  #parameters({ parameters }: CompiledQuery): Parameters {
    return parameters.map((value) =>
      value === null || value === undefined ? null : storeUntyped(this.#provider, value),
    );
  }
}

export function kyselyDialect(provider: Provider, executor: Executor): Dialect {
  const end = async (connection: ExecutorConnection, how: 'commit' | 'rollback'): Promise<void> => {
    const { transaction } = connection;
    connection.transaction = undefined;
    await transaction?.[how]();
  };
  const driver: Driver = {
    init: () => Promise.resolve(),
    acquireConnection: () => Promise.resolve(new ExecutorConnection(provider, executor)),
    async beginTransaction(connection: ExecutorConnection, { isolationLevel, accessMode }: TransactionSettings) {
      connection.transaction = await executor.begin({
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
