import { type EntityMetadata, type EntityName, type Platform } from '@mikro-orm/core';
import type { Mapping } from '../mapping/mapping.ts';
import { isStoredAlike, hasSeveralForms } from '../mapping/stored-alike.ts';
import { eachVariantValue, storedValue, varyingProps } from '../mapping/variant-values.ts';
import type { Row } from '../providers/pool.ts';
import { KeyComparator } from './key-comparator.ts';
import { restoringProtoKeys, type Snapshotter } from './proto-key.ts';

type Differ = (last: Row, current: Row, options?: unknown) => Row;

/** Makes the snapshots that a flush stores, and tells what changed by what would be stored. */
export class PortableComparator extends KeyComparator {
  readonly #metadata: { find(name: EntityName): EntityMetadata | undefined };
  readonly #platform: Platform;
  readonly #snapshotters = new Map<unknown, Snapshotter>();
  readonly #differs = new Map<unknown, Differ>();

  constructor(...args: ConstructorParameters<typeof KeyComparator>) {
    super(...args);
    [this.#metadata, this.#platform] = args;
  }

  override getSnapshotGenerator(entityName: unknown): never {
    let snapshotter = this.#snapshotters.get(entityName);
    if (!snapshotter) this.#snapshotters.set(entityName, (snapshotter = this.#snapshotterOf(entityName as EntityName)));
    return snapshotter as never;
  }

  override getEntityComparator(entityName: unknown): never {
    let differ = this.#differs.get(entityName);
    if (!differ) this.#differs.set(entityName, (differ = this.#differOf(entityName as EntityName)));
    return differ as never;
  }

  #snapshotterOf(entityName: EntityName): Snapshotter {
    const meta = this.#metadata.find(entityName);
    const own = super.getSnapshotGenerator(entityName) as Snapshotter;
    if (!meta) return own;
    const [snapshotter, props] = [restoringProtoKeys(meta, own), varyingProps(meta)];
    if (props.length === 0) return snapshotter;
    return (entity) => {
      const snapshot = snapshotter(entity);
      eachVariantValue(props, snapshot, entity, (at) => {
        at.holder[at.key] = storedValue(at, at.object?.[at.name], this.#platform);
      });
      return snapshot;
    };
  }

  #differOf(entityName: EntityName): Differ {
    const meta = this.#metadata.find(entityName);
    const own = super.getEntityComparator(entityName) as Differ;
    if (!meta || meta.embeddable) return own;
    const { mapping } = this.#platform.getConfig().getDriver() as unknown as { mapping: Mapping };
    const { byProperty } = mapping.fieldsOf(meta);
    const fields = new Map(
      meta.comparableProps.flatMap(({ name, targetMeta, embeddable }) => {
        const field = targetMeta && !embeddable ? undefined : byProperty.get(name)?.[0];
        return field && hasSeveralForms(field) ? [[name, field] as const] : [];
      }),
    );
    if (fields.size === 0) return own;
    return (last, current, options) => {
      const diff = own(last, current, options);
      for (const name in diff) {
        const field = fields.get(name);
        if (field && isStoredAlike(field, last[name], current[name])) Reflect.deleteProperty(diff, name);
      }
      return diff;
    };
  }
}
