import { EntityComparator, type EntityProperty } from '@mikro-orm/core';
import { isSameBytes } from '../values/bytes.ts';
import type { ComparatorInternals } from './internals.ts';

type Compare = (a: unknown, b: unknown) => boolean;

const Base = EntityComparator as unknown as new (
  ...args: ConstructorParameters<typeof EntityComparator>
) => ComparatorInternals;

/** MikroORM compares bytes one by one at every flush, which without a JIT takes 100 ms for a photo. */
class Comparator extends Base {
  readonly #prepared = new WeakSet<object>();

  override getPropertyComparator(prop: EntityProperty, context: Map<string, unknown>): string {
    if (!this.#prepared.has(context)) {
      this.#prepared.add(context);
      // `equals` gets the bytes of a custom type that does not say how it is compared.
      for (const name of ['compareBuffers', 'equals']) context.set(name, byWords(context.get(name) as Compare));
    }
    return super.getPropertyComparator(prop, context);
  }
}

export const BytesComparator = Comparator as unknown as typeof EntityComparator;

function byWords(compare: Compare): Compare {
  return (a, b) => (a instanceof Uint8Array && b instanceof Uint8Array ? isSameBytes(a, b) : compare(a, b));
}
