/**
 * What `brackish.config.ts` exports by default. Paths are relative to that file.
 *
 * @example
 * ```ts
 * import type { BrackishConfig } from 'brackish/node';
 *
 * export default { model: './src/model.ts', migrations: './migrations' } satisfies BrackishConfig;
 * ```
 */
export interface BrackishConfig {
  /** The file that exports the model, as `model` or by default. */
  model: string;
  /** The folder that holds a folder of migrations for each provider. It is `./migrations` unless given. */
  migrations?: string;
  /**
   * The databases that `--env <name>` picks from. Each is a connection string, or names the variable that holds one, in
   * the environment or in `.env`.
   */
  environments?: Readonly<Record<string, string | { variable: string } | undefined>>;
}
