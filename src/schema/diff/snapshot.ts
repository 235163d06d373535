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
}

/** Blind to layout, so that a formatter's changes do not count. */
export function digestOf(statements: readonly Statement[]): string {
  const text = statements.flat().join('').replace(/[\s;]/g, '');
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}
