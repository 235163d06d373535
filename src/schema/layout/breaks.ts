// Where a line of SQL that is too long is best broken.
import type { Node } from './nodes.ts';

export interface Rule {
  isBefore: (node: Node, previous: Node, next: Node | undefined) => boolean;
  /** Whether a line takes as many parts as fit, and not just one. */
  fills: boolean;
  /** Whether the parts after the first are indented. */
  hangs: boolean;
}

const CLAUSES = 'select from where having limit union intersect except values returning group order window';
const JOINS = 'left right full inner cross natural';
const OPTIONS = 'add alter constraint check references on default generated using include before after for execute';

function isOneOf(words: string, node: Node | undefined): boolean {
  return node?.word !== undefined && words.split(' ').includes(node.word);
}

function startsClause(node: Node, previous: Node, next: Node | undefined): boolean {
  if (node.word === 'set') return !isOneOf('null default not schema data', next);
  if (node.word === 'join') return !isOneOf(`${JOINS} outer`, previous);
  if (isOneOf(JOINS, node)) return isOneOf('join outer', next);
  return isOneOf(CLAUSES, node) && !isOneOf('delete distinct default', previous);
}

function startsOption(node: Node, previous: Node): boolean {
  return isOneOf(OPTIONS, node) && !isOneOf('add drop set by rename comment', previous);
}

export const LIST: Rule = { isBefore: (_, previous) => previous.text === ',', fills: true, hangs: true };

/** What binds most loosely comes first. */
export const RULES: readonly Rule[] = [
  { isBefore: startsClause, fills: false, hangs: false },
  LIST,
  { isBefore: (node) => isOneOf('when else', node), fills: false, hangs: false },
  { isBefore: (node) => node.word === 'then', fills: false, hangs: true },
  { isBefore: startsOption, fills: true, hangs: true },
  { isBefore: (node) => node.word === 'or', fills: false, hangs: true },
  { isBefore: (node) => node.word === 'and', fills: true, hangs: true },
  { isBefore: (node) => node.text === '||', fills: true, hangs: true },
];

export function split(nodes: readonly Node[], isBefore: Rule['isBefore']): Node[][] {
  const parts: Node[][] = [];
  for (const [at, node] of nodes.entries()) {
    const previous = nodes[at - 1];
    if (!previous || (node.lineBreak !== 'never' && isBefore(node, previous, nodes[at + 1]))) parts.push([]);
    parts.at(-1)?.push(node);
  }
  return parts;
}

/** The statements in the body of a trigger or a block, each with how deep it stands. */
export function statementsOf(nodes: readonly Node[]): { nodes: Node[]; depth: number }[] {
  if (!nodes.some(({ text }) => text === ';')) return [{ nodes: [...nodes], depth: 0 }];
  const opens = (node: Node | undefined): boolean => isOneOf('begin declare then else loop', node);
  const parts = split(
    nodes,
    (node, previous) => previous.text === ';' || opens(previous) || isOneOf('begin declare', node),
  );
  let depth = 0;
  return parts.map((part) => {
    if (isOneOf('end else elsif begin', part[0])) depth = Math.max(0, depth - 1);
    return { nodes: part, depth: opens(part.at(-1)) ? depth++ : depth };
  });
}
