// A one-to-many asks for its items by its owner's key alone, which the other targets of a polymorphic relation have too.
// A dataloader asks by the primary key, even where the relation has a `targetKey`.
import {
  Collection,
  helper,
  Utils,
  type EntityFactory,
  type EntityManager,
  type EntityMetadata,
} from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import type { FactoryInternals } from './internals.ts';
import { linkPropertiesOf } from './link-properties.ts';

type Items = Collection<object>;

function ofOwner(this: Items, condition: Row = {}): Row {
  const own = { [this.property.mappedBy]: this.owner };
  return Utils.hasObjectKeys(condition) ? { $and: [condition, own] } : own;
}

function loadCount(this: Items, given: object | boolean = {}): Promise<number> {
  const options = typeof given === 'boolean' ? { refresh: given } : given;
  return Collection.prototype.loadCount.call(this, { ...options, dataloader: false });
}

function init(this: Items, options?: object): Promise<unknown> {
  return Collection.prototype.init.call(this, { ...options, dataloader: false });
}

/** MikroORM would count the first type of target alone. */
async function countMixed(this: Items, given: object | boolean = {}): Promise<number> {
  return (await this.matching(typeof given === 'boolean' ? {} : { ...given })).length;
}

const method = (value: unknown): PropertyDescriptor => ({ value, writable: true, configurable: true });
const MIXED: PropertyDescriptorMap = { loadCount: method(countMixed), init: method(init) };
const INVERSE: PropertyDescriptorMap = {
  createCondition: method(ofOwner),
  createLoadCountCondition: method(ofOwner),
  loadCount: method(loadCount),
  init: method(init),
};

/** Reaches the collections that the factory makes, and those of an entity made with `new` once it is stored. */
export function bindLinkedCollections(em: EntityManager, factory: EntityFactory): void {
  const internals = factory as unknown as FactoryInternals;
  const hydrate = internals.hydrate.bind(factory);
  internals.hydrate = (entity, meta, data, options) => {
    hydrate(entity, meta, data, options);
    bind(entity, meta);
  };
  const unitOfWork = em.getUnitOfWork(false);
  const register = unitOfWork.register.bind(unitOfWork);
  unitOfWork.register = (entity, data, options) => {
    bind(entity, helper(entity).__meta);
    return register(entity, data, options);
  };
}

function bind(entity: object, meta: EntityMetadata): void {
  const { inverse, mixed } = linkPropertiesOf(meta);
  for (const { name } of inverse) extend((entity as Row)[name], INVERSE);
  for (const { name } of mixed) extend((entity as Row)[name], MIXED);
}

function extend(items: unknown, methods: PropertyDescriptorMap): void {
  if (Utils.isCollection(items) && !Object.hasOwn(items, 'loadCount')) Object.defineProperties(items, methods);
}
