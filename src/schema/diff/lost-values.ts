// The rows, values and links of the old model that the new one has no place for.
import type { Table } from '../../model/schema.ts';
import type { Condition } from '../ddl/carry.ts';
import type { ModelChange } from './diff-schemas.ts';
import { cellOf, holdsData, ownTable, relationsOf, subjectOf, type Cell } from './entities.ts';
import { ownRows, type Check } from './guards.ts';
import type { Survivor, Survivors } from './survivors.ts';
import type { Values } from './values.ts';

export interface LostValues {
  /** Each follows "This drops". */
  losses: string[];
  /** What may be a loss, which only the rows can tell. */
  doubts: Check[];
}

export function lostValues(change: ModelChange, survivors: Survivors, values: Values): LostValues {
  const lost: LostValues = { losses: lostRows(change, survivors), doubts: [] };
  const places = new Map(survivors.all.map((entity) => [entity, placed(entity, values, lost.losses)]));
  for (const entity of survivors.all) {
    for (const { old, holders } of entity.after.relations.flatMap((one) => values.links.mirrorOf(entity, one) ?? [])) {
      for (const holder of holders)
        for (const name of old.columns) places.get(holder)?.add(cellOf(holder.before, old.table, name) as Cell);
    }
  }
  for (const table of change.before.tables) {
    const holders = survivors.all.filter(({ before }) => before.tables.includes(table));
    for (const column of table.columns.filter(holdsData)) {
      const cells = holders.flatMap((entity) =>
        entity.before.cells.flatMap((cell) => (cell.column === column ? { entity, cell } : [])),
      );
      const losers = cells.filter(
        ({ entity, cell }) => !places.get(entity)?.has(cellOf(entity.before, table, cell.column.name) ?? cell),
      );
      const isKept = survivors.pairOf({ table, column }) !== undefined;
      // Where each subtype goes on as an entity of its own, its rows need no name.
      const isNeedless =
        column === holders[0]?.before.discriminator?.column && (isKept || !holders.some(({ isDemoted }) => isDemoted));
      const isOfGoneEntity = cells.length === 0 && !isKept && survivors.changeOf(table) !== undefined;
      if (isNeedless || (losers.length === 0 && !isOfGoneEntity)) continue;
      if (losers.length === cells.length && !isKept) {
        // The rows of a dropped table are named once, as a whole.
        if (survivors.changeOf(table) || losers.some(({ entity }) => !entity.isDemoted)) {
          const [only, ...others] = losers.filter(
            ({ entity }) => entity.before.discriminator && !entity.before.isGuessed,
          );
          const isOneSubtypes = only && others.length === 0;
          lost.losses.push(
            `the values of ${isOneSubtypes ? subjectOf({ entity: only.entity.before.name }, only.cell) : subjectOf(table, column)}`,
          );
        }
        continue;
      }
      for (const { entity, cell } of losers.filter((loser) => !loser.entity.isDemoted)) {
        if (entity.before.isGuessed && entity.before.discriminator)
          lost.doubts.push(...doubt(survivors, values, entity, cell));
        else lost.losses.push(`the values of ${subjectOf({ entity: entity.before.name }, cell)}`);
      }
    }
  }
  for (const { entity, cell, replaces, joins } of values.made) {
    if (!replaces || cell.column.type.kind === 'uuid') continue;
    lost.losses.push(
      `the values of ${entity}.${replaces.property}, which are numbered anew${joins ? ` after those of ${joins}` : ''} (links follow)`,
    );
  }
  lost.losses.push(...lostCollections(change, survivors));
  return lost;
}

function lostRows({ tables, entities }: ModelChange, survivors: Survivors): string[] {
  const isLeft = (table: Table): boolean =>
    survivors.all.some(({ before, isDemoted }) => !isDemoted && before.tables.includes(table));
  const gone = entities.before.filter(
    (entity) =>
      !entity.isAbstract &&
      tables.dropped.includes(ownTable(entity)) &&
      isLeft(ownTable(entity)) &&
      !entities.kept.some(({ before }) => before === entity),
  );
  const evicted = survivors.evictions.filter(
    ({ entity }) => !tables.dropped.includes(ownTable(entity)) || entities.kept.some(({ before }) => before === entity),
  );
  const isNamed = (table: Table): boolean => evicted.some(({ entity }) => entity.name === table.entity);
  return [
    ...tables.dropped
      .filter((table) => !isLeft(table) && !isNamed(table))
      .map(({ entity }) => `every row of ${entity}`),
    ...gone.map(({ name }) => `every row of ${name}`),
    ...evicted.map(({ entity, reason }) => `every row of ${entity.name}, which ${reason}`),
  ];
}

