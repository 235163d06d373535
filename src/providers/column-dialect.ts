import type { Index, IndexKey, TableName, Trigger } from '../model/schema.ts';
import type { ColumnType, Stored } from '../values/column-type.ts';
import type { ExpressionDialect } from './expression-dialect.ts';

export interface OwnIndex extends Index {
  keys: (IndexKey & { collation?: string; nulls?: string })[];
}

/** The SQL that makes a provider's columns behave as their portable types say. */
export interface ColumnDialect {
  /** A constant, as it follows `default`. */
  constant(value: Stored): string;
  /** Defaults that the database computes. */
  now(precision: number): string;
  readonly today: string;
  readonly randomUuid: string;
  /** What a row of an insert says for a column that it leaves out, given the column's default. */
  omitted(columnDefault: string | undefined): string;
  /** Fits the result of a SQL expression to the column that it is written to, where the engine would not. */
  assign(expression: string, type: ColumnType): string;
  /** A column as a number in the model's own SQL, where its storage is not one. */
  asNumber(column: string, type: ColumnType): string;
  /** A condition that holds a column to its type where neither the engine nor a codec can. */
  guard(column: string, type: ColumnType, autoincrement: boolean): string | undefined;
  /** A condition that holds every element of an array to the given literals, if the engine can check that. */
  elementsIn(column: string, literals: readonly string[]): string | undefined;
  /** What to select for the sum of a `numeric` column: stored values, with commas between them, that add up to it. */
  addends(column: string): string;
  /** The names that the engine keeps for columns of its own. */
  readonly reserved: readonly string[];
  readonly expressions: ExpressionDialect;
  /** The statement of an index with what only this engine has, or nothing if it lacks that too. */
  ownIndex(table: TableName, index: OwnIndex, method: string | undefined): string | undefined;
  /** What makes a unique index wait as its `deferrable` says. */
  deferUnique(table: TableName, index: Index): { index: Index; trigger?: Trigger };
  /** Whether every index already ends in a table's generated key. */
  readonly indexesEndInRowId: boolean;
  /** The statement that keeps generated ids above `id`, which is about to be written by hand. */
  advanceIds(table: TableName, column: string, id: string, alsoGenerating: boolean): string | undefined;
}
