// Works out the schema that has the changes of two branches. The model cannot stand in for it: it may have changes that
// belong to a later migration, or to none yet. It only settles what both branches changed, as whoever merged them did.
import { isDeepStrictEqual as isSame } from 'node:util';
import type { ForeignKey, Schema, Table, View } from '../../model/schema.ts';
import { mentions, tableKey } from '../ddl/parts.ts';
import type { DescribedSchema } from '../diff/entities.ts';
import { mergeEntities } from './merge-entities.ts';
import { CLASH, each, keysOf, pick, type Sides } from './three-way.ts';

export interface Merged {
  schema: DescribedSchema;
  /** The entities of which something was taken from the model. */
  settled: string[];
  /** Those of them that a later migration of mine changes again, so that the model is ahead of this one. */
  tooEarly: string[];
}

const PARTS = ['columns', 'indexes', 'foreignKeys', 'checks', 'triggers'] as const;

/** `last` is the schema at the end of my branch. What changes between `mine` and it cannot be read from the model. */
export function mergeSchemas(sides: Sides<Schema>, last: Schema): Merged {
  const [settled, tooEarly] = [new Set<string>(), new Set<string>()];
  const settle = <T>(entity: string, find: (schema: Schema) => T): T => {
    settled.add(entity);
    if (!isSame(find(sides.mine), find(last))) tooEarly.add(entity);
    return find(sides.model);
  };

  const tables = new Map<string, Table | undefined>();
  const whole = new Set<string>();
  const takeWhole = (entity: string): void => {
    if (whole.has(entity)) return;
    whole.add(entity);
    settled.add(entity);
    const find = (schema: Schema): Table | undefined => tableOf(schema, entity);
    const table = withoutLater(find(sides.model), find(sides.mine), find(last)) ?? settle(entity, find);
    tables.set(entity, table);
    // It may live on under another name.
    if (!table) for (const other of entities) if (!tableOf(sides.base, other)) takeWhole(other);
  };
  const entities = keysOf([sides.theirs.tables, sides.mine.tables], ({ entity }) => entity);
  for (const entity of entities) {
    if (whole.has(entity)) continue;
    const table = mergeTable(sides, entity, settle);
    if (table === CLASH) takeWhole(entity);
    else tables.set(entity, table);
  }

  const present = (): Table[] => [...tables.values()].filter((table) => table !== undefined);
  for (let count = -1; count < whole.size;) {
    count = whole.size;
    misfitsOf(present(), sides, whole).forEach(takeWhole);
  }

  const views = keysOf([sides.theirs.views, sides.mine.views], ({ entity }) => entity).flatMap((entity) => {
    const find = ({ views }: Schema): View | undefined => views.find((view) => view.entity === entity);
    const view = pick(each(sides, find));
    const isStale = view !== CLASH && view !== undefined && restsOnChange(view, sides, find);
    return (view === CLASH || isStale ? settle(entity, find) : view) ?? [];
  });
  const schema = { tables: present(), views, entities: mergeEntities(sides, present(), whole) };
  return { schema, settled: [...settled], tooEarly: [...tooEarly] };
}

function mergeTable(
  schemas: Sides<Schema>,
  entity: string,
  settle: <T>(entity: string, find: (schema: Schema) => T) => T,
): Table | undefined | typeof CLASH {
  const sides = each(schemas, (schema) => tableOf(schema, entity));
  const one = pick(sides);
  const { base, mine, theirs } = sides;
  if (one !== CLASH || !base || !mine || !theirs) return one;
  if (!isIndependent(base, mine, theirs) || !isIndependent(base, theirs, mine)) return CLASH;

  const fields = keysOf([Object.keys(theirs), Object.keys(mine)], String).map((field) => {
    const part = PARTS.find((name) => name === field);
    if (!part) return [field, pick(each(sides, (table) => table?.[field as keyof Table]))] as const;
    const items = keysOf<{ name: string }>([theirs[part], mine[part]], ({ name }) => name).flatMap((name) => {
      const find = (schema: Schema): unknown => tableOf(schema, entity)?.[part].find((item) => item.name === name);
      const item = pick(each(schemas, find));
      return [item === CLASH ? (settle(entity, find) ?? CLASH) : item].filter((found) => found !== undefined);
    });
    return [field, items.includes(CLASH) ? CLASH : items] as const;
  });
  if (fields.some(([, value]) => value === CLASH)) return CLASH;
  const table: unknown = Object.fromEntries(fields.filter(([, value]) => value !== undefined));
  return table as Table;
}

