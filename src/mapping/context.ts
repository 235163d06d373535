import type { EntityMetadata, MetadataStorage } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import type { Provider } from '../providers/provider.ts';
import type { FieldBuilder } from './fields.ts';
import type { Overrides } from './overrides.ts';
import type { PortableSql } from './portable-sql.ts';
import type { TableNames } from './table-names.ts';

/** What the steps of mapping a model to a provider share. */
export interface MappingContext {
  provider: Provider;
  metadata: MetadataStorage;
  overrides: Overrides;
  names: TableNames;
  fields: FieldBuilder;
  sql: PortableSql;
}

/** A part of an entity that can be given per provider, as messages name it. */
export interface Subject {
  meta: EntityMetadata;
  /** Such as "Fish.area" or "The check fish_positive of Fish". */
  title: string;
  /** What to put in the entity's overrides, such as `checks: { fish_positive: '…' }`. */
  override: string;
  property?: string;
  /** A sentence to end the message with. */
  hint?: string;
}

/** A key as it is written in an object. */
export function keyText(key: string): string {
  return /^[a-z_]\w*$/i.test(key) ? key : JSON.stringify(key);
}

export function propertySubject(meta: EntityMetadata, property: string, option: string): Subject {
  const override = `properties: { ${JSON.stringify(property)}: { ${option}: '…' } }`;
  return { meta, title: `${meta.className}.${property}`, override, property };
}

export function notPortable({ meta, title, override, property, hint }: Subject, problem: string): never {
  throw new BrackishError(
    'NOT_PORTABLE',
    `${title} ${problem}. Use something that both providers have, or give each its own in defineModel's postgres and ` +
      `sqlite options: overrides: { ${meta.className}: { ${override} } }.${hint ? ` ${hint}` : ''}`,
    { entity: meta.className, properties: property === undefined ? undefined : [property] },
  );
}
