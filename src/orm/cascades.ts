// Where the foreign keys of a model carry a delete.
import type { Mapping } from '../mapping/mapping.ts';
import type { ForeignKey, Table } from '../model/schema.ts';

/** A foreign key, from the table that holds it to the one that it refers to. */
export interface Link {
  key: ForeignKey;
  from: Table;
  to: Table;
  /** Set if a cascade along it takes away the row of a table-per-type child: the table of that entity's root. */
  strands?: Table | undefined;
}

/** What a delete from one table may set off. */
export interface Cascades {
  /** Every cascading key that it can reach. */
  links: Link[];
  /** Those of `links` that lead to one which strands a parent's row, or are one. */
  stranding: Link[];
  /** Whether they lead back into the table itself. */
  comesBack: boolean;
  /** Whether they lead from any table back into that table. */
  hasCircle: boolean;
  /** Whether a row that they delete may also refer to a deleted row with `no action`, and none with `restrict`. */
  hasSecondPath: boolean;
}

const known = new WeakMap<Table, Cascades>();

export function cascadesOf(mapping: Mapping, table: Table): Cascades {
  const cascades = known.get(table) ?? findCascades(linksOf(mapping), table);
  known.set(table, cascades);
  return cascades;
}

function findCascades(all: readonly Link[], table: Table): Cascades {
  const cascading = all.filter(({ key }) => key.onDelete === 'cascade');
  const below = (start: Table, reached = new Set<Table>()): Set<Table> => {
    for (const { from, to } of cascading) if (to === start && !reached.has(from)) below(from, reached.add(from));
    return reached;
  };
  const reached = below(table);
  const isDeletedFrom = (other: Table): boolean => other === table || reached.has(other);
  const links = cascading.filter(({ to }) => isDeletedFrom(to));
  const sources = links.filter(({ strands }) => strands).map(({ to }) => to);
  const rules = all.filter(({ from, to }) => reached.has(from) && isDeletedFrom(to)).map(({ key }) => key);
  return {
    links,
    stranding: links.filter(({ from, strands }) => strands ?? sources.some((to) => to === from || below(from).has(to))),
    comesBack: reached.has(table),
    hasCircle: Array.from(reached).some((other) => below(other).has(other)),
    hasSecondPath:
      rules.some(({ onDelete, deferrable }) => onDelete === 'no action' && deferrable !== 'deferred') &&
      !rules.some(({ onDelete }) => onDelete === 'restrict'),
  };
}

function linksOf(mapping: Mapping): Link[] {
  const { tables } = mapping.schema;
  const children = Array.from(mapping.metadata).filter(({ tptParent }) => tptParent);
  return tables.flatMap((from) => {
    const child = children.find((meta) => mapping.tableOf(meta) === from);
    return from.foreignKeys.flatMap((key) => {
      const to = tables.find(
        ({ name, namespace }) => name === key.references.name && namespace === key.references.namespace,
      );
      const isToParent = key.columns.join() === from.primaryKey.columns.join();
      return to ? { key, from, to, strands: child && !isToParent ? mapping.tableOf(child.root) : undefined } : [];
    });
  });
}
