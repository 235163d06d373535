// Kysely takes and gives an embeddable as its entity holds it, with the members' own names and types.
import type { Platform } from '@mikro-orm/core';
import type { Field } from '../../mapping/field.ts';
import { readVariants } from '../../mapping/variant-values.ts';
import type { PortableDriver } from '../../orm/driver.ts';
import type { Stored } from '../../values/column-type.ts';
import { toJsValue } from '../prepared/selection.ts';

export function storeCell(field: Field, value: unknown, platform: Platform): Stored | null {
  const prop = field.embedded?.prop;
  if (!prop || typeof value !== 'object' || value === null || Array.isArray(value) !== Boolean(prop.array))
    return field.storeProperty(value, platform);
  const driver = platform.getConfig().getDriver() as unknown as PortableDriver;
  return field.store(
    driver.mapDataToFieldNames({ [prop.name]: value }, true, { [prop.name]: prop }, true)[field.column],
  );
}

export function readCell(field: Field, stored: unknown, platform: Platform): unknown {
  const value = toJsValue(field, field.read ? field.read(stored) : stored, platform);
  const prop = field.embedded?.prop;
  if (prop) readVariants([prop], { [prop.name]: value }, platform);
  return value;
}
