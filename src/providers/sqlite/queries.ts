import { BrackishError } from '../../errors.ts';
import type { PatternStep } from '../../values/pattern.ts';
import type { QueryDialect } from '../query-dialect.ts';
import { isWideDecimal } from './storage.ts';

/**
 * Makes decimals of one scale, written as text, sort by value. The first character orders them by sign and length.
 * Below zero a greater digit is a lesser value, so digits are swapped for letters that run the other way.
 */
export function decimalOrderKey(text: string): string {
  const reversed = Array.from('0123456789').reduce(
    (sql, digit, index) => `replace(${sql}, '${digit}', '${'jihgfedcba'.charAt(index)}')`,
    text,
  );
  return `(case when substr(${text}, 1, 1) = '-' then char(2000 - length(${text})) || ${reversed} else char(2000 + length(${text})) || ${text} end)`;
}

// `like` ignores the case of ASCII letters and of no others. `glob` minds case, and can use a plain index for a prefix.
function like(pattern: readonly PatternStep[]): [string, string] {
  const steps = pattern.map((step) => {
    if (typeof step === 'string') return step === '%' ? '*' : '?';
    const characters = step.join('');
    return step.length > 1 || '*?['.includes(characters) ? `[${characters}]` : characters;
  });
  return ['glob', steps.join('')];
}

export const queries: QueryDialect = {
  orderKey: (expression, type) => (isWideDecimal(type) ? decimalOrderKey(expression) : expression),
  byCodePoint: (expression) => expression,
  least: (orderKey) => `min(${orderKey})`,
  nullsSortFirst: true,
  noLimit: -1,
  like,
  matches: (expression, pattern, bind) => `${expression} glob ${bind(like(pattern)[1])}`,
  unportable(_expression, operator) {
    throw new BrackishError(
      'NOT_PORTABLE',
      `SQLite has no ${operator}. Give it $like, $ilike or raw SQL in em.perProvider.`,
    );
  },

  compareArrays(expression, operator, array, _type, bind) {
    // Through a subquery, so that a column named `value` or `key` is not taken for one of json_each's own.
    const own = `select value from json_each(own.elements)`;
    const given = `select value from json_each(${bind(array)})`;
    const condition = {
      $contains: `not exists (${given} except ${own})`,
      $contained: `not exists (${own} except ${given})`,
      $overlap: `exists (${own} intersect ${given})`,
    }[operator];
    return `(select ${condition} from (select ${expression} as elements) as own where own.elements is not null)`;
  },

  // Phone drivers hand every integer over as a double.
  exact: (expression, type) =>
    type.kind === 'integer' && type.bits === 64 ? `cast(${expression} as text)` : undefined,
};
