import { raw, type EntityMetadata, type MetadataStorage, type Platform, type RawQueryFragment } from '@mikro-orm/core';
import type { Mapping } from '../mapping/mapping.ts';
import type { Scope } from './scope.ts';

const known = new WeakMap<EntityMetadata, unknown[]>();

/** The types that an entity's rows can have: itself and those below it, but for the abstract ones. */
export function subtypesOf(meta: EntityMetadata, metadata: MetadataStorage): EntityMetadata[] {
  const isKind = (other: EntityMetadata | undefined): boolean =>
    other !== undefined && (other.class === meta.class || isKind(other.extends && metadata.find(other.extends)));
  return Object.values(meta.root.discriminatorMap ?? {})
    .map((entity) => metadata.get(entity))
    .filter(isKind);
}

/**
 * The discriminators of an entity's rows in a table that it shares. MikroORM's own list stops at an abstract subtype, and
 * has a root's even where the column's enum lacks it.
 */
export function discriminatorsOf(mapping: Mapping, meta: EntityMetadata): unknown[] {
  let values = known.get(meta);
  if (values) return values;
  const { discriminatorColumn = '' } = meta.root;
  const type = mapping.fieldsOf(meta).byProperty.get(discriminatorColumn)?.[0]?.type;
  const items = type && 'items' in type ? type.items?.map(String) : undefined;
  values = subtypesOf(meta, mapping.metadata)
    .map(({ discriminatorValue }) => discriminatorValue)
    .filter((value) => !items || items.includes(String(value)));
  known.set(meta, (values = [...new Set(values)]));
  return values;
}

/** Whether MikroORM would take all rows of the table for an entity's, since it has no discriminator of its own. */
export function isAbstractSubtype(meta: EntityMetadata | undefined): meta is EntityMetadata {
  return meta?.root.inheritanceType === 'sti' && meta.root.class !== meta.class && !meta.discriminatorValue;
}

/** What a query of a whole entity must select besides `*`: the values of the types below it that are converted in SQL. */
export function convertedBelow({ mapping, provider, state, mainAlias }: Scope, platform: Platform): RawQueryFragment[] {
  const meta = state.mainAlias?.meta;
  if (meta?.root.inheritanceType !== 'sti' || meta.root.class === meta.class) return [];
  if (!state.fields?.some((field) => field === '*' || field === `${mainAlias}.*`)) return [];
  const selected = new Map<string, RawQueryFragment>();
  for (const prop of subtypesOf(meta, mapping.metadata).flatMap(({ props }) => props)) {
    if (!prop.hasConvertToJSValueSQL || prop.embeddedPath || prop.name in meta.properties) continue;
    const column = provider.quote(prop.fieldNames[0] ?? '');
    const sql = prop.customType?.convertToJSValueSQL?.(`${provider.quote(mainAlias)}.${column}`, platform);
    if (sql) selected.set(column, raw(`${sql} as ${column}`));
  }
  return [...selected.values()];
}
