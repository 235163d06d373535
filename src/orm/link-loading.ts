import { helper, ReferenceKind, Utils, type EntityLoader } from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import type { LoaderInternals } from './internals.ts';
import { owningLinkOf } from './link-properties.ts';

/** In the loader's options: the entities whose inverse side is being loaded. */
const OWNERS = 'linkOwners';

/** Has the loader ask by what a relation's columns hold, where it would ask by the primary key. */
export function loadLinks(loader: EntityLoader): void {
  const internals = loader as unknown as LoaderInternals;
  const findChildren = internals.findChildren.bind(loader);
  const mergeCondition = internals.mergePrimaryCondition.bind(loader);
  const populatePolymorphic = internals.populatePolymorphic.bind(loader);
  const populateScalar = internals.populateScalar.bind(loader);

  internals.findChildren = (entities, prop, hint, options, ref) => {
    const isInverse = prop.kind === ReferenceKind.ONE_TO_ONE && owningLinkOf(prop);
    return findChildren(
      entities,
      prop,
      hint,
      isInverse ? { ...options, [OWNERS]: [prop.mappedBy, entities] } : options,
      ref,
    );
  };

  internals.mergePrimaryCondition = (ids, key, options, ...rest) => {
    const [link, owners] = (options[OWNERS] ?? []) as [string?, object[]?];
    if (key !== link) return mergeCondition(ids, key, options, ...rest);
    const own = { [key]: { $in: owners } };
    return Utils.isEmpty(options.where) ? own : { $and: [own, options.where] };
  };

  // The targets would be asked for the condition of their owners.
  internals.populatePolymorphic = (entities, prop, options, ref) => {
    const own: unknown = (options.where as Row | undefined)?.[prop.name];
    const isOnTarget = Utils.isPlainObject<Row>(own) && !Object.keys(own).some((key) => Utils.isOperator(key, false));
    return populatePolymorphic(entities, prop, { ...options, where: isOnTarget ? own : {} }, ref);
  };

  // A reference that is known by a `targetKey` has no primary key to be loaded by.
  internals.populateScalar = async (meta, entities, options, key) => {
    const { targetKeys } = meta.root;
    if (key !== undefined || !targetKeys) return populateScalar(meta, entities, options, key);
    for (const known of [...targetKeys, undefined]) {
      const group = entities.filter((entity) =>
        helper(entity).hasPrimaryKey() ? known === undefined : known && (entity as Row)[known] !== undefined,
      );
      if (group.length > 0) await populateScalar(meta, group, options, known);
    }
  };
}
