/** One fact about how a change to one table shows in another. */
export interface Dependency {
  /**
   * `table`: it exists. `view`: it shows what `definition` reads. `routine`: a function that may read anything.
   * `trigger`: a write to it may write anything. `delete`, `update`, `insert`: such a write may change `child`.
   */
  kind: 'table' | 'view' | 'routine' | 'trigger' | 'delete' | 'update' | 'insert';
  namespace: string;
  name: string;
  child: string | null;
  definition: string | null;
}

/** What watched queries need of an engine. */
export interface ChangeDialect {
  /** Gives a `Dependency` for each row. It reads the catalog, which also knows what migrations made by hand. */
  readonly dependencies: string;
  /** A statement that gives other processes the message. Absent where there is no such thing. */
  readonly announce?: (message: string) => string;
}

export interface ChangeListener {
  /** Listening has begun. What was announced before is lost. */
  started(): void;
  heard(message: string): void;
  /** Listening has failed or ended, and will be tried again. */
  interrupted(cause: Error): void;
}
