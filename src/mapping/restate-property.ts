import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import { prepareDefault } from './defaults.ts';
import { restateEnum } from './enums.ts';
import { propertyPath, type Overrides } from './overrides.ts';

const GENERATED = /^(.+?)\s+generated\s+always\s+as\s*(\(.*)$/is;

/** Moves what a property says in the words of SQL to the options that mean the same on every provider. */
export function restateProperty(meta: EntityMetadata, prop: EntityProperty, overrides: Overrides): void {
  const [, type, generated] = GENERATED.exec((prop.columnTypes as string[] | undefined)?.[0] ?? '') ?? [];
  const path = propertyPath(meta, prop.name);
  if (type && !overrides.choose(meta, (entity) => entity.properties?.[path]?.columnType).isDecided)
    Object.assign(prop, { columnTypes: [type], generated });
  restateEnum(meta, prop);
  prepareDefault(prop);
}
