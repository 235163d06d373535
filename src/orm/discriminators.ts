// MikroORM writes a discriminator only from an entity, so a row of plain values would have no type, or the root's default.
import { Utils, type EntityMetadata } from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { subtypesOf } from '../queries/subtypes.ts';
import type { PortableDriver } from './driver.ts';

/** A new row of an entity that shares a table, with the entity's discriminator unless it gives one. */
export function withDiscriminator<T>(meta: EntityMetadata, row: T): T {
  const { inheritanceType, discriminatorColumn: name = '', properties } = meta.root;
  if (inheritanceType !== 'sti' || meta.discriminatorValue === undefined || !Utils.isPlainObject(row)) return row;
  const prop = properties[name];
  if (!prop || prop.formula || prop.generated || prop.persist === false) return row;
  const isGiven = [name, ...prop.fieldNames].some((key) => ((row as Row)[key] ?? null) !== null);
  return isGiven ? row : { ...row, [name]: meta.discriminatorValue };
}

/**
 * The same for a row that may be merged into a stored one. It is left as it is if the entity has subtypes, since the stored
 * row may be of one of those, and must stay so.
 */
export function withFinalDiscriminator<T>(driver: PortableDriver, meta: EntityMetadata, row: T): T {
  const typed = withDiscriminator(meta, row);
  return typed !== row && subtypesOf(meta, driver.getMetadata()).length === 1 ? typed : row;
}
