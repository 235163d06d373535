// Compares what each column would hold after the usual steps of a migration with what the new model needs there, and
// plans the difference.
import { isDeepStrictEqual } from 'node:util';
import type { Column } from '../../model/schema.ts';
import { NULL, type Arrival, type Carry, type Guard, type Value } from '../ddl/carry.ts';
import { alwaysFits, canConvert, isSameType, rounds } from '../ddl/conversion.ts';
import type { ColumnChange, DescribedColumn, SchemaChange, TableChange } from '../ddl/ddl.ts';
import { reversed, type ModelChange } from './diff-schemas.ts';
import { holdsData, relationsOf, rootTable, subjectOf, type Cell } from './entities.ts';
import { guardsOf } from './guards.ts';
import { lostValues } from './lost-values.ts';
import { strandedLinks } from './stranded-links.ts';
import { Survivors, type Survivor } from './survivors.ts';
import { Values } from './values.ts';

export interface CarriedChange {
  /** What the DDL is written from: the same change, with scratch columns as the sources of those that are filled. */
  change: SchemaChange;
  /** The entities and properties that the old model has no match for. */
  newcomers: string[];
  /** Each follows "This drops". */
  losses: string[];
  /** What it asks of the rows, and what else the user should know. */
  notes: string[];
  /** What it moves, in sentences. */
  summary: string[];
  /** Values that would have to be moved and converted at once. */
  unconvertible: string[];
  /** Relations inside JSON whose stored keys would lead to other rows. */
  stranded: string[];
}

/** Plans the way back, which fails rather than delete rows that the way there has kept. */
export function carryBack(change: ModelChange): CarriedChange {
  const survivors = new Survivors(change);
  const { links } = new Values(survivors);
  // Plain columns that were taken for a link get the old key back.
  const implied = survivors.all.flatMap((entity) =>
    entity.after.relations.flatMap((relation) => {
      const old = links.oldOf(entity, relation);
      return old && !entity.before.relations.includes(old) ? { entity: entity.before, old } : [];
    }),
  );
  for (const { entity, old } of implied) entity.relations.push(old);
  return carry(reversed(change), false);
}

export function carry(change: ModelChange, mayDelete = true): CarriedChange {
  const survivors = new Survivors(change);
  const values = new Values(survivors);
  const planner = new Planner(survivors, values);
  const kept = change.tables.kept.map((table) => planner.fill(table));
  const arrivals = planner.arrivals();
  const lost = lostValues(change, survivors, values);
  const checks = [...guardsOf(survivors, values), ...lost.doubts];
  const evicted = survivors.evictions.map(({ entity }) => ({
    entity: entity.name,
    table: rootTable(entity),
    rows: survivors.rowsOf(entity),
  }));
  const stopped = evicted.map(({ entity, table, rows }): Guard => ({
    table,
    rule: `${entity} must have no rows`,
    condition: { kind: 'rows', rows: [rows] },
  }));
  const plan: Carry = {
    deletions: mayDelete ? evicted : [],
    guards: [...(mayDelete ? [] : stopped), ...checks.flatMap(({ guard }) => guard ?? [])],
    fills: values.fills,
    arrivals,
  };
  const withScratch = kept.map((table) => {
    const isLeft = ({ name }: Column): boolean => !table.columns.kept.some(({ before }) => before.name === name);
    return {
      ...table,
      scratch: values.fills.flatMap((fill) => (fill.table === table.before && isLeft(fill.column) ? fill.column : [])),
    };
  });
  const renewed = values.made.filter(({ cell, replaces }) => replaces && cell.column.type.kind === 'uuid');
  return {
    change: { ...change, tables: { ...change.tables, kept: withScratch }, carry: plan },
    newcomers: newcomersOf(change, survivors, values),
    losses: lost.losses,
    notes: [
      ...checks.map(({ note }) => note),
      ...renewed.map(
        ({ entity, cell }) =>
          `${entity}.${cell.property} gets random values. Links follow, but an old id that is kept elsewhere will find no row.`,
      ),
    ],
    summary: [
      ...Array.from(planner.summary),
      ...arrivals.map(({ entity, into }) => `Moves the rows of ${entity} into the table of ${into.entity}.`),
    ],
    unconvertible: planner.unconvertible,
    stranded: strandedLinks(survivors, values),
  };
}

function newcomersOf({ entities }: ModelChange, survivors: Survivors, values: Values): string[] {
  const properties = survivors.all.flatMap((entity) =>
    entity.after.cells
      .filter(
        (cell) => !entity.isDemoted && holdsData(cell.column) && cell.column !== entity.after.discriminator?.column,
      )
      .filter(
        (cell) => !values.sourceOf(entity, cell) && !Array.from(entity.properties.values()).includes(cell.property),
      )
      .map((cell) => subjectOf(entity.after.discriminator ? { entity: entity.after.name } : cell.table, cell)),
  );
  return [
    ...entities.after.filter((entity) => !entities.kept.some(({ after }) => after === entity)).map(({ name }) => name),
    ...properties,
  ];
}

class Planner {
  readonly summary = new Set<string>();
  readonly unconvertible: string[] = [];
  readonly #survivors: Survivors;
  readonly #values: Values;

  constructor(survivors: Survivors, values: Values) {
    this.#survivors = survivors;
    this.#values = values;
  }

