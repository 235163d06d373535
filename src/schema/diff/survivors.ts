// What becomes of each old entity's rows.
import type { Table } from '../../model/schema.ts';
import type { Rows } from '../ddl/carry.ts';
import type { ColumnChange, TableChange } from '../ddl/ddl.ts';
import type { ModelChange } from './diff-schemas.ts';
import { lineageOf, ownTable, rootTable, type Cell, type Entity } from './entities.ts';
import type { EntityPair } from './match-entities.ts';

export interface Survivor extends EntityPair {
  /** Set for a subtype that goes while its rows stay, as those of an ancestor. */
  isDemoted?: boolean;
}

/** An entity whose rows cannot be kept, though no dropped table takes them along. */
export interface Eviction {
  entity: Entity;
  /** Follows "every row of X, which". */
  reason: string;
}

export class Survivors {
  /** The entities that may have rows, and keep them. */
  readonly all: Survivor[] = [];
  readonly evictions: Eviction[] = [];
  readonly #change: ModelChange;
  readonly #tables: Map<Table, TableChange>;

  constructor(change: ModelChange) {
    this.#change = change;
    this.#tables = new Map(
      change.tables.kept.flatMap((table) => [table.before, table.after].map((side) => [side, table])),
    );
    const pairs = new Map(change.entities.kept.map((pair) => [pair.before, pair]));
    for (const before of change.entities.before.filter(({ isAbstract }) => !isAbstract)) {
      const pair = pairs.get(before);
      if (pair) this.#keep(pair);
      else this.#demote(before, pairs);
    }
  }

  /** The change of a table that is kept, by either of its forms. */
  changeOf(table: Table): TableChange | undefined {
    return this.#tables.get(table);
  }

  /** The change of a column that is kept, by either of its forms. */
  pairOf({ table, column }: Pick<Cell, 'table' | 'column'>): ColumnChange | undefined {
    return this.changeOf(table)?.columns.kept.find(({ before, after }) => before === column || after === column);
  }

  /** Whether an entity's rows are in this new table already. */
  isResident({ before }: Survivor, table: Table): boolean {
    const old = this.changeOf(table)?.before;
    return old !== undefined && before.tables.includes(old);
  }

  rowsOf(entity: Entity): Rows {
    const { column, value } = entity.discriminator ?? {};
    const table = ownTable(entity);
    const children = this.#change.entities.before.filter(({ parent }) => parent === entity).map(ownTable);
    return {
      discriminator: column && value !== undefined ? { column: column.name, value } : undefined,
      table,
      without: children.filter((other) => other !== table),
    };
  }

  #keep(pair: EntityPair): void {
    const { before, after } = pair;
    const left = before.tables
      .flatMap((table) => this.changeOf(table)?.after ?? [])
      .find((table) => !after.tables.includes(table));
    if (left) return void this.evictions.push({ entity: before, reason: `leaves the table of ${left.entity}` });
    if (!after.isAbstract) return void this.all.push(pair);

    // A column that it had may now tell the subtypes apart, and the database refuses a value that names none.
    const isTold = after.discriminator && this.pairOf({ table: ownTable(after), column: after.discriminator.column });
    const mayHaveBeenAbstract = before.isGuessed && this.rowsOf(before).without.length > 0;
    if (isTold) this.all.push({ ...pair, isDemoted: true });
    else if (!mayHaveBeenAbstract) this.evictions.push({ entity: before, reason: 'becomes abstract' });
  }

  #demote(before: Entity, pairs: ReadonlyMap<Entity, EntityPair>): void {
    const table = before.tables.flatMap((old) => this.changeOf(old)?.after ?? []).at(-1);
    if (!table) return;
    const ancestor = lineageOf(before)
      .flatMap((entity) => pairs.get(entity) ?? [])
      .find(({ after }) => after.tables.includes(table) && ownTable(after) === table);
    const after = ancestor?.after ?? this.#change.entities.after.find(({ name }) => name === table.entity);
    // In a shared table, the check of the discriminator fails the migration instead.
    if (after?.isAbstract && !before.discriminator) this.evictions.push({ entity: before, reason: 'is gone' });
    else if (after && rootTable(after) === this.changeOf(rootTable(before))?.after)
      this.all.push({ before, after, properties: ancestor?.properties ?? new Map(), by: [], isDemoted: true });
  }
}
