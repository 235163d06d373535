import { BrackishError } from '../../errors.ts';
import type { Schema, TableName } from '../../model/schema.ts';
import type { ParsedStatement } from '../../sql/statements.ts';

/** The script stops with `message` when the SQL `condition` holds. */
export interface ScriptGuard {
  condition: string;
  message: string;
}

/** One migration, in one direction. */
export interface ScriptStep {
  name: string;
  title: string;
  /** What the migration's `isTransactional()` says. */
  transactional: boolean;
  /** To be tested under the lock, once the history table exists. */
  guards: readonly ScriptGuard[];
  statements: readonly ParsedStatement[];
  /** Writes or deletes the history row. */
  record: string;
  /** See `SupervisionOptions`. */
  mustKeep?: Schema;
}

export interface Script {
  history: TableName;
  /** Today's model. */
  schema: Schema;
  /** The runner's own `create table` for the history. */
  createHistory: string;
  steps: readonly ScriptStep[];
}

/** Writes migrations for a provider's own shell, which must then do all that the runner does, or stop. */
export interface ScriptWriter {
  /** How to run the script. */
  usage: string;
  lines(script: Script): string[];
}

/** A statement with its semicolon, which must not fall inside a comment. */
export function ended({ sql }: Pick<ParsedStatement, 'sql'>): string {
  const text = sql.trimEnd();
  return /--[^\n]*$/.test(text) ? `${text}\n;` : `${text};`;
}

export function unscriptable(name: string, reason: string, mend = 'Run it with migration:up or migration:down'): Error {
  const message = `Migration ${name} cannot be written as a script: ${reason}. ${mend}.`;
  return new BrackishError('MIGRATION_INVALID', message, { migration: name });
}
