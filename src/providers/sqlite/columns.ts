import { integerRange } from '../../values/numbers.ts';
import type { ColumnDialect } from '../column-dialect.ts';
import { deferUnique } from './deferred-unique.ts';
import { expressions } from './expressions.ts';
import { isStoredNumeric, storedNumeric } from './numeric.ts';
import { literal } from './sql-text.ts';
import { DOUBLE_DIGITS, isWideDecimal } from './storage.ts';

const hex = (digits: number): string => `substr(hex(randomblob(6)), 1, ${digits})`;

export const columns: ColumnDialect = {
  // Plain digits, since `alter table add column` takes no expression as a default.
  constant: (value) => (typeof value === 'number' || typeof value === 'bigint' ? String(value) : literal(value)),
  now(precision) {
    const step = 10 ** (3 - precision);
    const steps = `cast(round((julianday('now') - 2440587.5) * ${86_400_000 / step}) as integer)`;
    return step === 1 ? `(${steps})` : `(${steps} * ${step})`;
  },
  today: `(date('now'))`,
  randomUuid: `(lower(${hex(8)} || '-' || ${hex(4)} || '-4' || ${hex(3)} || '-' || substr('89ab', 1 + (random() & 3), 1) || ${hex(3)} || '-' || ${hex(12)}))`,
  omitted: (columnDefault) => columnDefault ?? 'null',

  assign(expression, type) {
    if (type.kind === 'numeric') {
      // With no scale to round to, there is no telling what a double has lost. The guard refuses what stands in for it.
      return `case typeof(${expression}) when 'real' then 'inexact' else ${storedNumeric(`(${expression})`)} end`;
    }
    if (type.kind !== 'decimal') return expression;
    const unit = `1${'0'.repeat(type.scale)}.0`;
    // The inner rounding drops the noise of binary arithmetic, so that an exact half is seen as one.
    const rounded = `round(round((${expression}) * ${unit}, 3)) / ${unit} + 0.0`;
    if (!isWideDecimal(type)) return rounded;
    // SQLite computes in doubles. A result too large to be exact is written as something that the guard refuses.
    return (
      `case when typeof(${expression}) in ('text', 'null') then ${expression} ` +
      `when abs(${expression}) < 1e${DOUBLE_DIGITS - type.scale} then printf('%.${type.scale}f', ${rounded}) else 'inexact' end`
    );
  },

  asNumber: (column, type) => (isWideDecimal(type) || type.kind === 'numeric' ? `cast(${column} as numeric)` : column),

  guard(column, type, autoincrement) {
    if (type.kind === 'integer' && autoincrement && type.bits < 64) return `${column} <= ${integerRange(type.bits)[1]}`;
    if (type.kind === 'numeric') return isStoredNumeric(column);
    if (!isWideDecimal(type)) return undefined;
    // Equality and order rest on there being one way to write each value.
    const { precision, scale } = type;
    const digits = `ltrim(${column}, '-')`;
    const point = scale === 0 ? '0' : `length(${column}) - ${scale}`;
    return [
      `${column} glob '*[0-9]' and ${column} not glob '?*[^0-9.]*' and ${digits} glob '[0-9]*'`,
      `${column} not glob '*.*.*' and instr(${column}, '.') = ${point} and ${digits} not glob '0[0-9]*'`,
      `rtrim(${column}, '0.') <> '-' and length(ltrim(${column}, '-0')) <= ${precision + Math.sign(scale)}`,
    ].join(' and ');
  },

  // That takes a subquery, which a check may not hold.
  elementsIn: () => undefined,
  addends: (column) => `group_concat(${column})`,
  // A column may hide a name of the row id.
  reserved: [],
  expressions,
  indexesEndInRowId: true,
  deferUnique,
  ownIndex: () => undefined,

  // SQLite keeps its counter above every id by itself, but only from the row that gave the id onwards.
  advanceIds(table, _column, id, alsoGenerating) {
    if (!alsoGenerating) return undefined;
    const name = literal(table.name);
    return (
      `insert or replace into sqlite_sequence (rowid, name, seq) ` +
      `select max(rowid), ${name}, max(coalesce(max(seq), 0), ${id}) from sqlite_sequence where name = ${name}`
    );
  },
};
