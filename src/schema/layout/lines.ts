// Lays a statement out on lines. Only the white space between its tokens changes, so a wrong guess at the grammar can
// make it ugly but never wrong.
import type { Syntax } from '../../sql/scanner.ts';
import { LIST, RULES, split, statementsOf, type Rule } from './breaks.ts';
import { flattened, nodesOf, type Node } from './nodes.ts';

export interface Page {
  width: number;
  /** How much of the width a text takes. */
  measure(text: string): number;
}

const STEP = 2;

/** Parentheses this short stay whole: SQLite keeps a type such as `numeric(9,3)` as it is written. */
const SHORT = 24;

/** A line is longer than the page only if one of its tokens is. */
export function linesOf(sql: string, syntax: Syntax, page: Page): string[] {
  const nodes = nodesOf(sql, syntax);
  const writer = new Writer(page);
  const words = nodes.map(({ word }) => word);
  // SQLite hands the text of a virtual table's arguments to its module.
  if (words[0] === 'create' && words[1] === 'virtual') return [sql];
  const isTable = words[0] === 'create' && words.slice(1, 3).includes('table') && !words.includes('as');
  const columns = isTable ? nodes.findIndex(({ text, group }) => text === '(' && group) : -1;
  if (columns >= 0) writer.table(nodes, columns);
  else {
    for (const [at, statement] of statementsOf(nodes).entries()) {
      if (at > 0) writer.newLine(statement.depth * STEP);
      writer.write(statement.nodes, 0);
    }
  }
  return writer.lines;
}

class Writer {
  readonly lines = [''];
  readonly #page: Page;
  readonly #widths = new Map<Node, number>();
  #indent = 0;
  #used = 0;

  constructor(page: Page) {
    this.#page = page;
  }

  newLine(indent: number): void {
    if (!this.#isFresh()) this.lines.push('');
    this.#used = this.#indent = Math.min(indent, this.#page.width / 2);
  }

  /** Each column and constraint gets a line of its own. */
  table(nodes: readonly Node[], at: number): void {
    this.#fill(nodes.slice(0, at), 2);
    for (const node of nodes.slice(at, at + 1)) {
      this.#put(node);
      for (const part of split(node.group?.inner ?? [], LIST.isBefore)) {
        this.newLine(STEP);
        this.write(part, 0);
      }
      this.newLine(0);
      if (node.group) this.#put(node.group.close);
    }
    this.#fill(nodes.slice(at + 1), 0);
  }

  /** `tail` is the room that must be left for what follows on the last line. */
  write(nodes: readonly Node[], tail: number, isInBrackets = false): void {
    if (this.#fits(nodes, tail)) return this.#putAll(nodes);
    for (const rule of RULES) {
      const parts = split(nodes, rule.isBefore);
      if (parts.length > 1)
        return this.#parts(parts, isInBrackets && rule.fills ? { ...rule, hangs: false } : rule, tail);
    }
    this.#fill(nodes, tail);
  }

  #parts(parts: readonly Node[][], { fills, hangs }: Omit<Rule, 'isBefore'>, tail: number): void {
    const indent = this.#indent + (hangs ? STEP : 0);
    let wasBroken = false;
    for (const [at, part] of parts.entries()) {
      const room = at === parts.length - 1 ? tail : 0;
      if (at > 0 && (!fills || wasBroken || !this.#fits(part, room))) this.newLine(indent);
      const { length } = this.lines;
      this.write(part, room);
      wasBroken = this.lines.length > length;
    }
  }

  /** With no better place to break, it opens the brackets that do not fit, and otherwise breaks between words. */
  #fill(nodes: readonly Node[], tail: number): void {
    const indent = this.#indent + STEP;
    const runs = split(nodes, () => true);
    for (const [at, run] of runs.entries()) {
      const room = at === runs.length - 1 ? tail : 0;
      const long = run.findIndex((node) => node.group && this.#widthOf([node]) > SHORT);
      // Of a long group, only the start has to fit.
      const start = long < 0 ? run : flattened(run.slice(0, long + 1)).slice(0, long + 1);
      const mayBreak = run[0]?.lineBreak !== 'never' && !this.#isFresh();
      if (mayBreak && !this.#fits(start, long < 0 ? room : 0)) this.newLine(indent);
      for (const [position, node] of run.entries()) {
        const rest = Math.min(SHORT, this.#widthOf(run.slice(position + 1))) + room;
        if (this.#widthOf([node]) <= SHORT || this.#fits([node], rest)) this.#putAll([node]);
        else this.#open(node, run[position - 1], rest);
      }
    }
  }

  #open(node: Node, name: Node | undefined, tail: number): void {
    this.#put(node);
    if (!node.group) return;
    const { inner, close } = node.group;
    const indent = this.#indent;
    if (inner[0]?.lineBreak !== 'never') this.newLine(indent + STEP);
    if (name?.word !== undefined && inner[0]?.word === name.word && inner[1]?.group) {
      // Calls of one function inside each other would make a staircase.
      const tokens = flattened(inner);
      const ends = new Set(tokens.filter(({ text }, at) => text === ',' && tokens[at - 1]?.text === ')'));
      const calls = split(tokens, (_, previous) => ends.has(previous) || previous.text === '(');
      this.#parts(calls, { fills: true, hangs: false }, 0);
    } else this.write(inner, close.lineBreak === 'never' ? tail : 0, true);
    if (close.lineBreak !== 'never') this.newLine(indent);
    this.#put(close);
  }

  #fits(nodes: readonly Node[], tail: number): boolean {
    const [first] = nodes;
    if (first?.lineBreak === 'must' && !this.#isFresh()) return false;
    const gap = this.#isFresh() ? 0 : (first?.gap.length ?? 0);
    return this.#used + gap + this.#widthOf(nodes) + tail <= this.#page.width;
  }

  /** On one line, without the gap before the first. */
  #widthOf(nodes: readonly Node[]): number {
    let sum = 0;
    for (const [at, node] of nodes.entries()) {
      const { text, group } = node;
      const width =
        this.#widths.get(node) ??
        (group
          ? this.#widthOf([{ ...node, group: undefined }, ...group.inner, group.close])
          : this.#page.measure(text));
      this.#widths.set(node, width);
      sum += width + (at === 0 ? 0 : node.lineBreak === 'must' ? Infinity : node.gap.length);
    }
    return sum;
  }

  #putAll(nodes: readonly Node[]): void {
    for (const token of flattened(nodes)) this.#put(token);
  }

  #put({ text, gap, lineBreak }: Node): void {
    if (lineBreak === 'must') this.newLine(this.#indent);
    const isFresh = this.#isFresh();
    this.lines[this.lines.length - 1] += (isFresh ? ' '.repeat(this.#indent) : gap) + text;
    this.#used += (isFresh ? 0 : gap.length) + this.#page.measure(text);
  }

  #isFresh(): boolean {
    return this.lines.at(-1) === '';
  }
}
