/** The SQL in which engines differ when a write takes more than the statement that MikroORM makes for it. */
export interface WriteDialect {
  /** The greater of two values, neither of which is null. */
  greatest(a: string, b: string): string;
  /** An instant, moved on by some milliseconds. */
  later(instant: string, milliseconds: number): string;
  /** An expression that gives a value as the text of its literal, so that a key of any type can be written back exactly. */
  asLiteral(expression: string): string;
  /** The query of an insert, so that `on conflict` may follow it. */
  beforeConflict(query: string): string;
  /** Ends a query whose rows must not change before the transaction writes them. Empty if there is only one writer. */
  readonly lockRows: string;
  /** Whether the count of a delete includes a row that it matched, and that its own cascade reached first. */
  readonly countsCascadedRows: boolean;
  /**
   * One statement of several deletes, with the count of the last. Only for an engine that may check a foreign key before
   * all the cascades of a delete have run.
   */
  readonly deleteTogether?: (others: readonly string[], last: string) => string;
}
