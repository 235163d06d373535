// The keys with a custom type in the conditions of a query builder.
import { QueryFlag, type EntityMetadata } from '@mikro-orm/core';
import { hasTypedKeys } from '../mapping/typed-keys.ts';
import { KeyFilter } from '../queries/typed-key-filters.ts';
import type { PortableDriver } from './driver.ts';
import type { PortableQueryBuilder } from './query-builder.ts';

/** A builder that does not convert is given stored values. */
export function markKeys(driver: PortableDriver, builder: PortableQueryBuilder, condition: unknown): unknown {
  const { state } = builder;
  if (!state.flags.has(QueryFlag.CONVERT_CUSTOM_TYPES) || typeof condition !== 'object') return condition;
  if (!hasTypedKeys(driver.getMetadata())) return condition;
  const metaOf = (alias: string): EntityMetadata | undefined => state.aliases[alias]?.meta;
  return new KeyFilter(driver.getPlatform(), { metaOf }).mark(condition, builder.mainAlias.meta);
}

/** In the condition of a join, a name with no alias is one of the joined entity's. */
export function markJoinKeys(
  driver: PortableDriver,
  builder: PortableQueryBuilder,
  field: unknown,
  alias: string,
  condition: unknown,
): unknown {
  if (typeof field !== 'string' || !hasTypedKeys(driver.getMetadata())) return condition;
  const { aliases } = builder.state;
  const [from, name] = builder.helper.splitField(field as never);
  const target = aliases[from]?.meta?.properties[name]?.targetMeta;
  const metaOf = (own: string): EntityMetadata | undefined => (own === alias ? target : aliases[own]?.meta);
  return target ? new KeyFilter(driver.getPlatform(), { metaOf }).mark(condition, target) : condition;
}
