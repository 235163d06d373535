import type { Column } from '../../model/schema.ts';
import { isConverted } from './conversion.ts';
import type { TableChange } from './ddl.ts';

export interface SizeLimit {
  column: Column;
  bytes: number;
  /** The words that a failure gives. */
  rule: string;
}

/**
 * The indexed columns whose rows may be longer than a write could now make them. Left alone, such a row would pass on
 * SQLite, and on Postgres pass or fail by how well it compresses.
 */
export function newSizeLimits({ columns }: TableChange): SizeLimit[] {
  return columns.kept.flatMap((change) => {
    const { before, after } = change;
    const bytes = after.maxBytes;
    if (bytes === undefined || (bytes >= (before.maxBytes ?? Infinity) && !isConverted(change))) return [];
    return { column: after, bytes, rule: `${after.name} must fit its index (${bytes} bytes)` };
  });
}
