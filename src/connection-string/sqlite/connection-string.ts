import { checkSize } from '../syntax/text.ts';
import { constructSqliteUri, redactSqliteUri } from './construct.ts';
import { checkSqliteFields, type SqliteConnectionFields } from './fields.ts';

/** Kept off the object, so that nothing that walks or clones it can reach them. */
const keys = new WeakMap<object, string | undefined>();

/**
 * Where a SQLite database is and how to open it. It is immutable. Only `key` and `construct()` give the key: printing,
 * spreading, cloning and JSON leave it out.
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
    const { key, ...visible } = checkSqliteFields(fields);
    Object.assign(this, visible);
    keys.set(this, key);
    Object.freeze(this);
    checkSize(this.construct());
  }

  /** The key of an encrypted file. In text it is `Password`. */
  get key(): string | undefined {
    return keys.get(this);
  }

  /** A URI that parses back to an equal value. It holds the key, so do not log it. */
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
    const changed: SqliteConnectionFields = Object.assign({}, this, { key: this.key }, fields);
    const keepsMode = (changed.readOnly ?? false) === this.readOnly;
    return new SqliteConnectionString(keepsMode ? changed : { ...changed, create: fields.create });
  }

  /** Compares every field, the key too. Paths are compared as text. */
  equals(other: unknown): boolean {
    return other instanceof SqliteConnectionString && other.construct() === this.construct();
  }

  /** The URI with `***` for the key. */
  toString(): string {
    return redactSqliteUri(this);
  }

  /** The same text as `toString()`. */
  toJSON(): string {
    return this.toString();
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `SqliteConnectionString(${this.toString()})`;
  }
}
