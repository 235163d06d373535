// An app may bring its own subclass of a class of MikroORM's, which Brackish extends too. The app's goes in between:
// Brackish's methods run first, their `super` is the app's class, and its `super` is MikroORM's. So no override of the
// app's can get past Brackish.
import { ObjectHydrator } from '@mikro-orm/core';
import { SqlEntityManager } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- what TypeScript asks of a class that a function extends
type Class = new (...args: any[]) => object;
type Methods = Record<PropertyKey, (...args: unknown[]) => unknown>;

const CUSTOM = Symbol('the app’s class');

export interface Extensible<Base extends Class> {
  /** What Brackish's class extends in place of MikroORM's. */
  Base: Base;
  /** A subclass of `custom` that has all of `own` too. `sealed` names the methods of `own` that never call `super`. */
  combine: <Own extends Class>(own: Own, custom: unknown, sealed?: string[]) => Own;
}

export const entityManagers = extensible(SqlEntityManager, 'entityManager', 'the EntityManager of @mikro-orm/sql');
export const hydrators = extensible(ObjectHydrator, 'hydrator', 'ObjectHydrator');

/** `option` takes the app's class, and `baseName` is what it must extend. */
function extensible<Base extends Class>(base: Base, option: string, baseName: string): Extensible<Base> {
  const customOf = (target: object | undefined): Class | undefined =>
    (target as { [CUSTOM]?: Class } | undefined)?.[CUSTOM];
  class Joint extends (base as Class) {
    constructor(...args: unknown[]) {
      const custom = customOf(new.target);
      if (custom) return Reflect.construct<unknown[], object>(custom, args, new.target);
      super(...args);
    }
  }
  const passOn = (name: PropertyKey): void => {
    (Joint.prototype as Methods)[name] = function (this: object, ...args) {
      return ((customOf(this.constructor) ?? base).prototype as Methods)[name]?.apply(this, args);
    };
  };
  const refuse = (problem: string): never => {
    throw new BrackishError('INVALID_ARGUMENT', `The class in orm.${option} ${problem}.`);
  };

  function combine<Own extends Class>(own: Own, custom: unknown, sealed: string[] = []): Own {
    if (custom === undefined || custom === base) return own;
    if (typeof custom !== 'function' || !(custom.prototype instanceof base)) return refuse(`must extend ${baseName}`);
    class Combined extends (custom as Class) {
      // @ts-expect-error -- `Joint` calls the constructor of `custom`
      constructor(...args: unknown[]) {
        return Reflect.construct<unknown[], object>(own, args, new.target);
      }
    }
    const theirs = membersOf(custom as Class, base);
    for (const [name, member] of membersOf(own, Joint)) {
      Object.defineProperty(Combined.prototype, name, member);
      if (!theirs.has(name)) continue;
      if (name in base.prototype && !sealed.includes(name as string)) passOn(name);
      else refuse(`has a member "${String(name)}", and Brackish needs its own by that name. Rename or remove yours`);
    }
    return Object.assign(Combined, { [CUSTOM]: custom }) as unknown as Own;
  }
  return { Base: Joint as unknown as Base, combine };
}

/** The methods and accessors that a class has added to those of `base`, or replaced. */
function membersOf(subclass: Class, base: Class): Map<PropertyKey, PropertyDescriptor> {
  const members = new Map<PropertyKey, PropertyDescriptor>();
  for (let at = subclass.prototype as object; at !== base.prototype; at = Object.getPrototypeOf(at) as object) {
    for (const name of Reflect.ownKeys(at)) {
      if (name === 'constructor' || members.has(name)) continue;
      members.set(name, Object.getOwnPropertyDescriptor(at, name) as PropertyDescriptor);
    }
  }
  return members;
}
