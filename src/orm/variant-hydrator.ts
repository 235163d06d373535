import { ObjectHydrator, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { eachVariantValue, storedValue, varyingProps, type VariantValue } from '../mapping/variant-values.ts';
import { readVariant } from '../mapping/variants.ts';
import type { Row } from '../providers/pool.ts';
import { hydrators } from './custom-classes.ts';

interface Varying {
  /** What holds a member whose type depends on its variant. */
  props: EntityProperty[];
  /** The polymorphic embeddables whose members are columns. */
  inlined: EntityProperty[];
}

/** Gives each member of a polymorphic embeddable the type that its own variant declares. */
export class VariantHydrator extends hydrators.Base {
  readonly #varying = new Map<EntityMetadata, Varying>();

  override hydrate<T extends object>(...args: Parameters<typeof ObjectHydrator.prototype.hydrate<T>>): void {
    if (!args[6]) return super.hydrate(...args);
    const [entity, meta, data] = [args[0], args[1] as EntityMetadata, args[2] as Row];
    const { props, inlined } = this.#varyingOf(meta);
    for (const prop of inlined) keepKind(meta, prop, entity, data);
    if (props.length === 0) return super.hydrate(...args);

    // MikroORM keeps one converter for a name, and would run another variant's.
    const hidden: [VariantValue, unknown][] = [];
    eachVariantValue(props, data, entity, (at) => {
      if (!at.variant?.own.customType) return;
      hidden.push([at, at.holder[at.key]]);
      at.holder[at.key] = undefined;
    });
    super.hydrate(...args);
    for (const [{ holder, key }, stored] of hidden) holder[key] = stored;

    eachVariantValue(props, data, entity, (at) => {
      const { field, variant, holder, key, object, name } = at;
      if (!variant || !object) return;
      object[name] = readVariant(field, variant, holder[key], this.platform);
      // The data becomes the snapshot that a flush compares with.
      holder[key] = storedValue(at, object[name], this.platform);
    });
  }

  #varyingOf(meta: EntityMetadata): Varying {
    let varying = this.#varying.get(meta);
    if (!varying) {
      const inlined = meta.props.filter(
        ({ embeddable, object, targetMeta }) => !object && embeddable && targetMeta?.polymorphs,
      );
      this.#varying.set(meta, (varying = { props: varyingProps(meta), inlined }));
    }
    return varying;
  }
}

/**
 * An entity that is found again is given only the columns that changed. Without the discriminator among them, MikroORM
 * leaves the members as they were, and the next flush writes those back.
 */
function keepKind(meta: EntityMetadata, prop: EntityProperty, entity: object, data: Row): void {
  const name = prop.targetMeta?.discriminatorColumn ?? '';
  const key = prop.embeddedProps[name]?.name;
  if (key === undefined || data[key] !== undefined) return;
  const valueOf = ({ embedded, name: own }: EntityProperty): Row | null | undefined =>
    (embedded ? valueOf(meta.properties[embedded[0]] as EntityProperty)?.[embedded[1]] : (entity as Row)[own]) as
      Row | null | undefined;
  const isChanged = ({ name: own, object, embeddable, embeddedProps }: EntityProperty): boolean =>
    embeddable && !object ? Object.values(embeddedProps).some(isChanged) : data[own] !== undefined;
  const kind = isChanged(prop) ? valueOf(prop)?.[name] : undefined;
  if (kind !== undefined) data[key] = kind;
}
