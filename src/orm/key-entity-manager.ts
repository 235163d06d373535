import type { EntityFactory, EntityName, MetadataStorage } from '@mikro-orm/core';
import { hasNestedKey, partsOf } from '../mapping/key-shapes.ts';
import { CheckedEntityManager } from './checked-entity-manager.ts';
import { adoptFactory, needsKeyFactory } from './key-factory.ts';
import { adoptUnitOfWork, needsKeyUnitOfWork } from './key-unit-of-work.ts';

/** Which of MikroORM's parts a model needs a subclass of. */
interface Needs {
  factory: boolean;
  unitOfWork: boolean;
}

const known = new WeakMap<MetadataStorage, Needs>();

/** Loads and flushes entities whose keys are relations, or whose links lead in a circle. */
export class KeyEntityManager extends CheckedEntityManager {
  constructor(...args: ConstructorParameters<typeof CheckedEntityManager>) {
    super(...args);
    const needs = needsOf(this.metadata);
    if (needs.unitOfWork) adoptUnitOfWork(super.getUnitOfWork(false));
    if (!needs.factory) return;
    // Its own factory, and not that of the request or transaction that the caller is in.
    const factory: EntityFactory = super.getEntityFactory.call({ getContext: () => this });
    adoptFactory(factory, this.metadata);
  }

  /** Where a key is one relation, MikroORM takes its tuple for a list of keys. */
  protected override processWhere(entity: unknown, where: unknown, options: unknown, type: unknown): Promise<never> {
    const meta = Array.isArray(where) ? this.metadata.find(entity as EntityName) : undefined;
    const parts = meta && !meta.compositePK && hasNestedKey(meta) ? partsOf(meta, where as unknown[]) : undefined;
    return super.processWhere(entity, parts ? { [meta?.primaryKeys[0] ?? '']: { $eq: parts } } : where, options, type);
  }
}

function needsOf(metadata: MetadataStorage): Needs {
  let needs = known.get(metadata);
  if (!needs) {
    const entities = Array.from(metadata);
    known.set(
      metadata,
      (needs = { factory: entities.some(needsKeyFactory), unitOfWork: needsKeyUnitOfWork(entities) }),
    );
  }
  return needs;
}
