// Takes a reference that is known only by a `targetKey` out of use, once its row turns out to be another entity's.
import { helper, Reference, Utils, type EntityMetadata, type UnitOfWork } from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { eachKeyedTarget } from './link-properties.ts';

/** The entities that were loaded with each such reference. To search the identity map instead would be quadratic. */
const holders = new WeakMap<object, Set<object>>();
const replacements = new WeakMap<object, object>();

/** The methods of a unit of work by which a replaced reference could be written beside its entity. */
const ENTRANCES = ['persist', 'remove', 'merge', 'findNewEntities'] as const;
const guarded = new WeakSet<UnitOfWork>();

export function noteHolders(holder: object, meta: EntityMetadata): void {
  eachKeyedTarget(holder, meta, ({ target }) => {
    if (!helper(target).hasPrimaryKey()) holders.set(target, (holders.get(target) ?? new Set()).add(holder));
  });
}

export function replaceReference(unitOfWork: UnitOfWork, reference: object, entity: object): void {
  const { __meta: meta, __originalEntityData: known = {}, __reference: wrapper } = helper(reference);
  unitOfWork.getIdentityMap().delete(reference);
  unitOfWork.getPersistStack().delete(reference);

  for (const holder of holders.get(reference) ?? []) {
    eachKeyedTarget(holder, helper(holder).__meta, ({ target, object, name }) => {
      if (target === reference && !Reference.isReference(object[name])) setQuietly(object, name, entity);
    });
  }
  holders.delete(reference);
  if (wrapper) {
    (wrapper as unknown as { entity: object }).entity = entity;
    helper(entity).__reference ??= wrapper;
  }

  // Beside its key it has what was assigned to it, and the inverse sides of one-to-ones.
  for (const { name, mappedBy } of meta.props) {
    const value = (reference as Row)[name];
    if (value === undefined || (known as Row)[name] !== undefined || name === meta.root.discriminatorColumn) continue;
    if (!mappedBy || (entity as Row)[name] === undefined) (entity as Row)[name] = value;
  }
  standIn(reference, entity, meta);
  guard(unitOfWork);
}

/** The app may still hold the reference. What it reads or assigns there is the entity's. */
function standIn(reference: object, entity: object, { root }: EntityMetadata): void {
  replacements.set(reference, entity);
  Object.defineProperty(reference, '__helper', { value: helper(entity) });
  for (const name of Reflect.ownKeys(reference)) if (name !== '__helper') Reflect.deleteProperty(reference, name);
  const names = [root, ...(root.allTPTDescendants ?? [])].flatMap(({ props }) =>
    props.filter((prop) => !prop.embedded),
  );
  for (const { name } of names) {
    Object.defineProperty(reference, name, {
      get: () => (entity as Row)[name],
      set: (value) => Reflect.set(entity, name, value),
      enumerable: true,
      configurable: true,
    });
  }
}

function guard(unitOfWork: UnitOfWork): void {
  if (guarded.has(unitOfWork)) return;
  guarded.add(unitOfWork);
  const methods = unitOfWork as unknown as Record<(typeof ENTRANCES)[number], (...args: unknown[]) => unknown>;
  for (const name of ENTRANCES) {
    const method = methods[name].bind(unitOfWork);
    methods[name] = (entity, ...rest) => method(replacements.get(entity as object) ?? entity, ...rest);
  }
}

/** The setter of a relation with an inverse side would take this for a move to another row. */
function setQuietly(object: Row, name: string, value: object): void {
  const values = Utils.isEntity(object) ? (helper(object).__data as Row) : object;
  (name in values ? values : object)[name] = value;
}
