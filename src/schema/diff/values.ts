// Where each value of the new model comes from.
import { isDeepStrictEqual } from 'node:util';
import type { Column, Table } from '../../model/schema.ts';
import { NULL, type Fill, type Filling, type Value } from '../ddl/carry.ts';
import { canConvert } from '../ddl/conversion.ts';
import { cellOf, ownTable, relationsOf, rootTable, type Cell, type Entity } from './entities.ts';
import { Links } from './links.ts';
import type { Survivor, Survivors } from './survivors.ts';

/** A key, or another column that links point at, whose values are made for the rows that exist. */
export interface Made {
  entity: string;
  cell: Cell;
  /** The old values that these take the place of. */
  replaces: Cell | undefined;
  /** The entity whose ids the old ones could have met. */
  joins: string | undefined;
}

export class Values {
  readonly links: Links;
  /** Scratch columns, each after those that it reads. */
  readonly fills: Fill[] = [];
  readonly made: Made[] = [];
  readonly #survivors: Survivors;
  readonly #scratch = new Map<Table, Map<Column, Value>>();
  /** The cells whose value is being worked out. Relations that share a column may lead back to it. */
  readonly #open = new Set<Cell>();

  constructor(survivors: Survivors) {
    this.#survivors = survivors;
    this.links = new Links(survivors, this);
  }

  /** Nothing for a value that the entity did not have. `isLinked` is set when a link needs to know it. */
  of(entity: Survivor, given: Cell, isLinked = false): Value | undefined {
    const cell = cellOf(entity.after, given.table, given.column.name) ?? given;
    const { discriminator } = entity.after;
    if (cell.column === discriminator?.column) {
      const kept = this.#survivors.isResident(entity, cell.table) ? this.kept(entity, cell) : undefined;
      return kept ?? (discriminator.value === undefined ? undefined : { kind: 'text', text: discriminator.value });
    }
    const linked = this.#open.has(cell) ? [] : this.#linked(entity, cell);
    if (linked.length > 0) return linked.length === 1 ? linked[0] : { kind: 'first', values: linked };
    const source = this.sourceOf(entity, cell);
    return this.#make(entity, cell, source, isLinked) ?? (source && this.read(entity.before, source));
  }

