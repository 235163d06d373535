import { copy as copyRows, type CopyEnd } from '../features/copy/copy.ts';
import type { CopyOptions, CopyResult } from '../features/copy/types.ts';
import type { Database } from './database-api.ts';

/**
 * Copies one snapshot of the model's rows to an empty database of either provider, and reads them back before it
 * commits. Both must have exactly the model's migrations. If it fails, the target is unchanged.
 *
 * @example
 * ```ts
 * await using from = await open(model, 'sqlite:ocean.db');
 * await using to = await open(model, 'postgres://localhost/ocean');
 * const { rows, notCopied } = await copy(from, to);
 * ```
 */
export function copy(from: Database, to: Database, options: CopyOptions = {}): Promise<CopyResult> {
  return copyRows(from as CopyEnd, to as CopyEnd, options);
}
