import { signOf, type Expression } from './expressions.ts';
import type { Token } from './tokens.ts';

/** One `select` of a union. */
export interface Arm {
  /** Its expressions, each with the one that names it. */
  items: { node: Expression; alias: Expression | undefined }[];
  parts: Expression[];
}

const CLAUSES = ['from', 'where', 'group', 'having', 'order', 'limit'];
const UNIONS = ['union', 'intersect', 'except'];

export function armsOf(node: Expression, tokens: readonly Token[]): Arm[] {
  const arms: Arm[] = [];
  let [at, isList] = [node.start, false];
  for (const part of node.parts) {
    const between = tokens.slice(at, part.start).map(signOf);
    for (const sign of between) {
      if (sign === 'select') arms.push({ items: [], parts: [] });
      isList = sign === 'select' || (isList && !CLAUSES.includes(sign) && !UNIONS.includes(sign));
    }
    const arm = arms[arms.length - 1];
    const last = arm?.items[arm.items.length - 1];
    arm?.parts.push(part);
    if (isList && last && between.every((sign) => sign === 'as')) last.alias = part;
    else if (isList) arm?.items.push({ node: part, alias: undefined });
    at = part.end;
  }
  return arms;
}
