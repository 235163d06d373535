// Much that only one engine can read is another way to write what both can. It is written that way before it is checked.
import { signOf } from '../sql/expressions.ts';
import { tokenize, type Token } from '../sql/tokens.ts';

export interface Spelling {
  /** Whether the engine has `left` and `right`, which are then left as they are. */
  hasTextEnds: boolean;
  /** Whether the SQL runs in a query. What is stored in a schema may not depend on the time. */
  isQuery: boolean;
}

/** A call's operands, and the comma or word between each two. */
interface Call {
  operands: string[];
  shape: string;
  /** The index of the closing parenthesis. */
  end: number;
}

/** The words that some functions take in place of a comma. */
const SEPARATORS = new Map([
  ['substring', ['from', 'for']],
  ['position', ['in']],
]);
const AGGREGATES = new Set(['avg', 'count', 'max', 'min', 'sum']);
const MAY_DIFFER =
  /==|\b(?:current_\w+|(?:substring|position|instr|iif|mod|sign|date|left|right|num_\w+|filter|any|all)\s*\()/i;
const LIST = /^(?:(=)\s*any|(?:<>|!=)\s*all)\s*\(\s*array\s*\[([^\][]+)\]\s*\)$/i;

/** SQL with nothing to change is given back word for word. */
export function respell(sql: string, spelling: Spelling): string {
  if (!MAY_DIFFER.test(sql)) return sql;
  const tokens = tokenize(sql);
  const nextSolid = (index: number): number => {
    let at = index + 1;
    while (tokens[at]?.kind === 'space') at++;
    return at;
  };
  let written = '';
  for (let [at, previous] = [0, '']; at < tokens.length; at++) {
    const token = tokens[at] as Token;
    const sign = ['.', '::', 'as'].includes(previous) ? '' : signOf(token);
    if (token.kind !== 'space') previous = signOf(token);
    const list = ['=', '<>', '!='].includes(sign) ? listAt(tokens, at) : undefined;
    const call = token.kind === 'word' && sign !== '' ? callAt(tokens, nextSolid(at), SEPARATORS.get(sign)) : undefined;
    const filter =
      call && AGGREGATES.has(sign) && signOf(tokens[nextSolid(call.end)]) === 'filter'
        ? callAt(tokens, nextSolid(nextSolid(call.end)))
        : undefined;
    const other = call && (filter ? filtered(sign, call, filter) : respelledCall(sign, call, spelling));
    if (list) [written, at] = [written + list.sql, list.end];
    else if (call && other !== undefined) [written, at] = [written + respell(other, spelling), (filter ?? call).end];
    else written += respelledWord(sign, spelling) ?? token.text;
  }
  return written;
}

function respelledWord(sign: string, { isQuery }: Spelling): string | undefined {
  if (sign === '==') return '=';
  if (sign === 'current_timestamp' && isQuery) return 'now()';
  return sign === 'current_date' && isQuery ? 'cast(now() as date)' : undefined;
}

function respelledCall(name: string, { operands, shape }: Call, spelling: Spelling): string | undefined {
  const [a = '', b = '', c = ''] = operands;
  if (name === 'num_nulls' || name === 'num_nonnulls') {
    const test = name === 'num_nulls' ? 'is null' : 'is not null';
    const terms = operands.map((operand) => `case when (${operand}) ${test} then 1 else 0 end`);
    return /^,*$/.test(shape) ? `(${terms.join(' + ')})` : undefined;
  }
  switch (`${name}(${shape})`) {
    case 'substring(,)':
    case 'substring(,,)':
    case 'substring(from)':
    case 'substring(fromfor)':
      // With text in the second place, Postgres takes it for a regular expression.
      return b.startsWith(`'`) ? undefined : `substr(${operands.join(', ')})`;
    case 'substring(for)':
      return `substr(${a}, 1, ${b})`;
    case 'position(in)':
      return `strpos(${b}, ${a})`;
    case 'instr(,)':
      return `strpos(${a}, ${b})`;
    case 'iif(,,)':
      return `(case when ${a} then ${b} else ${c} end)`;
    case 'mod(,)':
      return `((${a}) % (${b}))`;
    case 'sign()':
      return `(case when (${a}) > 0 then 1 when (${a}) < 0 then -1 when (${a}) = 0 then 0 end)`;
    case 'date()':
      if (a === `'now'`) return respelledWord('current_date', spelling);
      return `cast(${a} as date)`;
    case 'current_timestamp()':
      return respelledWord(name, spelling);
    // A negative count takes all but that many characters.
    case 'left(,)':
      if (spelling.hasTextEnds) return undefined;
      return `substr(${a}, 1, case when (${b}) < 0 then length(${a}) + (${b}) else ${b} end)`;
    case 'right(,)':
      if (spelling.hasTextEnds) return undefined;
      return `substr(${a}, case when (${b}) < 0 then 1 - (${b}) when (${b}) >= length(${a}) then 1 else length(${a}) - (${b}) + 1 end)`;
    default:
      return undefined;
  }
}

/** An aggregate passes over nulls, so `sum(x) filter (where c)` is the sum of a `case`. */
function filtered(name: string, call: Call, filter: Call): string | undefined {
  const [, condition] = /^where\b([\s\S]+)$/i.exec(filter.operands.join()) ?? [];
  const [, distinct = '', value = ''] = /^(distinct\b\s*)?([\s\S]*)$/i.exec(call.operands.join()) ?? [];
  return condition && `${name}(${distinct && 'distinct '}case when${condition} then ${value === '*' ? 1 : value} end)`;
}

/** The operands in the parentheses that open at `start`. */
function callAt(tokens: readonly Token[], start: number, separators: readonly string[] = []): Call | undefined {
  if (signOf(tokens[start]) !== '(') return undefined;
  const operands: string[] = [];
  let [shape, operand, depth] = ['', '', 0];
  for (let at = start + 1; at < tokens.length; at++) {
    const token = tokens[at] as Token;
    const sign = signOf(token);
    if (depth === 0 && (sign === ')' || sign === ',' || separators.includes(sign))) {
      operands.push(operand.trim());
      if (sign === ')') return { operands, shape, end: at };
      [shape, operand] = [shape + sign, ''];
      continue;
    }
    depth += Number(sign === '(' || sign === 'case') - Number(sign === ')' || sign === 'end');
    // A comment would swallow what is written after it.
    operand += token.kind === 'space' ? ' ' : token.text;
  }
  return undefined;
}

/** `= any(array[1, 2])`, which is how Postgres prints `in (1, 2)`. */
function listAt(tokens: readonly Token[], start: number): { sql: string; end: number } | undefined {
  const end = tokens.findIndex((token, at) => at > start && signOf(token) === ')');
  const text = tokens
    .slice(start, end + 1)
    .map((token) => token.text)
    .join('');
  const [, isEqual, items] = LIST.exec(text) ?? [];
  return items === undefined ? undefined : { sql: `${isEqual ? ' in' : ' not in'} (${items})`, end };
}
