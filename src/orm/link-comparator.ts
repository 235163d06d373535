import { PolymorphicRef, Utils, type EntityComparator, type EntityName } from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { PortableComparator } from './comparator.ts';
import { linkPropertiesOf } from './link-properties.ts';

type Differ = (last: Row, current: Row, options?: unknown) => Row;

/**
 * MikroORM compares the values of a polymorphic relation as it would the key of its first target. With a uuid they then
 * always differ, and with a bigint never.
 */
export class LinkComparator extends PortableComparator {
  readonly #metadata: ConstructorParameters<typeof EntityComparator>[0];
  readonly #differs = new Map<unknown, Differ>();

  constructor(...args: ConstructorParameters<typeof EntityComparator>) {
    super(...args);
    [this.#metadata] = args;
  }

  override getEntityComparator(entityName: unknown): never {
    let differ = this.#differs.get(entityName);
    if (!differ) this.#differs.set(entityName, (differ = this.#differOf(entityName as EntityName)));
    return differ as never;
  }

  #differOf(entityName: EntityName): Differ {
    const own: Differ = super.getEntityComparator(entityName);
    const meta = this.#metadata.find(entityName);
    const links = meta ? linkPropertiesOf(meta).owning.filter(({ polymorphic }) => polymorphic) : [];
    if (links.length === 0) return own;
    return (last, current, options) => {
      const diff = own(last, current, options);
      for (const { name } of links) {
        const [before, now] = [last[name], current[name]];
        if (!(before instanceof PolymorphicRef && now instanceof PolymorphicRef)) continue;
        if (isSameTarget(before, now)) Reflect.deleteProperty(diff, name);
        else diff[name] = now;
      }
      return diff;
    };
  }
}

/** One column holds the keys of all targets, so a number may come back as text. */
function isSameTarget(one: PolymorphicRef, other: PolymorphicRef): boolean {
  const partsOf = (link: PolymorphicRef): unknown[] =>
    link.toTuple().map((part) => (typeof part === 'number' || typeof part === 'bigint' ? String(part) : part));
  return Utils.equals(partsOf(one), partsOf(other));
}
