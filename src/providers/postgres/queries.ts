import type { ColumnType } from '../../values/column-type.ts';
import type { PatternStep } from '../../values/pattern.ts';
import type { QueryDialect } from '../query-dialect.ts';
import { typeSql } from './storage.ts';

const TYPE_OF_LITERAL = /^(?:jsonb?|xml|text|bytea)$/;
const TAKES_ANY_TYPE =
  /^(?:concat(?:_ws)?|format|jsonb?_(?:build_\w+|object_agg)|num_(?:non)?nulls|pg_column_size|row)$/;
const ARRAY_OPERATORS = { $contains: '@>', $contained: '<@', $overlap: '&&' };

function like(pattern: readonly PatternStep[]): [string, string] {
  const hasChoices = pattern.some((step) => typeof step !== 'string' && step.length > 1);
  if (!hasChoices) {
    return [
      'like',
      pattern.map((step) => (typeof step === 'string' ? step : step.join('').replace(/[%_\\]/, '\\$&'))).join(''),
    ];
  }
  // `ilike` folds by the server's locale. Classes spell out the same letters that SQLite is given.
  const steps = pattern.map((step) => {
    if (typeof step === 'string') return step === '%' ? '.*' : '.';
    return step.length > 1 ? `[${step.join('')}]` : step.join('').replace(/[\\^$.*+?()[\]{}|]/, '\\$&');
  });
  return ['~', `^${steps.join('')}$`];
}

/** Not every version has min() and max() for every type. */
function extreme(which: 'min' | 'max', expression: string, { kind }: ColumnType): string {
  if (kind === 'boolean') return `${which === 'min' ? 'bool_and' : 'bool_or'}(${expression})`;
  return `${which}(${kind === 'uuid' ? `(${expression})::text collate "C"` : expression})`;
}

/** With no size, since a cast to one would cut or round. */
function typed(expression: string, type: ColumnType): string {
  if (type.kind === 'raw') return expression;
  return `${expression}::${typeSql(type)
    .replace(/\(.*\)/, '')
    .replace('varchar', 'text')}`;
}

export const queries: QueryDialect = {
  orderKey: (expression) => expression,
  byCodePoint: (expression) => `(${expression}) collate "C"`,
  // A literal takes the type of what it is compared with.
  untyped: { select: (expression) => `(${expression})::text`, read: (text) => text, store: (text) => text },
  extremeKey: (which, orderKey, type) =>
    extreme(which, type.kind === 'bytes' ? `encode(${orderKey}, 'hex') collate "C"` : orderKey, type),
  extreme,
  sum: (expression, type) => [
    { sql: `round(sum(${expression})::numeric * 1e${type.kind === 'decimal' ? type.scale : 0})::text`, weight: 1n },
  ],
  listDoubles: (expression) => `string_agg(${expression}::float8::text, ',')`,
  locksRows: true,
  ordersByDistinctOn: true,
  nullsSortFirst: false,
  like,
  matches(expression, pattern, bind) {
    const [operator, text] = like(pattern);
    return `${expression} ${operator} ${bind(text)}`;
  },
  unportable(expression, operator, operand, bind) {
    const text = typeof operand === 'string' ? operand : operand.source;
    // Under "C" only ASCII letters have a case.
    const localised = `(${expression}) collate "default"`;
    if (operator === '$fulltext')
      return `to_tsvector('simple', ${expression}) @@ plainto_tsquery('simple', ${bind(text)})`;
    return `${localised} ${typeof operand !== 'string' && operand.ignoreCase ? '~*' : '~'} ${bind(text)}`;
  },
  compareArrays: (expression, operator, array, type, bind) =>
    `${expression} ${ARRAY_OPERATORS[operator]} ${bind(array)}::${typeSql(type)}`,
  exact: () => undefined,
  placeholder: (position, type) => (type ? typed(`$${position}`, type) : `$${position}`),
  numbersParameters: true,
  typed,
  inPlaceOfLiteral(position, value, { before, call, after }) {
    if (TYPE_OF_LITERAL.test(before)) return undefined;
    if (typeof value !== 'string') return `$${position}::bytea`;
    // Where any type would do, Postgres takes a literal for text, and cannot tell a parameter's type.
    const isArgument = (before === '(' || before === ',') && /^\s*[,)]/.test(after);
    return (isArgument && TAKES_ANY_TYPE.test(call)) || /^\s*is\b/.test(after) ? `$${position}::text` : `$${position}`;
  },
  upserts: { wasInserted: 'xmax = 0' },
};
