export type Password = string | (() => string | Promise<string>);

/** What the pools take from the options of `open`. */
export interface PoolOptions {
  readonly password?: Password | undefined;
  readonly createDatabase?: boolean | undefined;
  readonly lockTimeoutMs?: number | undefined;
  /** For when neither `lockTimeoutMs` nor the connection string gives one. */
  readonly defaultLockTimeoutMs: number;
}
