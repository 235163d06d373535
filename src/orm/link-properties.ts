import {
  QueryHelper,
  Reference,
  ReferenceKind,
  Utils,
  type EntityMetadata,
  type EntityName,
  type EntityProperty,
} from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { needsSpelling } from '../queries/links.ts';

interface LinkProperties {
  /** The entity's own relations that have a `targetKey` or are polymorphic. */
  owning: EntityProperty[];
  /** The inverse sides of such relations. */
  inverse: EntityProperty[];
  /** Its many-to-manies with several types of target. */
  mixed: EntityProperty[];
}

const known = new WeakMap<EntityMetadata, LinkProperties>();

export function linkPropertiesOf(meta: EntityMetadata): LinkProperties {
  let links = known.get(meta);
  if (!links) {
    links = {
      owning: meta.relations.filter(needsSpelling),
      inverse: meta.relations.filter(owningLinkOf),
      mixed: meta.relations.filter(isMixed),
    };
    known.set(meta, links);
  }
  return links;
}

/** The other side of an inverse side, if that has a `targetKey` or is polymorphic. */
export function owningLinkOf({ targetMeta, mappedBy }: EntityProperty): EntityProperty | undefined {
  const link = targetMeta?.properties[mappedBy];
  return link && needsSpelling(link) ? link : undefined;
}

function isMixed(prop: EntityProperty): boolean {
  return prop.kind === ReferenceKind.MANY_TO_MANY && QueryHelper.isUnionTargetPolymorphic(prop);
}

export interface KeyedTarget {
  link: EntityProperty;
  target: object;
  /** The entity or embeddable that holds the target, under `name`. */
  object: Row;
  name: string;
}

/** Visits the target of each of the entity's relations that has a `targetKey`. */
export function eachKeyedTarget(entity: object, meta: EntityMetadata, visit: (found: KeyedTarget) => void): void {
  for (const link of linkPropertiesOf(meta).owning) {
    if (!link.targetKey) continue;
    const name = link.embedded?.[1] ?? link.name;
    for (const object of holdersOf(link, entity, meta)) {
      const value = object[name];
      if (Utils.isEntity<object>(value, true)) visit({ link, target: Reference.unwrapReference(value), object, name });
    }
  }
}

function holdersOf({ embedded }: EntityProperty, entity: object, meta: EntityMetadata): Row[] {
  const parent = embedded && meta.properties[embedded[0]];
  if (!parent) return [entity as Row];
  const name = parent.embedded?.[1] ?? parent.name;
  return holdersOf(parent, entity, meta).flatMap((object) => [object[name] ?? []].flat() as Row[]);
}

/** The driver gives the row of a polymorphic target its class as `constructor`, after which it is no plain object. */
export function notedTypeOf(row: unknown): EntityName<object> | undefined {
  const noted = Utils.isObject(row) ? Object.getOwnPropertyDescriptor(row, 'constructor') : undefined;
  return typeof noted?.value === 'function' && !noted.enumerable ? (noted.value as EntityName<object>) : undefined;
}
