// Where a row comes with a joined target, MikroORM notes the target's primary key as the relation's stored value, and merges
// the target of a polymorphic relation into the first of its types. The next flush would write what no one changed.
import {
  helper,
  Reference,
  Utils,
  type EntityFactory,
  type EntityManager,
  type EntityName,
  type EntityProperty,
} from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import type { FactoryInternals } from './internals.ts';
import { linkPropertiesOf, notedTypeOf, owningLinkOf } from './link-properties.ts';

export function snapshotLinks(em: EntityManager, factory: EntityFactory): void {
  const comparator = em.getComparator();
  const internals = factory as unknown as FactoryInternals;
  const hydrate = internals.hydrate.bind(factory);
  const create = factory.create.bind(factory);
  const mergeData = factory.mergeData.bind(factory);

  const snapshot = (entity: object, links: EntityProperty[]): void => {
    const stored = helper(entity).__originalEntityData as Row | undefined;
    if (!stored || links.length === 0) return;
    const current = comparator.prepareEntity(entity) as Row;
    for (const { name } of links) stored[name] = current[name];
  };

  // Filling an inverse side sets the relations that lead to it, and their setter notes the primary key.
  internals.hydrate = (entity, meta, data, options) => {
    hydrate(entity, meta, data, options);
    if (options.newEntity) return;
    for (const prop of linkPropertiesOf(meta).inverse) {
      const [link, side] = [owningLinkOf(prop), data[prop.name] ? (entity as Row)[prop.name] : undefined];
      if (!link || !side) continue;
      for (const holder of Utils.isCollection<object>(side) ? side.getItems(false) : [Reference.unwrapReference(side)])
        if (Reference.unwrapReference((holder as Row)[link.name] as object) === entity) snapshot(holder, [link]);
    }
  };

  factory.create = (entityName, data, options = {}) => {
    // MikroORM would take a row that is no plain object for a key, and miss its entity in the identity map.
    const entity = create(entityName, notedTypeOf(data) ? { ...data } : data, options);
    const { __originalEntityData: stored, __meta: meta } = helper(entity);
    if (stored && !options.newEntity) {
      const isJoined = (link: EntityProperty): boolean => isJoinedRow(link, stored);
      snapshot(entity, linkPropertiesOf(meta).owning.filter(isJoined));
    }
    return entity as never;
  };

  factory.mergeData = (meta, entity, data, options = {}) => {
    const given = data as Row;
    const joined = options.newEntity ? [] : linkPropertiesOf(meta).owning.filter((link) => isJoinedRow(link, given));
    if (joined.length === 0) return mergeData(meta, entity, data, options);

    const [stored, current] = [helper(entity).__originalEntityData ?? {}, comparator.prepareEntity(entity)];
    const changes = comparator.diffEntities(meta.class, stored as never, current as never) as Row;
    // MikroORM fills an embeddable from all its members at once, so those stay.
    const own = joined.filter(({ embedded }) => !embedded);
    const rest = Object.fromEntries(Object.entries(given).filter(([key]) => !own.some(({ name }) => name === key)));
    mergeData(meta, entity, rest as never, options);

    const kept = joined.filter(({ name }) => changes[name] === undefined);
    for (const link of own) {
      const row = given[link.name] as Row;
      const type = (notedTypeOf(row) ?? link.targetMeta?.class) as EntityName<object>;
      const target = factory.create(type, row, { ...options, initialized: true, merge: true });
      if (!kept.includes(link)) continue;
      if (Reference.unwrapReference((entity as Row)[link.name] as object) !== target)
        (entity as Row)[link.name] = Reference.wrapReference(target, link);
      helper(entity).__loadedProperties.add(link.name);
    }
    snapshot(entity, kept);
  };
}

function isJoinedRow({ name, polymorphic, targetKey = '', mapToPk }: EntityProperty, data: Row): boolean {
  const row = data[name];
  if (mapToPk) return false;
  return polymorphic ? notedTypeOf(row) !== undefined : Utils.isPlainObject<Row>(row) && row[targetKey] !== undefined;
}
