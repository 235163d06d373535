import { checkSize } from '../syntax/text.ts';
import { constructSqliteUri } from './construct.ts';
import { checkSqliteFields, type SqliteConnectionFields } from './fields.ts';

/**
 * Where a SQLite database is and how to open it. It is immutable.
 *
 * @example
 * ```ts
 * const connection = new SqliteConnectionString({ path: 'data/ocean.db', readOnly: true });
 * connection.construct(); // sqlite:data/ocean.db?mode=ro
 * ```
 */
export class SqliteConnectionString implements Record<keyof SqliteConnectionFields, unknown> {
  readonly provider = 'sqlite';
  /** The path of the file, or `':memory:'`. */
  declare readonly path: string;
  declare readonly readOnly: boolean;
  /** Whether a missing file is created. */
  declare readonly create: boolean;
  /** How long to wait for another connection's lock. */
  declare readonly busyTimeoutMs: number | undefined;

  /** @throws `CONNECTION_STRING_INVALID` when a field is unknown, is not valid or contradicts another. */
  constructor(fields: SqliteConnectionFields) {
    Object.assign(this, checkSqliteFields(fields));
    Object.freeze(this);
    checkSize(this.construct());
  }

  /** A URI that parses back to an equal value. */
  construct(): string {
    return constructSqliteUri(this);
  }

  /**
   * A copy with some fields changed. `undefined` sets a field back to its default, and a change of `readOnly` does
   * that to `create`.
   *
   * @example
   * ```ts
   * const reader = new SqliteConnectionString({ path: 'ocean.db' }).with({ readOnly: true });
   * ```
   */
  with(fields: Partial<SqliteConnectionFields>): SqliteConnectionString {
    const changed: SqliteConnectionFields = Object.assign({}, this, fields);
    const keepsMode = (changed.readOnly ?? false) === this.readOnly;
    return new SqliteConnectionString(keepsMode ? changed : { ...changed, create: fields.create });
  }

  /** Compares every field. Paths are compared as text. */
  equals(other: unknown): boolean {
    return other instanceof SqliteConnectionString && other.construct() === this.construct();
  }

  /** The same text as `construct()`, since a SQLite connection string holds no secret. */
  toString(): string {
    return this.construct();
  }

  /** The same text as `toString()`. */
  toJSON(): string {
    return this.toString();
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `SqliteConnectionString(${this.toString()})`;
  }
}
