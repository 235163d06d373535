import {
  isRaw,
  PolymorphicRef,
  QueryHelper,
  raw,
  ReferenceKind,
  Utils,
  type EntityMetadata,
  type EntityProperty,
} from '@mikro-orm/core';
import { isToOneOwner } from '../mapping/fields.ts';
import { columnValues } from '../mapping/key-layout.ts';
import type { Row } from '../providers/pool.ts';
import type { PortableDriver } from './driver.ts';
import { withStoredLinks } from './typed-key-values.ts';

/** An entity's values by column rather than by property. An update leaves alone the columns that a relation only shares. */
export function toColumns(
  driver: PortableDriver,
  meta: EntityMetadata,
  values: Row,
  convert: boolean,
  isUpdate = false,
): Row {
  const { discriminatorColumn = '', discriminatorMap, inheritanceType } = meta.root;
  const ownClass = inheritanceType === 'sti' ? discriminatorMap?.[values[discriminatorColumn] as string] : undefined;
  const own = ownClass ? driver.getMetadata().get(ownClass) : meta;
  const row: Row = {};
  if (convert) values = withStoredLinks(driver, values, own.properties);
  for (const name of Object.keys(values)) {
    const prop = own.properties[name] ?? meta.root.properties[name];
    const value = values[name];
    if (!prop) {
      row[name] = value;
    } else if (prop.kind === ReferenceKind.EMBEDDED) {
      Object.assign(row, driver.mapDataToFieldNames({ [name]: value }, true, { [name]: prop }, convert));
    } else if (prop.fieldNames.length > 1) {
      const parts = columnValues(prop, flatKey(value instanceof PolymorphicRef ? value.toTuple() : value));
      prop.fieldNames.forEach((column, at) => {
        if (!isUpdate || (prop.ownColumns ?? prop.fieldNames).includes(column)) row[column] ??= parts[at] ?? null;
      });
    } else {
      const column = prop.fieldNames[0] ?? name;
      // MikroORM takes null for "no value" where a column cannot be null.
      const isOmitted = !isUpdate && value === null && !prop.nullable;
      row[column] ??= isOmitted
        ? undefined
        : toDatabaseValue(driver, prop, prop.targetMeta && Array.isArray(value) ? value.flat(3)[0] : value, convert);
    }
  }
  return row;
}

/** The values in a key, which MikroORM gives as nested arrays and objects. */
export function flatKey(key: unknown): unknown[] {
  if (Array.isArray(key)) return key.flatMap(flatKey);
  return Utils.isPlainObject(key) ? Object.values(key).flatMap(flatKey) : [key];
}

/** MikroORM takes the values of a relation by their place, and flattens one level only. */
export function flattenKeys(values: Row, properties: Record<string, EntityProperty | undefined>): Row {
  let flat = values;
  for (const name in values) {
    const [prop, value] = [properties[name], values[name]];
    if (!prop?.targetMeta || !isToOneOwner(prop) || prop.fieldNames.length < 2) continue;
    if (prop.polymorphic && value === null) {
      // It would clear the discriminator and leave the key.
      const keyColumns = prop.fieldNames.slice(1).filter((column) => prop.ownColumns?.includes(column) ?? true);
      flat = { ...Object.fromEntries(keyColumns.map((column) => [column, null])), ...flat };
    }
    const key: unknown = Utils.isEntity(value, true) ? QueryHelper.processParams(value) : value;
    if (Array.isArray(key)) flat = { ...flat, [name]: columnValues(prop, flatKey(key)) };
  }
  return flat;
}

/** Null for an embeddable whose members are columns is null for each of them. MikroORM would write none. */
export function spellOutNulls(values: Row, properties: Record<string, EntityProperty | undefined>): Row {
  let spelled = values;
  for (const name in values) {
    const prop = values[name] === null ? properties[name] : undefined;
    if (!prop?.embeddedProps || prop.object) continue;
    const members = Object.entries(prop.embeddedProps).filter(([, { persist }]) => persist !== false);
    spelled = { ...spelled, [name]: Object.fromEntries(members.map(([member]) => [member, null])) };
  }
  return spelled;
}

export function toDatabaseValue(
  driver: PortableDriver,
  prop: EntityProperty,
  value: unknown,
  convert: boolean,
): unknown {
  const type = prop.customType;
  if (!type || value === null || value === undefined || isRaw(value)) return value;
  const platform = driver.getPlatform();
  const converted: unknown = convert
    ? type.convertToDatabaseValue(value, platform, { key: prop.name, mode: 'query-data' })
    : value;
  if (!prop.hasConvertToDatabaseValueSQL) return converted;
  // The type's SQL may name its value more than once.
  const parts = (type.convertToDatabaseValueSQL?.('\0', platform) ?? '\0').split('\0');
  return raw(
    parts.join('?'),
    parts.slice(1).map(() => converted),
  );
}

/** Of a relation to a composite key, MikroORM would take only the first column. */
export function spellOutKeys(names: unknown[], meta: EntityMetadata, isUpdate: boolean): unknown[] {
  const columns = names.flatMap((name) => {
    const prop = meta.relations.find((relation) => relation.name === name);
    if (!prop || ((prop.fieldNames as string[] | undefined)?.length ?? 0) < 2) return name;
    return isUpdate ? (prop.ownColumns ?? prop.fieldNames) : prop.fieldNames;
  });
  return Utils.unique(columns);
}
