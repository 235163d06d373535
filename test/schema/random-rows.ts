// The rows that a database should hold, kept in JavaScript.
import type { Value } from '../../src/values/column-type.ts';
import type { Entity, Field, Pick, Spec } from './random-model.ts';
import { converted, samplesOf } from './random-values.ts';

/** Values by the id of their property. A relation holds a row's number, and a collection a list of them. */
export type Row = { id: number } & Record<number, Value | null>;
export type Rows = Map<number, Row[]>;

/** The codes that a database may give for these rows. Which of several it meets first is its own affair. */
function faultsOf({ fields }: Entity, rows: readonly Row[]): string[] {
  return fields.flatMap(({ id, nullable, checked, index }) => {
    const values = rows.filter((row) => row[id] !== null).map((row) => JSON.stringify(row[id]));
    const hasNull = values.length < rows.length;
    return [
      ...(hasNull && !nullable ? ['NOT_NULL_VIOLATION'] : []),
      ...(hasNull && checked ? ['CHECK_VIOLATION'] : []),
      ...(index === 'unique' && new Set(values).size < values.length ? ['UNIQUE_VIOLATION'] : []),
    ];
  });
}

/** The rows after a migration in either direction, and its faults as `<id of the entity> <code>`. */
export function migrated(before: Spec, after: Spec, rows: Rows): { rows: Rows; faults: string[] } {
  const faults: string[] = [];
  const entries = after.map((entity): [number, Row[]] => {
    const old = before.find(({ id }) => id === entity.id);
    const next = (rows.get(entity.id) ?? []).map((row) => {
      const result: Row = { id: row.id, [entity.label.id]: row[entity.label.id]! };
      for (const { id, rule } of entity.relations) result[id] = row[id] ?? (rule === 'many' ? [] : null);
      for (const { id, kind, nullable, default: fallback = null } of entity.fields) {
        const from = old?.fields.find((field) => field.id === id)?.kind.type;
        const value = from
          ? row[id] === null
            ? nullable
              ? null
              : fallback
            : converted(from, kind.type, row[id]!)
          : fallback;
        if (value === undefined) faults.push(`${entity.id} CHECK_VIOLATION`);
        result[id] = value === undefined ? `unfit ${row.id}` : value;
      }
      return result;
    });
    faults.push(...faultsOf(entity, next).map((code) => `${entity.id} ${code}`));
    return [entity.id, next];
  });
  return { rows: new Map(entries), faults };
}

/** MikroORM refuses a time in an array unless it is in whole seconds and before 24:00. */
function isWritable({ kind }: Field, value: Value): boolean {
  return !/^time\(.*\]$/.test(kind.name) || !/\.|24:/.test(String(value));
}

/** A row that the entity would take, if one is found at the first try. */
export function newRow(pick: Pick, entity: Entity, rows: Rows, id: number): Row | undefined {
  const row: Row = { id, [entity.label.id]: `row ${id}` };
  for (const field of entity.fields) {
    const samples = samplesOf(field.kind.type).filter((value) => isWritable(field, value));
    // Plain values too, or few conversions would succeed for all rows.
    const plain = samples.filter((value) => /^(0|1|true)?(\.0*| *)$/.test(String(value)));
    const choices = pick([samples, plain.length > 0 ? plain : samples]);
    row[field.id] = field.nullable && pick([true, false, false, false, false]) ? null : pick(choices);
  }
  for (const relation of entity.relations) {
    const ids = rows.get(relation.target)!.map((other) => other.id);
    row[relation.id] = relation.rule === 'many' ? ids.filter(() => pick([true, false])) : pick([...ids, null]);
  }
  return faultsOf(entity, [...rows.get(entity.id)!, row]).length === 0 ? row : undefined;
}

export function deleteRow(spec: Spec, rows: Rows, entity: number, id: number): void {
  rows.set(
    entity,
    rows.get(entity)!.filter((row) => row.id !== id),
  );
  for (const child of spec) {
    for (const { id: property, rule } of child.relations.filter(({ target }) => target === entity)) {
      for (const row of rows.get(child.id)!) {
        if (rule === 'many') row[property] = (row[property] as number[]).filter((other) => other !== id);
        else if (row[property] === id && rule === 'set null') row[property] = null;
        else if (row[property] === id) deleteRow(spec, rows, child.id, row.id);
      }
    }
  }
}
