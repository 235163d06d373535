import { MetadataError, MetadataStorage, Utils, type EntityMetadata, type EntityName } from '@mikro-orm/core';
import { withCode } from '../errors.ts';

/** A model's entities. For a schema that is not among them, MikroORM would go on with what that says of itself. */
export class ModelMetadata extends MetadataStorage {
  override find<T>(entityName: EntityName<T>): EntityMetadata<T> | undefined {
    const meta = super.find<T>(entityName);
    // An abstract base has no place of its own here.
    return meta && (this.has(meta.class) || meta.abstract) ? meta : undefined;
  }

  override get<T>(entityName: EntityName<T>, init = false): EntityMetadata<T> {
    const meta = this.find(entityName);
    // Only MikroORM knows whether a name fits several classes.
    if (init || meta) return meta && typeof entityName !== 'string' ? meta : super.get(entityName, init);
    throw unknownEntity(entityName as EntityName);
  }
}

export function unknownEntity(entityName: EntityName | undefined): Error {
  const name = (entityName ? Utils.className(entityName) : undefined) ?? 'The first argument';
  const message = `${name} is not an entity of this model. Add it to the entities of defineModel.`;
  return withCode(new MetadataError(message), 'INVALID_ARGUMENT');
}