  fill(table: TableChange): TableChange {
    const residents = this.#survivors.all.filter(
      (entity) => entity.after.tables.includes(table.after) && this.#survivors.isResident(entity, table.after),
    );
    const kept = table.columns.kept.map((pair): ColumnChange => {
      const source = this.#sourceFor(table, pair.after, residents);
      return source ? { before: pair.before, after: pair.after, source: source.name } : pair;
    });
    const added: Column[] = [];
    for (const column of table.columns.added) {
      const source = this.#sourceFor(table, column, residents);
      // The scratch column itself becomes the new one.
      if (source) kept.push({ before: source, after: column, isNew: true });
      else added.push(column);
    }
    return { ...table, columns: { ...table.columns, kept, added } };
  }

  arrivals(): Arrival[] {
    const arrivals = this.#survivors.all.flatMap((entity) =>
      entity.after.tables.flatMap((into, depth) => {
        if (this.#survivors.isResident(entity, into)) return [];
        const values = entity.after.cells
          .filter(({ table, column }) => table === into && holdsData(column))
          .flatMap((cell) => {
            const value = this.#valueOf(entity, cell);
            if (value) this.#checkMove(entity, cell, value);
            return value ? { column: cell.column, value } : [];
          });
        return { entity: entity.before.name, from: this.#survivors.rowsOf(entity.before), into, values, depth };
      }),
    );
    return arrivals.sort((a, b) => a.depth - b.depth);
  }

  /** The scratch column that holds a column's values, if the usual steps would not leave the right ones there. */
  #sourceFor(table: TableChange, column: DescribedColumn, residents: readonly Survivor[]): Column | undefined {
    if (!holdsData(column)) return undefined;
    const place = { table: table.after, column };
    const blank: Value = column.default === undefined ? NULL : { kind: 'sql', sql: column.default };
    const pair = this.#survivors.pairOf(place);
    const all = residents.map((entity) => {
      const cell = entity.after.cells.find((own) => own.column === column);
      const usual = this.#values.kept(entity, place) ?? blank;
      // What a subtype leaves behind in a shared column must not come back as another property.
      const old = entity.before.cells.find((own) => own.column === pair?.before);
      const hasLeft = old && !entity.isDemoted && (!entity.before.isGuessed || entity.properties.has(old.property));
      const isGained = cell?.isRequired && pair && !old;
      const value = (cell && this.#valueOf(entity, cell)) ?? (hasLeft || isGained ? (cell ? blank : NULL) : usual);
      return { entity, cell, value, isUsual: isDeepStrictEqual(value, usual) };
    });
    const isUnconvertible =
      pair && !canConvert(pair.before.type, column.type) && all.some(({ value }) => value.kind !== 'column');
    if (all.every(({ isUsual }) => isUsual) && !isUnconvertible) return undefined;

    for (const { entity, cell, value } of all) if (cell) this.#checkMove(entity, cell, value);
    const mayBeNull = pair?.before.nullable && !column.nullable && blank.kind === 'sql';
    const isLink = all.some(({ entity, cell }) => cell && relationsOf(entity.after, cell).length > 0);
    // What other subtypes have left in the column would be a link to nowhere, or of the wrong type.
    const isCleared = isLink || (pair && !canConvert(pair.before.type, column.type));
    const chosen = this.#values.byEntity(
      all.map(({ entity, cell, value }) => [entity, isCleared && !cell ? NULL : value]),
    );
    const value: Value = mayBeNull ? { kind: 'first', values: [chosen, blank] } : chosen;
    const made = this.#values.fills.find(
      (fill) => value.kind === 'column' && fill.column === value.column && fill.table === table.before,
    );
    if (made) return made.column;

    const subject = subjectOf(table.after, column);
    this.summary.add(isLink ? `Carries the links of ${subject} over.` : `Fills ${subject} for the rows that exist.`);
    const comment = isLink
      ? `Follow each link of ${subject} to find its new ${column.name}.`
      : `Work out the values of ${subject}.`;
    const scratch = this.#values.scratch(table.before, column, { comment, value });
    return scratch.kind === 'column' ? scratch.column : undefined;
  }

  /** With the default in place of null, for a value that the entity comes to require. */
  #valueOf(entity: Survivor, cell: Cell): Value | undefined {
    const value = this.#values.of(entity, cell);
    const source = this.#values.sourceOf(entity, cell);
    const { default: sql, nullable } = cell.column;
    const isTheColumns = !nullable && source?.column === this.#survivors.pairOf(cell)?.before;
    const wasOptional = source && !source.isRequired && !(entity.before.isGuessed && nullable);
    if (!value || sql === undefined || !cell.isRequired || !wasOptional || isTheColumns) return value;
    return { kind: 'first', values: [value, { kind: 'sql', sql }] };
  }

  /** A conversion that can fail or round is checked column by column, which a value on its way to another is not. */
  #checkMove(entity: Survivor, cell: Cell, value: Value): void {
    const source = this.#values.sourceOf(entity, cell)?.column;
    const reads = (one: Value): boolean =>
      one.kind === 'first' ? one.values.some(reads) : one.kind === 'column' && one.column === source;
    if (!source || !reads(value) || relationsOf(entity.after, cell).length > 0) return;
    const [from, to] = [source.type, cell.column.type];
    const isSafe =
      isSameType(from, to) ||
      (to.kind !== 'array' && canConvert(from, to) && alwaysFits(from, to) && !rounds(from, to));
    const shape = ({ embedded }: DescribedColumn): string | undefined =>
      JSON.stringify(embedded, (key, part: unknown) => (key === 'property' ? undefined : part));
    const isReshaped = source.embedded && cell.column.embedded && shape(source) !== shape(cell.column);
    if (!isSafe || isReshaped) this.unconvertible.push(`${entity.after.name}.${cell.property}`);
  }
}
