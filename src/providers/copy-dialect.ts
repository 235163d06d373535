import type { ForeignKey, Table, TableName } from '../model/schema.ts';
import type { ColumnType } from '../values/column-type.ts';
import type { Hints, Parameters, Result, Row } from './pool.ts';

/** A transaction, as much of it as a copy's SQL needs. */
export interface CopySession {
  run(sql: string, parameters?: Parameters, hints?: Hints): Promise<Result>;
}

/** A foreign key as the database has it, whether the model or a hand-written migration made it. */
export type LiveKey = Pick<ForeignKey, 'columns' | 'references'> & { table: Table };

export interface LiveTable extends TableName {
  columns: string[];
  /** Whether its name alone finds it. */
  isVisible: boolean;
}

/** What copying a database needs from a provider. `src/features/copy/copy.ts` puts the parts in order. */
export interface CopyDialect {
  /** The same for every connection to the database that has this history table. Nothing for one that cannot be shared. */
  identify(session: CopySession, history: TableName): Promise<string | undefined>;
  /** The first step of a transaction: keeps the tables from being altered or, for `write`, from being used at all. */
  hold(session: CopySession, tables: readonly TableName[], intent: 'read' | 'write'): Promise<void>;
  /** Every table that is not the engine's own. */
  tables(session: CopySession): Promise<LiveTable[]>;
  /** A column in a form that reaches JavaScript with nothing lost. */
  select(column: string, type: ColumnType): string;
  /**
   * All rows with positional columns, `size()` at a time. A value that could not be read whole comes as a `Refusal`.
   * What it holds is freed when the transaction ends.
   */
  read(session: CopySession, table: Table, selected: readonly string[], size: () => number): AsyncIterable<Row[]>;
  /** Stops the tables' triggers and foreign keys. A rollback brings them back, and so does `resume`. */
  suspend(session: CopySession, tables: readonly Table[]): Promise<{ keys: LiveKey[]; resume: () => Promise<void> }>;
  /** The highest id that a column's counter has given out; 0 for none. */
  lastId(session: CopySession, table: Table, column: string): Promise<bigint>;
  /** Makes later ids higher than `id` and than every row's, in a way that a rollback undoes. */
  continueAfter(session: CopySession, table: Table, column: string, id: bigint): Promise<void>;
}

export async function rowsOf<T>(session: CopySession, sql: string, parameters?: Parameters): Promise<T[]> {
  return (await session.run(sql, parameters)).rows as T[];
}

/** A select list whose columns are named by their place. */
export function positional(selected: readonly string[]): string {
  return selected.map((expression, at) => `${expression} as "${at}"`).join(', ');
}