/** The old cells of an entity whose values the new model reads. It adds the relations whose links cannot be kept to `losses`. */
function placed(entity: Survivor, values: Values, losses: string[]): Set<Cell> {
  const { before, after } = entity;
  const cells = new Set<Cell>();
  const add = (cell: Cell | undefined): unknown =>
    cell && cells.add(cellOf(before, cell.table, cell.column.name) ?? cell);
  for (const cell of after.cells) add(values.sourceOf(entity, cell));
  for (const relation of after.relations) {
    const old = values.links.oldOf(entity, relation);
    if (!old) continue;
    for (const cell of before.cells) {
      const isOwn = cell.table === old.table && [old.discriminator, ...old.columns].includes(cell.column.name);
      if (isOwn && (cell.property === old.property || relationsOf(before, cell).length > 1)) add(cell);
    }
    if (entity.isDemoted || values.links.branchesOf(entity, old, relation).some(({ covered }) => covered.length > 0))
      continue;
    const targets = relation.targets.map((target) => target.entity.name).join(' or ');
    losses.push(
      `the links of ${subjectOf(before.discriminator ? { entity: before.name } : old.table, old)}, which now points at ${targets}`,
    );
  }
  return cells;
}

/** A snapshot of the first release does not say which subtypes have a column. One that gains a like property may have renamed it. */
function doubt(survivors: Survivors, values: Values, entity: Survivor, cell: Cell): Check[] {
  const { column } = cell;
  const isNew = (other: Cell): boolean =>
    other.column.type.kind === column.type.kind && !values.sourceOf(entity, other);
  const heir = entity.after.cells.find(isNew);
  // A default that the database computes is in the rows of every subtype.
  if (!heir || column.default?.includes('(')) return [];
  const { name } = entity.before;
  const value = values.read(entity.before, cell);
  const isSet: Condition =
    column.default === undefined
      ? { kind: 'set', value, as: column }
      : { kind: 'differs', values: [value, { kind: 'sql', sql: column.default }], as: column };
  const flag = `--rename ${name}.${cell.property}=${heir.property}`;
  const condition: Condition = { kind: 'all', conditions: [...ownRows(survivors, entity), isSet] };
  return [
    {
      note: `${name} has no ${cell.property}, so this fails if one of its rows has a value there. If it was renamed, create the migration again with ${flag}.`,
      guard: { table: cell.table, rule: `${name} must have no ${cell.property}, or needs ${flag}`, condition },
    },
  ];
}

/** A pivot table that subtypes share stays with one of them. */
function lostCollections({ entities }: ModelChange, survivors: Survivors): string[] {
  const pivots = new Map(entities.kept.map(({ before, after }) => [before.name, after.name]));
  const isSeenFromItems = (pivot: string): boolean =>
    entities.after.some(({ collections }) => collections.some((one) => one.pivot === pivot && !one.isOwner));
  return survivors.all.flatMap(({ before, after, properties, isDemoted }) =>
    before.collections.flatMap(({ property, pivot, isOwner }) => {
      const [now, heir] = [
        pivots.get(pivot),
        after.collections.find((one) => one.property === properties.get(property)),
      ];
      if (isDemoted || !isOwner || !now?.includes('.') || heir?.pivot === now) return [];
      const isStillHeld =
        before.isGuessed ||
        after.isGuessed ||
        isSeenFromItems(now) ||
        after.collections.some((one) => one.pivot === now);
      const isOwnedByItems =
        entities.after.some(({ collections }) => collections.some((one) => one.pivot === now)) && !before.parent;
      return !heir && (isStillHeld || isOwnedByItems) ? [] : `the links of ${before.name}.${property}`;
    }),
  );
}
