// MikroORM keeps a copy of a many-to-many for each type of a hierarchy, and completes only some of them.
import {
  ReferenceKind,
  type EntityMetadata,
  type EntityProperty,
  type MetadataStorage,
  type NamingStrategy,
} from '@mikro-orm/core';

/** Between two types of one hierarchy, MikroORM gives both sides of the pivot table the same columns. */
export function nameSidesApart(meta: EntityMetadata, prop: EntityProperty, naming: NamingStrategy): void {
  const { joinColumns, inverseJoinColumns, referencedColumnNames, targetMeta } = prop;
  const isAlike = joinColumns.every((column, at) => column === inverseJoinColumns[at]);
  // A type's relation to itself is the one case that MikroORM sees.
  if (!isAlike || prop.polymorphic || meta.className === targetMeta?.className) return;
  const side = (number: number): string[] =>
    referencedColumnNames.map((column) =>
      naming.joinKeyColumnName(`${meta.root.className}_${number}`, column, meta.compositePK),
    );
  [prop.joinColumns, prop.inverseJoinColumns] = [side(1), side(2)];
}

/** Gives every copy of either side the pivot table of the owning side, as that table really is. */
export function completeCollections(metadata: MetadataStorage): void {
  const collections = Array.from(metadata).flatMap((meta) =>
    meta.relations.filter(({ kind }) => kind === ReferenceKind.MANY_TO_MANY),
  );
  for (const prop of collections) {
    const owner = prop.owner ? prop : prop.targetMeta && metadata.get(prop.targetMeta.class).properties[prop.mappedBy];
    const pivot = owner?.pivotEntity && metadata.find(owner.pivotEntity);
    if (!owner || !pivot) continue;
    const [own, other] = pivot.relations;
    // Only a table that MikroORM made, for a relation that is not polymorphic, has these.
    const isMade = own?.name.endsWith('_owner') && other?.name.endsWith('_inverse');
    const isOrdered = isMade ? !pivot.compositePK : owner.fixedOrder;
    if (!prop.owner) Object.assign(prop, { pivotEntity: pivot.class, pivotTable: owner.pivotTable });
    if (isOrdered) Object.assign(prop, { fixedOrder: true, fixedOrderColumn: pivot.primaryKeys[0] });
    if (!own || !other || !isMade) continue;
    const [near, far] = prop.owner ? [own, other] : [other, own];
    [prop.joinColumns, prop.inverseJoinColumns] = [near.fieldNames, far.fieldNames];
  }
}
