import type { EntityProperty } from '@mikro-orm/core';
import { isToOneOwner } from '../mapping/fields.ts';
import type { Row } from '../providers/pool.ts';

/** In a row by column, MikroORM leaves a relation under its own name if another has filled the column that they share. */
export function mergeSharedLink(row: Row, prop: EntityProperty, properties: Record<string, EntityProperty>): void {
  if (!(prop.name in row) || !isToOneOwner(prop)) return;
  const {
    name,
    fieldNames: [column = name, ...others],
  } = prop;
  if (others.length > 0 || !(column in row)) return;
  if (Object.values(properties).some(({ fieldNames }) => (fieldNames as string[] | undefined)?.includes(name))) return;
  row[column] ??= row[name];
  Reflect.deleteProperty(row, name);
}