  /** What the usual steps of a migration leave in a column that is kept. */
  kept({ before }: Survivor, cell: Pick<Cell, 'table' | 'column'>): Value | undefined {
    const [table, pair] = [this.#survivors.changeOf(cell.table)?.before, this.#survivors.pairOf(cell)];
    return table && pair && this.read(before, { table, column: pair.before });
  }

  /** An old column, with any new names of its labels. */
  read(entity: Entity, given: Pick<Cell, 'table' | 'column'>): Value {
    const isKey = given.table.primaryKey.columns.includes(given.column.name);
    const { table, column } = (isKey && cellOf(entity, given.table, given.column.name)) || given;
    const pair = this.#survivors.pairOf({ table, column });
    const labels = [...(pair?.entityNames?.kept ?? []), ...(pair?.labels ?? [])].map(({ before, after }) => ({
      before,
      after,
    }));
    return labels.length > 0 ? { kind: 'column', table, column, labels } : { kind: 'column', table, column };
  }

  /** The old cell of the same property, or else the same column if its property has gone. */
  sourceOf({ before, after, properties }: Survivor, cell: Cell): Cell | undefined {
    const pair = this.#survivors.pairOf(cell);
    const isAlike = ({ column }: Cell): boolean =>
      (column.sortKeyOf === undefined) === (cell.column.sortKeyOf === undefined);
    const same = before.cells.filter((old) => properties.get(old.property) === cell.property && isAlike(old));
    const paired = before.cells.find(({ column }) => column === pair?.before);
    if (paired && same.includes(paired)) return paired;
    const isOneColumn = (cells: Cell[]): boolean => new Set(cells.map(({ column }) => column.name)).size === 1;
    if (
      isOneColumn(same) &&
      isOneColumn(after.cells.filter((other) => other.property === cell.property && isAlike(other)))
    )
      return same[0];
    const hasMoved = paired && after.cells.some(({ property }) => property === properties.get(paired.property));
    // A column that relations share is named after whichever comes first.
    const isShared = paired && (relationsOf(before, paired).length > 0 || relationsOf(after, cell).length > 0);
    return hasMoved && !isShared ? undefined : paired;
  }

  /** Adds a scratch column to an old table, and gives the value that reads it. */
  scratch(table: Table, like: Column, how: Filling): Value {
    const column: Column = {
      name: `brackish_new_${this.fills.length + 1}`,
      property: like.property,
      type: like.type,
      nullable: true,
    };
    this.fills.push({ ...how, table, column });
    return { kind: 'column', table, column };
  }

  /** One value for each of several entities, as one value for all their rows. The last also serves any others. */
  byEntity(values: readonly (readonly [Survivor, Value])[]): Value {
    const groups: { entities: Survivor[]; value: Value }[] = [];
    for (const [entity, value] of values) {
      const group = groups.find((other) => isDeepStrictEqual(other.value, value));
      if (group) group.entities.push(entity);
      else groups.push({ entities: [entity], value });
    }
    const otherwise =
      groups.sort((a, b) => Number(a.value.kind === 'null') - Number(b.value.kind === 'null')).pop()?.value ?? NULL;
    const cases = groups.map(({ entities, value }) => ({
      when: { kind: 'rows' as const, rows: entities.map(({ before }) => this.#survivors.rowsOf(before)) },
      then: value,
    }));
    return cases.length === 0 ? otherwise : { kind: 'choice', cases, otherwise };
  }

  /** The values that relations give a column. One that always has a value decides alone. */
  #linked(entity: Survivor, cell: Cell): Value[] {
    const relations = relationsOf(entity.after, cell);
    const own = relations.find(({ property }) => property === cell.property);
    const scalar = own ? undefined : this.sourceOf(entity, cell);
    if (scalar && cell.isRequired) return [];
    this.#open.add(cell);
    const values: Value[] = [];
    for (const relation of own ? [own, ...relations.filter((other) => other !== own)] : relations) {
      const value = this.links.valueOf(entity, relation, cell.column.name);
      if (value && !values.some((other) => isDeepStrictEqual(other, value))) values.push(value);
      if (value && value.kind !== 'null' && relation === own && cell.isRequired) break;
    }
    this.#open.delete(cell);
    return scalar && values.length > 0 ? [] : values;
  }

  /** New values for a key: it is new, or of a type that the old one has no conversion to, or could meet another table's. */
  #make(entity: Survivor, cell: Cell, source: Cell | undefined, isLinked: boolean): Value | undefined {
    const { column } = cell;
    const isKey = cell.table.primaryKey.columns.includes(column.name);
    const home = isKey ? rootTable(entity.before) : ownTable(entity.before);
    const known = this.#scratch.get(home)?.get(column);
    if (
      known ||
      (!isKey && !isLinked) ||
      relationsOf(entity.after, cell).some(({ property }) => property === cell.property)
    )
      return known;

    const earlier = column.autoincrement ? this.#earlierIn(cell.table, home) : [];
    if (source && canConvert(source.column.type, column.type) && earlier.length === 0) return undefined;
    const subject = `${home.entity}.${cell.property}`;
    const isNumbered = column.autoincrement || (source?.column.type.kind === 'uuid' && column.type.kind === 'integer');
    const isRandom = isKey && column.type.kind === 'uuid' && (!source || source.column.type.kind === 'integer');
    const after = earlier.map((other) => ({ table: rootTable(other.before), value: this.of(other, cell) ?? NULL }));
    const how: Filling | false = isNumbered
      ? { comment: `Number the rows for ${subject}.`, after }
      : column.default !== undefined && !source
        ? { comment: `Give each row its ${subject}.`, value: { kind: 'sql', sql: column.default } }
        : isRandom && { comment: `Give each row a random ${subject}.`, isRandomUuid: true };
    if (!how) return undefined;

    const value = this.scratch(home, column, how);
    this.#scratch.set(home, (this.#scratch.get(home) ?? new Map<Column, Value>()).set(column, value));
    this.made.push({
      entity: home.entity,
      cell,
      replaces: source,
      joins: earlier[0] && rootTable(earlier[0].before).entity,
    });
    return value;
  }

  /** One entity of each old table whose rows get their ids in `table` before those of `home` do. */
  #earlierIn(table: Table, home: Table): Survivor[] {
    const homes = new Map<Table, Survivor>();
    const all = this.#survivors.all.filter(({ after }) => rootTable(after) === table);
    const isResident = (entity: Survivor): number => Number(this.#survivors.isResident(entity, table));
    for (const entity of all.sort((a, b) => isResident(b) - isResident(a))) {
      if (rootTable(entity.before) === home) break;
      if (!homes.has(rootTable(entity.before))) homes.set(rootTable(entity.before), entity);
    }
    return Array.from(homes.values());
  }
}
