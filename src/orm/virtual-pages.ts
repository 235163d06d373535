// A virtual entity has no key, so its other columns break the ties of its order.
import type { EntityMetadata } from '@mikro-orm/core';
import type { Field } from '../mapping/field.ts';
import type { Mapping } from '../mapping/mapping.ts';
import type { Row } from '../providers/pool.ts';
import type { Position } from '../queries/positions.ts';
import { scalarTypeOf } from '../queries/scope.ts';

/** A query for one row of nulls with an expression's columns, which need not be all that the entity declares. */
export function columnsQuery(expression: string): string {
  return `select e.* from (select 1) as one left join (select * from (${expression}) as e limit 0) as e on 1 = 1`;
}

/** A cursor holds their values, so those that are hidden or lazy are left out. */
export function tieFields(mapping: Mapping, meta: EntityMetadata, columns: Row): Field[] {
  const { byProperty } = mapping.fieldsOf(meta);
  return meta.props
    .filter(({ hidden, lazy, formula }) => !hidden && !lazy && !formula)
    .flatMap(({ name }) => byProperty.get(name) ?? [])
    .filter((field) => field.source !== 'member' && Object.hasOwn(columns, field.column) && scalarTypeOf(field));
}

/**
 * Keeps only the first `asked` values of each position that ties with no neighbour. Its other columns, such as a count, may
 * then change between two pages without moving the row. The flags say whether a row beyond either end may tie.
 */
export function shortenPositions(
  positions: Position[],
  asked: number,
  textOf: (position: Position) => string,
  [isOpenBefore, isOpenAfter]: [boolean, boolean],
): Position[] {
  const texts = positions.map((position) => textOf(position.slice(0, asked)));
  return positions.map((position, at) => {
    const tiesBefore = at === 0 ? isOpenBefore : texts[at - 1] === texts[at];
    const tiesAfter = at === texts.length - 1 ? isOpenAfter : texts[at + 1] === texts[at];
    return tiesBefore || tiesAfter ? position : position.slice(0, asked);
  });
}
