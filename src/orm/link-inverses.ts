import type { EntityMetadata } from '@mikro-orm/core';

/** `remove` looks for the inverse side of a polymorphic relation on its first target, and fails if only another has it. */
export function findInverseSides(meta: EntityMetadata): void {
  meta.bidirectionalRelations = meta.bidirectionalRelations.map((prop) => {
    const targetMeta = prop.polymorphTargets?.find(({ properties }) => prop.inversedBy in properties);
    return !targetMeta || prop.targetMeta?.properties[prop.inversedBy] ? prop : { ...prop, targetMeta };
  });
}
