import type { Table } from '../model/schema.ts';
import type { ArrayType, ColumnType, DecimalType, IntegerType, ScalarType, Stored } from '../values/column-type.ts';
import type { PatternStep } from '../values/pattern.ts';

/** Adds a value to the statement and gives its placeholder. Call it in the order of the text, once for each use. */
export type Bind = (value: Stored, type?: ColumnType) => string;

export type ArrayOperator = '$contains' | '$contained' | '$overlap';

/** The SQL in which engines differ when they filter, order and read. */
export interface QueryDialect {
  /** An expression that sorts as the values do. It is `expression` itself wherever the storage already does. */
  orderKey(expression: string, type: ColumnType): string;
  /** Text that is not a column of the model's, made to compare by code point. */
  byCodePoint(expression: string): string;
  /** The least or greatest of a group's order keys, as something that sorts the same way. */
  extremeKey(which: 'min' | 'max', orderKey: string, type: ColumnType): string;
  /** How a value of a type that only the engine knows goes to JavaScript as text, and back, and loses nothing. */
  readonly untyped: {
    select(expression: string): string;
    read(selected: string): string;
    store(text: string): Stored;
  };
  /** Whether a select can lock its rows. An engine with one writer at a time has no need to. */
  readonly locksRows: boolean;
  /** How many tables the relations of one `find` may join, where the engine has a limit. */
  readonly maxPopulatedTables?: number;
  /** What names a table even where a common table expression has its name, if the table's own name cannot. */
  readonly tableQualifier?: string;
  /** The least or greatest of a group's values, in the form that the column's own values come in. */
  extreme(which: 'min' | 'max', expression: string, type: ScalarType): string;
  /** A group's exact sum in units of its scale: each part gives an integer as text, to be multiplied by its weight. */
  sum(expression: string, type: IntegerType | DecimalType): { sql: string; weight: bigint }[];
  /** A group's values as text that loses nothing, with commas between. */
  listDoubles(expression: string): string;
  /** Whether the engine, left alone, sorts null before every value. */
  readonly nullsSortFirst: boolean;
  /** Whether a `select distinct` can be ordered by what it does not select only as `distinct on`. */
  readonly ordersByDistinctOn?: boolean;
  /** The limit to write when there is only an offset, if the engine needs one. */
  readonly noLimit?: number;
  matches(expression: string, pattern: readonly PatternStep[], bind: Bind): string;
  /** The operator and pattern that stand for `like` in the model's own SQL. */
  like(pattern: readonly PatternStep[]): [operator: string, pattern: string];
  /** The engine's own regular expressions or full-text search, for a query that was written for this provider. */
  unportable(expression: string, operator: '$re' | '$fulltext', operand: string | RegExp, bind: Bind): string;
  compareArrays(expression: string, operator: ArrayOperator, array: Stored, type: ArrayType, bind: Bind): string;
  /** An expression that carries a column to JavaScript whole, where the column itself might not arrive so. */
  exact(expression: string, type: ColumnType): string | undefined;
  /** The placeholder of a statement's parameter. `position` is from 1. */
  readonly placeholder: (position: number, type?: ColumnType) => string;
  /** Whether a placeholder names its parameter, and so can come up twice. */
  readonly numbersParameters: boolean;
  /** A column as the model's type, where a statement that the engine has prepared would otherwise follow the table's. */
  typed(expression: string, type: ColumnType): string;
  /** A placeholder that means what the value's literal would mean there. Nothing where only a literal can stand. */
  inPlaceOfLiteral(position: number, value: string | Uint8Array, around: Surroundings): string | undefined;
  /** How an upsert tells inserted rows from updated ones. A provider has one of the two. */
  readonly upserts: {
    /** For `returning`: true for a row that is new. */
    wasInserted?: string;
    /** What tells a table's rows apart, to compare with those that were there before. */
    rowIdentity?: (table: Table) => string;
  };
}

const GROUP = 32;

/** Joins conditions as a shallow tree: SQLite refuses an expression that is more than 1,000 operators deep. */
export function joinConditions(operator: 'and' | 'or', conditions: readonly string[]): string {
  if (conditions.length <= 1) return conditions[0] ?? (operator === 'and' ? '1 = 1' : '1 = 0');
  if (conditions.length <= GROUP) return `(${conditions.join(` ${operator} `)})`;
  const groups: string[] = [];
  for (let i = 0; i < conditions.length; i += GROUP)
    groups.push(joinConditions(operator, conditions.slice(i, i + GROUP)));
  return joinConditions(operator, groups);
}

/** Where a value stands in a statement, in lower case. */
export interface Surroundings {
  /** The token before it. */
  before: string;
  /** The token before the bracket that it is in, such as a function's name. */
  call: string;
  /** The start of what follows it. */
  after: string;
  /** Whether a `group by` or an `order by` has come before it. */
  isAfterBy: boolean;
}
