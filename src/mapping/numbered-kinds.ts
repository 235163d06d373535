// MikroORM lists a table's discriminator values as text, so a discriminator that is declared as a number is kept in a text column.
import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import type { FieldOptions } from './field.ts';

/** Has such a discriminator take and give the numbers that its property declares. */
export function withNumberedKinds({ root }: EntityMetadata, prop: EntityProperty, options: FieldOptions): FieldOptions {
  const { labels, type, storage } = options;
  if (!labels || type.kind !== 'text' || prop.runtimeType !== 'number') return options;
  if (root.inheritanceType !== 'sti' || prop.name !== root.discriminatorColumn) return options;
  if (!Array.from(labels).every((label) => /^-?\d+$/.test(label) && String(Number(label)) === label)) return options;
  return {
    ...options,
    storage: { ...storage, read: Number },
    prepare: (value) => (typeof value === 'number' ? String(value) : value),
  };
}
