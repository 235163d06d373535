import { EntityIdentifier, Utils, WrappedEntity, type EntityMetadata, type MetadataStorage } from '@mikro-orm/core';
import { hasTypedKeys, isTyped, keyParts, keyTypeOf, leavesOf, mapEntityKey, storing } from '../mapping/typed-keys.ts';
import type { Row } from '../providers/pool.ts';

/** Asked for a composite key's stored form, MikroORM converts only some parts, and which depends on the entity's past. */
class TypedKeyHelper extends WrappedEntity<object> {
  override getPrimaryKey(convert = false): never {
    const isRemembered = convert && this.__pk !== undefined && this.__pk !== null;
    return (isRemembered ? stored(this, super.getPrimaryKey()) : super.getPrimaryKey(convert)) as never;
  }

  override getPrimaryKeys(convert = false): never {
    const key = super.getPrimaryKeys();
    return (convert && key ? stored(this, key) : key) as never;
  }

  override getSerializedPrimaryKey(): string {
    if (!this.__pk) return super.getSerializedPrimaryKey();
    return Utils.getPrimaryKeyHash(leavesOf(this.getPrimaryKey(true)) as string[]);
  }
}

// Until a key's generated part is known, the rows that refer to it hold an identifier for each part.
Object.defineProperty(TypedKeyHelper.prototype, '__identifier', {
  set(this: TypedKeyHelper, given: unknown) {
    const props = this.__meta.getPrimaryProps();
    const own = (part: unknown, at: number): unknown => {
      const prop = props[at];
      return prop && keyTypeOf(prop) && !prop.targetMeta ? new PartIdentifier(this, prop.name) : part;
    };
    const value = this.__meta.compositePK ? (given as unknown[]).map(own) : given;
    Object.defineProperty(this, '__identifier', { value, writable: true, configurable: true, enumerable: true });
  },
});

/** MikroORM's own holds the value as the entity has it. */
class PartIdentifier extends EntityIdentifier {
  readonly read: () => unknown;

  constructor(helper: WrappedEntity<object>, name: string) {
    super();
    this.read = () => (stored(helper, { [name]: helper.getTargetKeyValue(name) }) as Row)[name];
  }

  override getValue(): never {
    return this.read() as never;
  }
}

function stored(helper: WrappedEntity<object>, key: unknown): unknown {
  return mapEntityKey(key, helper.__meta as EntityMetadata, storing(helper.__platform));
}

/** Gives that helper to each entity whose key has several parts and a custom type. `bound` has classes that have it already. */
export function bindTypedKeys(metadata: MetadataStorage, bound: MetadataStorage | undefined): void {
  if (!hasTypedKeys(metadata)) return;
  for (const meta of metadata) {
    if (!meta.prototype || bound?.has(meta.class)) continue;
    const parts = keyParts(meta);
    const own = Object.getOwnPropertyDescriptor(meta.prototype, '__helper');
    if (parts.length < 2 || !isTyped(parts) || !own) continue;
    Object.defineProperty(meta.prototype, '__helper', {
      // MikroORM's getter makes the helper and puts it on the entity, so this runs once for each.
      get(this: object): unknown {
        return Object.setPrototypeOf(own.get?.call(this), TypedKeyHelper.prototype);
      },
    });
  }
}
