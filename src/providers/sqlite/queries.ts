import { BrackishError } from '../../errors.ts';
import type { DecimalType, IntegerType } from '../../values/column-type.ts';
import { powerOfTen } from '../../values/fixed-point.ts';
import type { PatternStep } from '../../values/pattern.ts';
import type { Bind, QueryDialect } from '../query-dialect.ts';
import { numericOrderKey } from './numeric.ts';
import { rowIdentity } from './row-identity.ts';
import { DOUBLE_DIGITS, isWideDecimal } from './storage.ts';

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

/**
 * `glob` reads U+FFFE and U+FFFF as U+FFFD. For a pattern with one of the three, those two are swapped on both sides
 * for characters that the pattern lacks, once any that the text has of those are out of the way.
 */
function matches(expression: string, pattern: readonly PatternStep[], bind: Bind): string {
  const [, glob] = like(pattern);
  if (!/[\ufffd-\uffff]/.test(glob)) return `${expression} glob ${bind(glob)}`;
  const spare: string[] = [];
  for (let code = 0xe000; spare.length < 3; code++) {
    if (!glob.includes(String.fromCharCode(code))) spare.push(String.fromCharCode(code));
  }
  const [first = '', second = '', other = ''] = spare;
  const swaps = Object.entries({ [first]: other, [second]: other, '\ufffe': first, '\uffff': second });
  const text = swaps.reduce((sql, [from, to]) => `replace(${sql}, '${from}', '${to}')`, expression);
  return `${text} glob ${bind(glob.replaceAll('\ufffe', first).replaceAll('\uffff', second))}`;
}

/** Few enough that billions of rows cannot overflow a 64-bit sum. */
const LIMB_DIGITS = 9;

/** A number's units as small integers, least first, each with the number's sign. */
function limbsOf(expression: string, type: IntegerType | DecimalType): string[] {
  if (type.kind === 'decimal' && type.precision > DOUBLE_DIGITS) {
    const sign = `(case when substr(${expression}, 1, 1) = '-' then -1 else 1 end)`;
    const digits = `replace(ltrim(${expression}, '-'), '.', '')`;
    return Array.from(
      { length: Math.ceil(type.precision / LIMB_DIGITS) },
      (_, at) => `${sign} * cast(substr(${digits}, ${-LIMB_DIGITS * (at + 1)}, ${LIMB_DIGITS}) as integer)`,
    );
  }
  const units =
    type.kind === 'decimal' ? `cast(round(${expression} * ${powerOfTen(type.scale)}) as integer)` : expression;
  const base = powerOfTen(LIMB_DIGITS);
  return [`${units} % ${base}`, `${units} / ${base} % ${base}`, `${units} / ${base * base}`];
}

const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/;
const BYTES = /^X'((?:[\dA-F]{2})*)'$/;

const unquoted = (text: string): string => text.slice(1, -1).replaceAll("''", "'");

/** A value as its literal. Text keeps its quotes only where it could be taken for something else. */
const untyped: QueryDialect['untyped'] = {
  select: (expression) =>
    `(case typeof(${expression}) when 'null' then null when 'real' then printf('%!.20e', ${expression}) ` +
    `else quote(${expression}) end)`,
  read(literal) {
    if (!literal.startsWith("'")) return literal;
    const text = unquoted(literal);
    return NUMBER.test(text) || BYTES.test(text) || text.startsWith("'") ? literal : text;
  },
  store(text) {
    if (NUMBER.test(text)) return /^-?\d+$/.test(text) ? BigInt(text) : Number(text);
    const [, hex] = BYTES.exec(text) ?? [];
    if (hex !== undefined) return Uint8Array.from(hex.match(/../g) ?? [], (byte) => parseInt(byte, 16));
    return text.startsWith("'") ? unquoted(text) : text;
  },
};

export const queries: QueryDialect = {
  orderKey(expression, type) {
    if (type.kind === 'numeric') return numericOrderKey(expression);
    return isWideDecimal(type) ? decimalOrderKey(expression) : expression;
  },
  byCodePoint: (expression) => expression,
  extremeKey: (which, orderKey) => `${which}(${orderKey})`,
  untyped,
  // Of the 64 that SQLite joins, some are left for the filter and the order.
  maxPopulatedTables: 48,
  tableQualifier: 'main',
  extreme(which, expression, type) {
    const key = queries.orderKey(expression, type);
    if (key === expression) return `${which}(${expression})`;
    // The sign between them sorts before all that a longer key can go on with.
    const found = `${which}(${key} || '!' || ${expression})`;
    return `substr(${found}, instr(${found}, '!') + 1)`;
  },
  sum: (expression, type) =>
    limbsOf(expression, type).map((limb, at) => ({
      sql: `cast(sum(${limb}) as text)`,
      weight: powerOfTen(at * LIMB_DIGITS),
    })),
  listDoubles: (expression) =>
    `group_concat(case when ${expression} is not null then printf('%!.20e', ${expression}) end)`,
  locksRows: false,
  nullsSortFirst: true,
  noLimit: -1,
  like,
  matches,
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
  placeholder: () => '?',
  numbersParameters: false,
  typed: (expression) => expression,
  inPlaceOfLiteral: () => '?',
  upserts: { rowIdentity },
};
