import {
  ArrayType,
  DecimalType,
  EnumArrayType,
  JsonType,
  ReferenceKind,
  types,
  type EntityMetadata,
  type EntityProperty,
} from '@mikro-orm/core';
import { SortKeyType } from '../model/sort-key.ts';
import { propertySubject, type MappingContext } from './context.ts';
import { unreadable } from './field.ts';
import { propertyPath } from './overrides.ts';
import { restateProperty } from './restate-property.ts';
import { SharedColumnType } from './shared-columns.ts';
import { reportUntyped } from './untyped.ts';
import { leaveToVariants } from './variant-values.ts';
import { declarationsOf } from './variants.ts';

/** Adjusts MikroORM's own copy of the metadata, which no one else sees, for one provider. */
export function prepareEntities(context: MappingContext): void {
  const metas = Array.from(context.metadata);
  for (const meta of metas) {
    // The codecs make these checks on every path, and give them a code.
    meta.validateProps = [];
    reportUntyped(meta, context.overrides);
    for (const prop of meta.props) prepareProperty(context, meta, prop);
  }
  const entities = metas.filter(({ embeddable }) => !embeddable);
  for (const meta of entities) {
    context.fields.of(meta);
    for (const prop of meta.props) prepareFormula(context, meta, prop);
    for (const prop of meta.relations) prepareJoinKey(context, meta, prop);
    prepareExpression(context, meta);
  }
  // Only now, since subtypes share properties and their fields are made of what was declared.
  for (const meta of entities) prepareConversions(context, meta);
}

const BUILT_IN_TYPES = new Set<unknown>(Object.values(types));
const named = new WeakSet();

function prepareConversions({ fields }: MappingContext, meta: EntityMetadata): void {
  const { byProperty } = fields.of(meta);
  for (const prop of meta.props) {
    const field = prop.kind === ReferenceKind.SCALAR ? byProperty.get(prop.name)?.[0] : undefined;
    if (!field || meta.properties[prop.name] !== prop) continue;
    const { customType, variants } = field;
    if (variants) leaveToVariants(meta, prop, field);
    else if (customType instanceof SharedColumnType) {
      // The property's own type reads its mode from the property as it was declared.
      const { customType: own } = customType.own;
      if (own && prop.customType === own) own.prop = { ...prop };
      Object.assign(customType, { meta, prop });
      Object.assign(prop, { customType, type: 'any', runtimeType: 'any' });
    } else if (customType) {
      // A variant's members are read through the variant's own copy of the type.
      const declared = prop.embedded ? declarationsOf(meta.properties, prop).filter(({ when }) => when.length > 0) : [];
      nameFailures(customType, field.entity, field.property);
      for (const { prop: own } of declared) nameFailures(own.customType, field.entity, field.property);
    }
  }
}

/** MikroORM calls a type's `convertToJSValue` in many places, and none says which value failed. */
function nameFailures(type: EntityProperty['customType'], entity: string, property: string): void {
  if (!type || named.has(type) || (BUILT_IN_TYPES.has(type.constructor) && !(type instanceof ArrayType))) return;
  named.add(type);
  const convert = type.convertToJSValue.bind(type);
  type.convertToJSValue = (value, platform, context): unknown => {
    try {
      return convert(value, platform, context);
    } catch (error) {
      throw unreadable(entity, property, error);
    }
  };
}

