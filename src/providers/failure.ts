import type { ErrorCode } from '../errors.ts';

/** A driver's error in terms that all providers share. */
export interface Failure {
  code: ErrorCode;
  /** The engine's own words, with no row values and no password. */
  reason: string;
  /** The table's real name, without its Postgres schema. */
  table?: string;
  columns?: string[];
  /** The name of a constraint or a unique index. */
  constraint?: string;
  /** What SQLite says in place of `table` and `columns`, such as `fish.name, fish.length`. Names may hold commas. */
  columnList?: string;
}
