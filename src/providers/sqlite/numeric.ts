// A `numeric` with no precision is text, in which each zero at the end of the fraction is a space: 1.10 is '1.1 ' and
// 2.00 is '2  '. The column has SQLite's own `rtrim` collation, which ignores those spaces. So keys, joins and groups
// go by value, and a value still keeps its scale.
import { withEndZeros } from '../../values/fixed-point.ts';
import { MAX_DIGITS } from '../../values/numbers.ts';
import type { Storage } from '../../values/storage.ts';

export const NUMERIC_COLUMN = 'text collate rtrim';

export const numericStorage: Storage = {
  store(value) {
    const [whole = '', fraction = ''] = (value as string).split('.');
    const kept = fraction.replace(/0+$/, '');
    return `${whole}${kept && '.'}${kept.padEnd(fraction.length)}`;
  },
  read: withEndZeros,
};

/** SQL that turns the stored form into plain digits. */
export function numericDigits(x: string): string {
  const zeros = `replace(substr(${x}, length(rtrim(${x})) + 1), ' ', '0')`;
  return `(rtrim(${x}) || case when ${x} glob '* ' and ${x} not glob '*.*' then '.' else '' end || ${zeros})`;
}

/** SQL that turns plain digits into the stored form. */
export function storedNumeric(digits: string): string {
  const kept = `rtrim(${digits}, '0')`;
  const spaces = `replace(substr(${digits}, length(${kept}) + 1), '0', ' ')`;
  return `(case when ${digits} glob '*.*' then rtrim(${kept}, '.') || ${spaces} else ${digits} end)`;
}

/** Equality rests on there being one way to write each value, but for the spaces. */
export function isStoredNumeric(x: string): string {
  const [value, digits] = [`rtrim(${x})`, `ltrim(${x}, '-')`];
  return [
    `${value} glob '*[0-9]' and ${value} not glob '?*[^0-9.]*' and ${digits} glob '[0-9]*'`,
    `${x} not glob '*.*.*' and ${value} not glob '*.*0' and ${digits} not glob '0[0-9]*' and ${value} <> '-0'`,
    `length(replace(ltrim(${x}, '-0'), '.', '')) <= ${MAX_DIGITS}`,
  ].join(' and ');
}

/**
 * Text that sorts by value. Its first character orders by sign and by the digits before the point. Below zero, digits
 * are swapped for letters that run the other way, and a last sign that is greater than all puts -1 after -1.5.
 */
export function numericOrderKey(x: string): string {
  const whole = `instr(rtrim(${x}) || '.', '.')`;
  const reversed = Array.from('0123456789').reduce(
    (sql, digit, index) => `replace(${sql}, '${digit}', '${'jihgfedcba'.charAt(index)}')`,
    `rtrim(${x})`,
  );
  return `(case when ${x} glob '-*' then char(2000 - ${whole}) || ${reversed} || '~' else char(2000 + ${whole}) || rtrim(${x}) end)`;
}
