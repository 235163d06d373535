import type { EntityMetadata, MetadataStorage } from '@mikro-orm/core';
import { checkKeys } from '../model/check-options.ts';
import type { EntityOverrides, ModelOptions, ProviderName } from '../model/options.ts';
import { checkKeysOf, declaredIndexes, indexKeys, triggerKeys } from './part-keys.ts';

/** What the model's overrides say about one part of an entity. */
export interface Choice<T> {
  /** This provider's own SQL, if it has any. */
  own: T | undefined;
  /** Some provider has its own, so the author has thought about this part and it need not be portable. */
  isDecided: boolean;
}

type ByEntity = Record<string, EntityOverrides>;

const UNDECIDED: Choice<never> = { own: undefined, isDecided: false };

export class Overrides {
  readonly #own: ByEntity;
  readonly #all: ByEntity[];
  readonly #metadata: MetadataStorage;

  constructor(options: ModelOptions, provider: ProviderName, metadata: MetadataStorage) {
    this.#own = options[provider]?.overrides ?? {};
    this.#all = [options.postgres?.overrides ?? {}, options.sqlite?.overrides ?? {}].filter(
      (byEntity) => Object.keys(byEntity).length > 0,
    );
    this.#metadata = metadata;
    this.#check(`${provider}.overrides`);
  }

  /** Entities that share a table or inherit from each other share their overrides. */
  choose<T>(meta: EntityMetadata, pick: (overrides: EntityOverrides) => T | undefined): Choice<T> {
    if (this.#all.length === 0) return UNDECIDED;
    const find = (byEntity: ByEntity): T | undefined =>
      Object.entries(byEntity)
        .filter(([name]) => this.#metadata.getByClassName(name, false)?.root.class === meta.root.class)
        .map(([, overrides]) => pick(overrides))
        .find((value) => value !== undefined);
    return { own: find(this.#own), isDecided: this.#all.some((byEntity) => find(byEntity) !== undefined) };
  }

  #check(where: string): void {
    const metas = Array.from(this.#metadata).filter((meta) => !meta.embeddable);
    checkKeys(
      this.#own,
      metas.map((meta) => meta.className),
      where,
    );
    for (const meta of metas.filter(({ className }) => Object.hasOwn(this.#own, className))) {
      const overrides = this.#own[meta.className] ?? {};
      const at = `${where}.${meta.className}`;
      checkKeys(overrides, ['properties', 'checks', 'indexes', 'triggers', 'expression'], at);
      checkKeys(
        overrides.properties ?? {},
        meta.props.map((prop) => propertyPath(meta, prop.name)),
        `${at}.properties`,
      );
      checkKeys(overrides.checks ?? {}, checkKeysOf(meta), `${at}.checks`);
      checkKeys(overrides.indexes ?? {}, indexKeys(meta, declaredIndexes(meta, meta.props)), `${at}.indexes`);
      checkKeys(overrides.triggers ?? {}, triggerKeys(meta), `${at}.triggers`);
      for (const [name, property] of Object.entries(overrides.properties ?? {})) {
        checkKeys(property, ['columnType', 'defaultRaw', 'formula', 'generated'], `${at}.properties.${name}`);
      }
    }
  }
}

/** A property as its user writes it: `address.city` for what MikroORM calls `address_city`. */
export function propertyPath(meta: EntityMetadata, name: string): string {
  const embedded = meta.properties[name]?.embedded;
  return embedded ? `${propertyPath(meta, embedded[0])}.${embedded[1]}` : name;
}
