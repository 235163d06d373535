import type { Table } from '../../model/schema.ts';
import type { EncodedRow } from './row-encoder.ts';

/** Gives a text that is the same for rows whose columns hold the same, or nothing if one of them is null. */
export function keyReader(table: Table, columns: readonly string[]): (row: EncodedRow) => string | undefined {
  const places = columns.map((column) => table.columns.findIndex(({ name }) => name === column));
  return ({ cells }) => {
    const parts = places.map((at) => cells[at] ?? null);
    return parts.includes(null) ? undefined : parts.join('\0');
  };
}

export function refersToItself(table: Table): boolean {
  return ownKeys(table).length > 0;
}

/**
 * Puts each row after those that it refers to, since a foreign key is checked when a statement ends. The rows of a
 * circle have no such order, so they keep that of the input and are tied together.
 */
export function parentsFirst(table: Table, rows: readonly EncodedRow[]): EncodedRow[] {
  const links = ownKeys(table).map(({ columns, references }) => {
    const keyOf = keyReader(table, references.columns);
    const byKey = new Map<string | undefined, EncodedRow>();
    for (const row of rows) if (!byKey.has(keyOf(row))) byKey.set(keyOf(row), row);
    byKey.delete(undefined);
    return { byKey, parentKeyOf: keyReader(table, columns) };
  });
  const parentsOf = (row: EncodedRow): EncodedRow[] =>
    links.flatMap(({ byKey, parentKeyOf }) => byKey.get(parentKeyOf(row)) ?? []);

  const sorted: EncodedRow[] = [];
  const seen = new Set<EncodedRow>();
  for (const start of rows) {
    const path = seen.has(start) ? [] : [start];
    for (let row = path.at(-1); row; row = path.at(-1)) {
      seen.add(row);
      const parent = parentsOf(row).find((other) => !seen.has(other));
      if (parent) path.push(parent);
      else sorted.push(path.pop() as EncodedRow);
    }
  }

  const places = new Map(sorted.map((row, at) => [row, at]));
  const groups: EncodedRow[][] = [];
  let reach = -1;
  for (const [at, row] of sorted.entries()) {
    if (at <= reach) groups.at(-1)?.push(row);
    else groups.push([row]);
    reach = Math.max(reach, ...parentsOf(row).map((parent) => places.get(parent) ?? -1));
  }
  return groups.flatMap((group) =>
    group.sort((a, b) => a.position - b.position).map((row, at) => (at === 0 ? row : { ...row, isTied: true })),
  );
}

export function ownKeys({ foreignKeys, name, namespace }: Table): Table['foreignKeys'] {
  return foreignKeys.filter(({ references }) => references.name === name && references.namespace === namespace);
}
