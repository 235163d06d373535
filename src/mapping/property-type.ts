import { ArrayType, ReferenceKind, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { invalidModel } from '../model/check-options.ts';
import type { ColumnType, ScalarType } from '../values/column-type.ts';
import { isOnlyForColumns, parseColumnType } from '../values/parse-column-type.ts';
import { notPortable, propertySubject } from './context.ts';
import { propertyPath, type Overrides } from './overrides.ts';

/** What MikroORM gives a string with no length, and a decimal with no precision. */
const DEFAULT_STRING = 'varchar(255)';
const DEFAULT_DECIMAL = 'numeric(10,0)';

/** The type of a property's column. Both platforms declare types in Postgres's words, so this is the same on both. */
export function propertyType(
  meta: EntityMetadata,
  prop: EntityProperty,
  index: number,
  overrides: Overrides,
): ColumnType {
  const path = propertyPath(meta, prop.name);
  const declared = (prop.columnTypes as string[] | undefined)?.[index] ?? '';
  const { own, isDecided } = overrides.choose(meta, (entity) => entity.properties?.[path]?.columnType);
  if (isDecided) return { kind: 'raw', sql: own ?? declared };

  if (prop.kind === ReferenceKind.EMBEDDED) return { kind: 'json' };
  if (prop.polymorphic && index === 0) return { kind: 'text', length: 255 };
  if (prop.collation && !/^"?(c|binary)"?$/i.test(prop.collation)) {
    notPortable(
      propertySubject(meta, path, 'columnType'),
      `has the collation ${prop.collation}, which only one provider knows; sortKey() orders text for people`,
    );
  }
  const type = enumType(prop, declared) ?? untabledType(meta, prop, declared) ?? parseColumnType(declared);
  if (type) return type;
  const hint = /^(numeric|decimal)/i.test(declared)
    ? '; give it a precision of 1 to 1000, and a scale within that'
    : '';
  return notPortable(
    propertySubject(meta, path, 'columnType'),
    `has the column type "${declared}", which has no equivalent on both providers${hint}`,
  );
}

/** A native enum becomes a checked column too, which can change within a transaction and sorts as on SQLite. */
function enumType(prop: EntityProperty, declared: string): ColumnType | undefined {
  const items = prop.items;
  if (!items?.length) return undefined;
  const declaredType = prop.nativeEnumName ? undefined : parseColumnType(declared);
  if (declaredType?.kind === 'json') return undefined;
  const column = declaredType?.kind === 'array' ? declaredType.of : declaredType;
  const of: ScalarType =
    column?.kind === 'integer' && items.every((item) => typeof item === 'number')
      ? { ...column, items: [...items] }
      : { ...(column?.kind === 'text' ? column : { kind: 'text' }), items: items.map(String) };
  return prop.customType instanceof ArrayType ? { kind: 'array', of } : of;
}

/** Outside a table nothing ever applied MikroORM's default sizes, so applying them would refuse or round good values. */
function untabledType(meta: EntityMetadata, prop: EntityProperty, declared: string): ColumnType | undefined {
  const isExpression = Boolean(prop.formula || meta.virtual || meta.view);
  if (!isExpression && !prop.embeddedPath) return undefined;
  const type = parseColumnType(declared);
  const isUntyped = ['any', 'unknown', undefined].includes(prop.type);
  if (!type || isUntyped || isOnlyForColumns(declared) || (type.kind === 'bytes' && !isExpression))
    return { kind: 'raw', sql: declared };
  if (declared === DEFAULT_STRING && prop.length === undefined) return { kind: 'text' };
  if (prop.type === 'number' && type.kind === 'integer' && !prop.primary) return { kind: 'float' };
  if (type.kind !== 'decimal') return undefined;
  if (declared === DEFAULT_DECIMAL && prop.precision === undefined) {
    if (isExpression) return { kind: 'float' };
    invalidModel(
      `${meta.className}.${propertyPath(meta, prop.name)} is a decimal inside JSON. Give it a precision and a scale.`,
    );
  }
  // SQLite computes a formula in doubles, however wide it is declared.
  return prop.formula ? { ...type, precision: Math.max(Math.min(type.precision, 15), type.scale) } : undefined;
}
