import { raw, type EntityMetadata, type QueryResult } from '@mikro-orm/core';
import { QueryType } from '@mikro-orm/sql';
import { asOperationOf, inTransaction } from '../execution/executor.ts';
import type { Mapping } from '../mapping/mapping.ts';
import type { Table } from '../model/schema.ts';
import type { Row } from '../providers/pool.ts';
import { READ, type Facts } from '../sql/facts.ts';
import { writtenName } from './complete-write.ts';
import type { LogContext } from './connection.ts';
import type { PortableDriver } from './driver.ts';
import { joinedTables } from './hierarchy.ts';
import { ownContext } from './implicit-transaction.ts';
import { clausesOf, type NativeClauses } from './internals.ts';
import type { PortableQueryBuilder } from './query-builder.ts';
import { hasKey, keyList, keysIn, type Key } from './row-keys.ts';

export type Compiled = [sql: string, params: readonly unknown[]];
export type Written = QueryResult & { rows: Row[] };

/** In the logging context of the unit of work's statements. It writes each table of an entity itself, and reads no count of a delete. */
export const BY_FLUSH = Symbol('by a flush');

/** Runs `work` in the caller's transaction, or else in one of its own. */
export function atomically<T>(
  { connection }: PortableDriver,
  given: unknown,
  signal: AbortSignal | undefined,
  work: (context: unknown) => Promise<T>,
): Promise<T> {
  const context = ownContext(given);
  return context
    ? asOperationOf(context, () => work(context))
    : inTransaction(connection.executorOf(undefined), work, { signal });
}

/** The results of several statements as that of one. */
export function combine(results: readonly Written[]): Written {
  const rows = results.flatMap((result) => result.rows);
  const affectedRows = results.reduce((sum, result) => sum + result.affectedRows, 0);
  return { affectedRows, insertId: results[0]?.insertId, row: rows[0], rows } as Written;
}

/** A query builder's statement, and the others that can be made of its clauses. */
export class BuiltStatement {
  readonly driver: PortableDriver;
  readonly mapping: Mapping;
  readonly meta: EntityMetadata;
  readonly clauses: NativeClauses;
  readonly log: LogContext;
  readonly #query: PortableQueryBuilder;
  readonly #compiled: Compiled;
  readonly #extras: readonly unknown[];

  /** `extras` are added only here, because the same builder may also serve as a subquery. */
  constructor(
    driver: PortableDriver,
    query: PortableQueryBuilder,
    compiled: Compiled,
    extras: readonly unknown[],
    log: LogContext,
  ) {
    this.driver = driver;
    this.mapping = driver.mapping;
    this.meta = query.mainAlias.meta;
    this.clauses = clausesOf(query.getNativeQuery());
    this.log = log;
    this.#query = query;
    this.#compiled = compiled;
    this.#extras = extras;
  }

  get isByFlush(): boolean {
    return BY_FLUSH in this.log;
  }

  /** The name that the statement's conditions and values know its table by. */
  get alias(): string {
    return this.mapping.provider.quote(writtenName(this.#query.state));
  }

  /** Where a query finds the rows that an update or a delete is about. */
  get source(): NativeClauses['tableName'] {
    return this.meta.tptParent ? `${joinedTables(this.mapping, this.meta)} as ${this.alias}` : this.clauses.tableName;
  }

  /** What the statement returns, with its extra columns. */
  get outputs(): unknown[] {
    const own = this.#query.type === QueryType.SELECT ? this.clauses.select : this.clauses.returning;
    return [...(own ?? []), ...this.#extras];
  }

  /** The statement with some clauses replaced. */
  compile(changes?: NativeClauses, type?: QueryType): Compiled {
    if (this.#extras.length === 0 && !changes) return this.#compiled;
    const native = this.#query.getNativeQuery();
    const typed = native as unknown as { type: QueryType };
    const list = this.#query.type === QueryType.SELECT ? 'select' : 'returning';
    const replaced = { ...(this.#extras.length > 0 && { [list]: this.outputs }), ...changes };
    const original = Object.keys(replaced).map((name) => [name, this.clauses[name as keyof NativeClauses]]);
    const originalType = typed.type;
    // A builder writes every statement's values into one array, which the query builder has kept too.
    const shared = this.#compiled[1] as unknown[];
    const kept = [...shared];
    Object.assign(this.clauses, replaced);
    typed.type = type ?? originalType;
    try {
      const { sql, params } = native.compile();
      return [sql, [...params]];
    } finally {
      Object.assign(this.clauses, Object.fromEntries(original));
      typed.type = originalType;
      shared.length = 0;
      for (const param of kept) shared.push(param);
    }
  }

  run(context: unknown, changes?: NativeClauses, log?: LogContext): Promise<Written> {
    // A statement with no facts holds SQL of the user's, which may write other tables too.
    const own = log ? { ...this.log, ...log, facts: this.log.facts && (log.facts ?? this.log.facts) } : this.log;
    return this.driver.connection.execute<Written>(...this.compile(changes), 'run', context, own);
  }

  /** Runs other SQL on this statement's behalf. */
  runOther(context: unknown, sql: string, facts: Facts): Promise<Written> {
    return this.driver.connection.execute<Written>(sql, [], 'run', context, { ...this.log, facts });
  }

  /** Selects from the rows that an update or a delete matches. */
  select(context: unknown, select: unknown[], changes?: NativeClauses): Promise<Row[]> {
    const clauses = {
      select,
      tableName: this.source,
      returning: undefined,
      orderBy: undefined,
      limit: undefined,
      offset: undefined,
    };
    const compiled = this.compile({ ...clauses, ...changes }, QueryType.SELECT);
    return this.driver.connection.execute(...compiled, 'all', context, { ...this.log, facts: this.log.facts && READ });
  }

  /** The keys of the rows that an update or a delete matches, which stay as they are until the transaction ends. */
  async lockKeys(context: unknown, table: Table): Promise<Key[]> {
    const { provider } = this.mapping;
    const rows = await this.select(context, [raw(keyList(provider, table))], { wrap: ['', provider.writes.lockRows] });
    return keysIn(rows, table);
  }

  /** What the statement would return for the rows with these keys, read from all their tables. */
  async outputsOf(context: unknown, table: Table, keys: readonly Key[]): Promise<Row[]> {
    if (this.outputs.length === 0) return [];
    return this.select(context, this.outputs, {
      where: { sql: hasKey(this.mapping.provider, table, keys), params: [] },
    });
  }

  /** The clauses that turn the statement to the matching rows of another of its entity's tables. */
  turnedTo(table: Table): NativeClauses {
    const { provider } = this.mapping;
    const { sql = '', params = [] } = this.clauses.where ?? {};
    const key = table.primaryKey.columns.map((name) => provider.quote(name)).join(', ');
    // The lock makes Postgres test the condition again on a row that it had to wait for.
    const matching = `select ${key} from ${this.source as string}${sql.trim() && ` where ${sql}`}${provider.writes.lockRows}`;
    return {
      tableName: `${provider.tableSql(table)} as ${this.alias}`,
      where: { sql: `(${key}) in (${matching})`, params },
    };
  }
}