function prepareProperty({ overrides }: MappingContext, meta: EntityMetadata, prop: EntityProperty): void {
  const type = prop.customType;
  if (type instanceof EnumArrayType) Object.assign(type, { items: undefined });
  // MikroORM compares decimals as doubles, and so misses some changes.
  if (type instanceof DecimalType)
    type.compareValues = (a: unknown, b: unknown) => String(a) === String(b) || isSameNumber(a, b);
  if (type instanceof SortKeyType)
    Object.assign(prop, { nullable: true, returning: true, hidden: prop.hidden ?? true });
  if (prop.nativeEnumName) prop.columnTypes = [prop.array ? 'text[]' : 'text'];

  // MikroORM puts a condition on a document under the document's column, and then looks for a property of that name.
  for (const [name, member] of Object.entries(prop.embeddable ? (prop.targetMeta?.properties ?? {}) : {})) {
    const [column = name] = member.customType instanceof JsonType ? member.fieldNames : [];
    if (!(column in prop.embeddedProps))
      Object.defineProperty(prop.embeddedProps, column, { value: prop.embeddedProps[name] });
  }

  restateProperty(meta, prop, overrides);
  const path = propertyPath(meta, prop.name);
  const { own } = overrides.choose(meta, (entity) => entity.properties?.[path]?.defaultRaw);
  if (own !== undefined) prop.defaultRaw = own ?? undefined;
}

/** A relation inside a document is joined by the document's text, which Postgres does not compare with a key's type. */
function prepareJoinKey({ provider, fields }: MappingContext, meta: EntityMetadata, prop: EntityProperty): void {
  const [field, ...others] = prop.fieldNameRaw ? (fields.of(meta).byProperty.get(prop.name) ?? []) : [];
  if (!field || others.length > 0 || field.type.kind === 'text' || field.type.kind === 'raw') return;
  prop.fieldNameRaw = provider.queries.typed(`(${prop.fieldNameRaw})`, field.type);
}

function isSameNumber(a: unknown, b: unknown): boolean {
  const trim = (value: unknown): string =>
    String(value)
      .replace(/(\.\d*?)0+$/, '$1')
      .replace(/\.$/, '');
  return trim(a) === trim(b);
}

function prepareFormula(context: MappingContext, meta: EntityMetadata, prop: EntityProperty): void {
  const { formula } = prop;
  // Relations have formulas that MikroORM wrote for this provider.
  if (
    !formula ||
    prop.through ||
    (prop.targetMeta && prop.persist === false && !prop.embedded && isOwnColumn(meta, prop))
  )
    return;
  const path = propertyPath(meta, prop.name);
  const { own, isDecided } = context.overrides.choose(meta, (entity) => entity.properties?.[path]?.formula);
  if (own !== undefined) prop.formula = (_columns, table) => (typeof own === 'string' ? own : own(table.alias));
  if (isDecided) return;

  const subject = propertySubject(meta, path, 'formula');
  const translations = new Map<string, string>();
  prop.formula = (columns, table) => {
    const text = context.sql.textOf(formula(columns, table));
    let translated = translations.get(text);
    if (translated === undefined) {
      // A formula that holds the time or a setting is new text each time.
      if (translations.size >= 64) translations.clear();
      translations.set(
        text,
        (translated = context.sql.formula(text, subject, context.fields.of(meta).byProperty.get(prop.name)?.[0])),
      );
    }
    return translated;
  };
  const alias = context.provider.quote('e0');
  const qualifiedName = meta.schema ? `${meta.schema}.${meta.tableName}` : meta.tableName;
  const table = { alias, name: meta.tableName, schema: meta.schema, qualifiedName, toString: () => alias };
  prop.formula(meta.createColumnMappingObject('e0'), table);
}

function isOwnColumn(meta: EntityMetadata, prop: EntityProperty): boolean {
  return meta.props.some((other) => other.persist !== false && other.fieldNames?.includes(prop.fieldNames[0] ?? ''));
}

/** A callback that builds a query is portable as any query is. Text is translated. */
function prepareExpression({ overrides, sql }: MappingContext, meta: EntityMetadata): void {
  const { own, isDecided } = overrides.choose(meta, (entity) => entity.expression);
  if (own !== undefined) meta.expression = own;
  if (isDecided || typeof meta.expression !== 'string') return;
  meta.expression = sql.translate(meta.expression, { meta, title: meta.className, override: `expression: '…'` });
}
