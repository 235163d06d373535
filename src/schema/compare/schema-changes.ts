// Says in a few words how two schemas differ. What to do about it is the diff's business.
import type { Schema, Table } from '../../model/schema.ts';
import { shownTable } from '../catalog/catalog.ts';

/** By entity and property, and so in the same words for every provider. */
export function changesBetween(before: Schema, after: Schema): string[] {
  const compare = (a: Map<string, unknown>, b: Map<string, unknown>): string[] =>
    [...new Set([...a.keys(), ...b.keys()])].flatMap((subject) => {
      if (!a.has(subject) || !b.has(subject)) return `${subject} is ${a.has(subject) ? 'removed' : 'added'}`;
      return JSON.stringify(a.get(subject)) === JSON.stringify(b.get(subject)) ? [] : `${subject} is changed`;
    });
  const outline = ({ tables, views }: Schema): Map<string, unknown> =>
    new Map<string, unknown>([
      ...tables.map((table) => [table.entity, [shownTable(table), table.comment]] as const),
      ...views.map((view) => [`the view ${view.entity}`, view] as const),
    ]);
  return [
    ...compare(outline(before), outline(after)),
    ...before.tables.flatMap((old) => {
      const table = after.tables.find(({ entity }) => entity === old.entity);
      return table ? compare(partsOf(old), partsOf(table)) : [];
    }),
  ];
}

function partsOf({ entity, columns, primaryKey, indexes, foreignKeys, checks, triggers }: Table): Map<string, unknown> {
  const sets = { indexes, 'foreign keys': foreignKeys, checks, triggers };
  return new Map<string, unknown>([
    ...columns.map(
      ({ property }) => [`${entity}.${property}`, columns.filter((one) => one.property === property)] as const,
    ),
    [`the primary key of ${entity}`, primaryKey],
    ...Object.entries(sets).map(
      ([what, parts]) => [`the set of ${what} of ${entity}`, parts.map((part) => JSON.stringify(part)).sort()] as const,
    ),
  ]);
}

export interface EntityDifference {
  subject: string;
  what: 'presence' | 'type';
  sides: [string, string];
}

/** Compares what does not depend on the provider: which entities and properties there are, and their types. */
export function entityDifferences(a: Schema, b: Schema): EntityDifference[] {
  const [first, second] = [entitiesOf(a), entitiesOf(b)];
  const compare = <T>(
    one: Map<string, T>,
    other: Map<string, T>,
    both: (subject: string, x: T, y: T) => EntityDifference[],
  ): EntityDifference[] =>
    [...new Set([...one.keys(), ...other.keys()])].flatMap((subject) => {
      const [x, y] = [one.get(subject), other.get(subject)];
      if (x !== undefined && y !== undefined) return both(subject, x, y);
      return { subject, what: 'presence', sides: x === undefined ? ['missing', 'there'] : ['there', 'missing'] };
    });
  return compare(first, second, (_, one, other) =>
    compare(one, other, (subject, x, y) => (x === y ? [] : [{ subject, what: 'type', sides: [x, y] }])),
  );
}

function entitiesOf({ tables, views }: Schema): Map<string, Map<string, string>> {
  const entities = new Map(views.map(({ entity }) => [entity, new Map<string, string>()]));
  for (const { entity, columns } of tables) {
    const properties = new Map<string, string>();
    for (const { property, type, nullable } of columns) {
      const subject = `${entity}.${property}`;
      const shown = (nullable ? 'nullable ' : '') + JSON.stringify(type).replace(/"kind":|"/g, '');
      properties.set(subject, [properties.get(subject), shown].filter(Boolean).join(' and '));
    }
    entities.set(entity, properties);
  }
  return entities;
}
