import { createHash } from 'node:crypto';
import type { ProviderName } from '../../model/options.ts';
import type { Schema, TableName } from '../../model/schema.ts';
import type { Statement } from '../ddl/ddl.ts';

/** What a database is like once a migration has run. */
export interface Snapshot {
  provider: ProviderName;
  /** The migration that this one was generated on top of. It shows when two branches each added one. */
  previous: string | null;
  history: TableName;
  schema: Schema;
  /** The digest of the migration's SQL as it was generated. It tells a squash whether anyone has added to it. */
  generated?: string | undefined;
  /** The digest of the migration's file as it was generated. It tells a rebase of any edit, to `down` or a comment too. */
  source?: string | undefined;
  /** The flags that it was generated with, for a rebase. Older snapshots do not have them. */
  flags?: Flags | undefined;
}

export interface Flags {
  rename: string[];
  allowDataLoss: boolean;
}

/** Blind to layout, so that a formatter's changes do not count. */
export function digestOf(statements: readonly Statement[]): string {
  const text = statements.flat().join('').replace(/[\s;]/g, '');
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

/** Blind to what a formatter or Git changes: line endings, and the spaces and punctuation around SQL and comments. */
export function sourceDigestOf(source: string): string {
  const text = source.replaceAll('\r', '').replace(/(`[^`\\]*(?:\\[^][^`\\]*)*`|\/\/.*)|[\s;,'"]/g, '$1');
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}