/** Whether all that `one` added or changed can stand as it is after what `other` did. */
function isIndependent(base: Table, one: Table, other: Table): boolean {
  // The names of indexes and constraints follow the table's, and an index ends in the key.
  if (tableKey(other) !== tableKey(base) || !isSame(other.primaryKey, base.primaryKey)) return false;
  const gone = lostColumns(base, other).filter((name) => !lostColumns(base, one).includes(name));
  // Both branches renamed the same property, or one renamed what the other dropped.
  const isMissing = ({ columns }: Table, name: string): boolean => !columns.some((column) => column.name === name);
  const adds = one.columns.some(({ name }) => isMissing(base, name) && isMissing(other, name));
  if (adds && base.columns.some(({ name }) => isMissing(one, name) && isMissing(other, name))) return false;
  return PARTS.every((part) =>
    one[part].every((item) => base[part].some((old) => isSame(old, item)) || !uses(item, gone)),
  );
}

/** The model's table as it was before later migrations, if all that they do is to add columns and what goes with them. */
function withoutLater(model: Table | undefined, now: Table | undefined, last: Table | undefined): Table | undefined {
  if (!model || !now || !last) return undefined;
  const later = last.columns.map(({ name }) => name).filter((name) => !now.columns.some((old) => old.name === name));
  const without = (table: Table): Table => ({
    ...table,
    columns: table.columns.filter(({ name }) => !later.includes(name)),
    indexes: table.indexes.filter((index) => !uses(index, later)),
    foreignKeys: table.foreignKeys.filter((key) => !uses(key, later)),
    checks: table.checks.filter((check) => !uses(check, later)),
  });
  return isSame(without(last), now) ? without(model) : undefined;
}

function uses(item: Table[(typeof PARTS)[number]][number], columns: readonly string[]): boolean {
  const texts = 'property' in item ? [item.generated, item.sortKeyOf] : { ...item, name: '', references: '' };
  return mentions(textsOf(texts).join(' '), columns);
}

/** The columns that go, or whose values become something else. */
function lostColumns(before: Table, after: Table | undefined): string[] {
  return before.columns
    .filter(
      ({ name, type }) => !after?.columns.some((column) => column.name === name && column.type.kind === type.kind),
    )
    .map(({ name }) => name);
}

/** The entities whose tables do not go together: they share a name, or a foreign key no longer fits what it points at. */
function misfitsOf(tables: Table[], { mine, theirs, model }: Sides<Schema>, whole: ReadonlySet<string>): string[] {
  const parentOf = (among: readonly Table[], key: ForeignKey): Table | undefined =>
    among.find((table) => tableKey(table) === tableKey(key.references));
  const linkOf = (among: readonly Table[], entity: string, name: string): unknown => {
    const child = among.find((table) => table.entity === entity);
    const key = child?.foreignKeys.find((one) => one.name === name);
    const parent = key && parentOf(among, key);
    const types = (table: Table | undefined, names: readonly string[] = []): unknown =>
      names.map((one) => table?.columns.find((column) => column.name === one)?.type);
    return [key, types(child, key?.columns), parent?.primaryKey.columns, types(parent, key?.references.columns)];
  };
  return tables.flatMap((table) => {
    const { entity } = table;
    if (tables.some((other) => other !== table && tableKey(other) === tableKey(table))) return entity;
    return table.foreignKeys.flatMap((key) => {
      const link = linkOf(tables, entity, key.name);
      if ([mine, theirs, model].some((side) => isSame(link, linkOf(side.tables, entity, key.name)))) return [];
      return whole.has(entity) ? (parentOf(model.tables, key)?.entity ?? []) : entity;
    });
  });
}

/** Whether a view that one branch wrote may name a table or column that the other took away. */
function restsOnChange(view: View, sides: Sides<Schema>, find: (schema: Schema) => View | undefined): boolean {
  if (isSame(view, find(sides.base))) return false;
  const other = isSame(view, find(sides.mine)) ? sides.theirs : sides.mine;
  return sides.base.tables.some((table) => {
    const now = other.tables.find((one) => tableKey(one) === tableKey(table));
    return mentions(view.definition, [table.name]) && (!now || mentions(view.definition, lostColumns(table, now)));
  });
}

function tableOf({ tables }: Schema, entity: string): Table | undefined {
  return tables.find((table) => table.entity === entity);
}

function textsOf(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(textsOf) : [];
}
