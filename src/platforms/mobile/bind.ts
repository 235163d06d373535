import { BrackishError } from '../../errors.ts';
import type { Parameters } from '../../providers/pool.ts';
import { literal } from '../../providers/sqlite/sql-text.ts';
import type { Bindable } from './driver.ts';
import { cachedMarksOf, marksOf } from './marks.ts';

/** A piece of the text that a driver gets, and what the caller had written there. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly original: string;
}

/** A statement as a phone driver gets it. */
export interface Bound {
  readonly sql: string;
  readonly values: Bindable[];
  readonly edits: readonly Edit[];
  /** Whether the caller's text has a name in double quotes. */
  readonly hasNames: boolean;
}

export interface BindOptions {
  /** SQLite may store the text, so it gets no integer: a view or an index must go on refusing parameters. */
  readonly isDefinition?: boolean;
  readonly keepsQuotes?: boolean;
}

/**
 * Rewrites a statement so that it means on a phone what it means on Node.
 *
 * A name in double quotes gets backticks, since the drivers' SQLite takes an unknown one for a string.
 *
 * Values that a driver would change are written into the text. `expo-sqlite` binds whole numbers as doubles on iOS and
 * clamps large doubles to 64 bits on Android, `op-sqlite` binds doubles from 2^31 up, only iOS takes a bigint, and an
 * empty blob can reach SQLite as a null pointer, which it stores as NULL.
 */
export function bind(sql: string, parameters: Parameters, { isDefinition, keepsQuotes }: BindOptions = {}): Bound {
  // A text without parameters has its values in it, and seldom comes again.
  const { marks, count, hasNames } = parameters.length > 0 ? cachedMarksOf(sql) : marksOf(sql);
  if (count !== parameters.length) {
    // The drivers would bind NULL for a missing value, and ignore a spare one.
    const message = `The statement takes ${count} values, and was given ${parameters.length}.`;
    throw new BrackishError('QUERY_INVALID', message);
  }
  const values: Bindable[] = [];
  const edits: Edit[] = [];
  let text = '';
  let copied = 0;
  for (const mark of marks) {
    const written =
      mark.name === undefined
        ? write(parameters[mark.position - 1] ?? null, mark.mayBeTerm || isDefinition === true, values)
        : mark.name;
    if ((keepsQuotes && mark.name) || (written === '?' && mark.end === mark.start + 1)) continue;
    text += sql.slice(copied, mark.start) + written;
    copied = mark.end;
    edits.push({ start: text.length - written.length, end: text.length, original: sql.slice(mark.start, mark.end) });
  }
  return { sql: text + sql.slice(copied), values, edits, hasNames };
}

/** The text for a value. Adds to `values` if that has a placeholder. */
function write(value: Parameters[number], bindsIntegers: boolean, values: Bindable[]): string {
  if (typeof value === 'bigint' || typeof value === 'boolean' || Number.isInteger(value)) {
    const isInteger = typeof value !== 'number' || Number.isSafeInteger(value);
    if (!bindsIntegers || !isInteger) return `(${literal(value as number)})`;
    // The operator makes an exact integer of the digits. A cast would too, but changes how it is compared with text.
    values.push(String(BigInt(value as number)));
    return '(?|0)';
  }
  if (value instanceof Uint8Array && value.length === 0) return `(${literal(value)})`;
  // A copy, so that no driver has to get a view's offset right.
  values.push(value instanceof Uint8Array ? new Uint8Array(value) : value);
  return '?';
}
