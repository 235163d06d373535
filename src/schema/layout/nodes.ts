// A statement as a tree of brackets, with the places where white space may go.
import { Scanner, type Syntax } from '../../sql/scanner.ts';

export interface Node {
  /** A token, or what opens a group. */
  text: string;
  /** In lower case, if it may be a keyword. */
  word?: string | undefined;
  /** The white space before it, on one line. */
  gap: string;
  /** Whether a line may, must or must not end before it. */
  lineBreak: 'may' | 'must' | 'never';
  /** For parentheses and `case … end`. */
  group?: { inner: Node[]; close: Node } | undefined;
}

const CLOSERS: Readonly<Record<string, string>> = { '(': ')', case: 'end' };

export function nodesOf(sql: string, syntax: Syntax): Node[] {
  const nodes: Node[] = [];
  const open: number[] = [];
  for (const token of withBlockOpened(tokensOf(sql, syntax), syntax)) {
    const key = token.word ?? token.text;
    const at = open.at(-1) ?? -1;
    const opener = nodes[at];
    if (opener && CLOSERS[opener.word ?? opener.text] === key) {
      opener.group = { inner: nodes.splice(at + 1), close: token };
      open.pop();
      continue;
    }
    if (key === '(' || key === 'case') open.push(nodes.length);
    nodes.push(token);
  }
  return nodes;
}

/** The nodes and all that is in them, as plain tokens. */
export function flattened(nodes: readonly Node[]): Node[] {
  return nodes.flatMap(({ group, ...token }) => (group ? [token, ...flattened(group.inner), group.close] : token));
}

function tokensOf(sql: string, syntax: Syntax): Node[] {
  const tokens: Node[] = [];
  let [space, previous] = ['', ''];
  for (const scanner = new Scanner(sql, syntax); scanner.next();) {
    const { text, kind } = scanner;
    // To a database, other white space is part of a name.
    if (/^[ \t\r\n]+$/.test(text)) {
      space = text;
      continue;
    }
    const last = tokens.at(-1)?.text ?? '';
    const hadBreak = /[\r\n]/.test(space);
    let lineBreak: Node['lineBreak'] = space || ['(', ',', ';'].includes(last) || text === ')' ? 'may' : 'never';
    // Postgres joins two strings only if a line ends between them.
    if (kind === 'string' && previous === 'string') lineBreak = hadBreak ? 'must' : 'never';
    if (last.startsWith('--')) lineBreak = 'must';
    const word = kind === 'word' && last !== '.' ? text.toLowerCase() : undefined;
    const isAtBracket = last === '(' || text === ')';
    tokens.push({ text, word, gap: !hadBreak ? space : isAtBracket ? '' : ' ', lineBreak });
    [space, previous] = ['', kind];
  }
  return tokens;
}

/** The body of a `do` block is code that nothing stores, so it can be laid out. A function's body stays as it is. */
function withBlockOpened(tokens: Node[], syntax: Syntax): Node[] {
  const [first, body] = tokens;
  const tag = /^\$\w*\$/.exec(body?.text ?? '')?.[0];
  if (tokens.length !== 2 || first?.word !== 'do' || !body || !tag || !body.text.endsWith(tag)) return tokens;
  const inner = tokensOf(` ${body.text.slice(tag.length, -tag.length)}`, syntax);
  const lineBreak = inner.at(-1)?.text.startsWith('--') ? 'must' : 'may';
  return [first, { ...body, text: tag }, ...inner, { text: tag, gap: ' ', lineBreak }];
}
