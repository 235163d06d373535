import {
  BigIntType,
  JsonType,
  ReferenceKind,
  Type,
  types,
  Utils,
  type EntityMetadata,
  type EntityProperty,
} from '@mikro-orm/core';
import { isBrackishError } from '../errors.ts';
import type { Provider } from '../providers/provider.ts';
import type { ColumnType } from '../values/column-type.ts';
import { toScale } from '../values/fixed-point.ts';
import { refuse } from '../values/refusal.ts';
import type { Storage } from '../values/storage.ts';
import { fromCustomType } from './converted-values.ts';
import { checkMembers } from './embedded.ts';
import { Field, type EntityFields, type FieldOptions, type Variant } from './field.ts';
import { withNumberedKinds } from './numbered-kinds.ts';
import { propertyPath, type Overrides } from './overrides.ts';
import { propertyType } from './property-type.ts';
import { isAlike, SharedColumnType, sharingNote } from './shared-columns.ts';
import { isUntyped, requireText } from './untyped.ts';
import { declarationsOf, isSameConversion } from './variants.ts';

export function isToOneOwner(prop: EntityProperty): boolean {
  return prop.kind === ReferenceKind.MANY_TO_ONE || (prop.kind === ReferenceKind.ONE_TO_ONE && prop.owner);
}

/** Works out the fields of each entity, once. */
export class FieldBuilder {
  readonly #provider: Provider;
  readonly #overrides: Overrides;
  readonly #built = new WeakMap<object, EntityFields>();

  constructor(provider: Provider, overrides: Overrides) {
    this.#provider = provider;
    this.#overrides = overrides;
  }

  of(meta: EntityMetadata): EntityFields {
    let fields = this.#built.get(meta.class);
    if (!fields) this.#built.set(meta.class, (fields = this.#build(meta)));
    return fields;
  }

  /** Gives a formula, or a column of a view, the type that its SQL turns out to have. No value has passed it yet. */
  retype(field: Field, type: ColumnType): void {
    Object.assign(field, { type, storage: expressionStorage(this.#provider.storage(type), type) });
  }

  #build(meta: EntityMetadata): EntityFields {
    // Entities that share a table can be asked for each other's columns.
    const shared =
      meta.root.class !== meta.class && meta.root.inheritanceType === 'sti' ? this.of(meta.root) : undefined;
    const byProperty = new Map<string, Field[]>();
    const byColumn = new Map<string, Field>();
    for (const prop of meta.props.filter((candidate) => hasValue(meta, candidate))) {
      const column = (shared?.byColumn ?? byColumn).get(prop.fieldNames[0] ?? '');
      const fields = prop.fieldNames.map((_, index) => this.#field(meta, prop, index, column));
      if (!byProperty.has(prop.name)) byProperty.set(prop.name, fields);
      for (const field of fields) {
        const known = byColumn.get(field.column);
        if (field.source !== 'member' && (!known || known.source === 'expression')) byColumn.set(field.column, field);
      }
    }
    for (const prop of meta.props.filter(({ kind }) => kind === ReferenceKind.EMBEDDED)) {
      const field = byProperty.get(prop.name)?.[0];
      if (!field) continue;
      const members = new Map<string, Field>();
      for (const [name, child] of Object.entries(prop.embeddedProps)) {
        const [member, ...others] = byProperty.get(child.name) ?? [];
        if (member && others.length === 0) members.set(name, member);
      }
      const kind = members.get(prop.targetMeta?.discriminatorColumn ?? '');
      const discriminator = kind?.labels && kind;
      const isShared = meta.root.class === meta.class && sharesDocument(meta, prop);
      const embedded = { prop, members, isList: Boolean(prop.array), discriminator, isShared };
      field.embed(embedded, (value) => checkMembers(embedded, value));
    }
    for (const [name, fields] of shared?.byProperty ?? []) if (!byProperty.has(name)) byProperty.set(name, fields);
    for (const [name, field] of shared?.byColumn ?? []) if (!byColumn.has(name)) byColumn.set(name, field);
    return { byProperty, byColumn };
  }

  /** `column` is the field that the property's column has already, if another property has that column too. */
  #field(meta: EntityMetadata, prop: EntityProperty, index: number, column: Field | undefined): Field {
    const options = withNumberedKinds(meta, prop, this.#options(meta, prop, index));
    if (!isPlainScalar(prop) || options.source === 'expression') return new Field(options);
    const variants = this.#variants(meta, prop, options);
    if (variants) return mergedField(options, variants);
    const own = new Field(options);
    const isShared = column?.source === 'column' && own.source === 'column' && meta.root.inheritanceType === 'sti';
    return isShared && !prop.renamedFrom && !prop.primary ? sharingField(options, own, column) : own;
  }

  #variants(meta: EntityMetadata, prop: EntityProperty, merged: FieldOptions): Variant[] | undefined {
    if (!prop.embedded || merged.labels) return undefined;
    const declarations = declarationsOf(meta.properties, prop);
    const checksItself =
      merged.source === 'member' &&
      !merged.hasUsersType &&
      meta.root.class !== meta.class &&
      sharesDocument(meta, prop);
    if (!declarations.every((own) => isPlainScalar(own.prop)) || declarations.length < (checksItself ? 1 : 2))
      return undefined;
    const { name, embedded, embeddedPath, fieldNames } = prop;
    const variants = declarations.map(({ when, prop: own }) => {
      try {
        return { when, own: new Field(this.#options(meta, { ...own, name, embedded, embeddedPath, fieldNames }, 0)) };
      } catch (error) {
        // Only the merged member has to have a type that both providers know.
        if (!isBrackishError(error)) throw error;
        const type = { kind: 'raw', sql: '' } as const;
        return { when, own: new Field({ ...merged, type, customType: own.customType, prepare: undefined }) };
      }
    });
    const first = (variants[0] as Variant).own;
    const isSame = ({ own }: Variant, at: number): boolean =>
      isSameConversion(own.customType, first.customType) &&
      Utils.equals(own.type, first.type) &&
      declarations[at]?.prop.fieldNames[0] === declarations[0]?.prop.fieldNames[0];
    return checksItself || !variants.every(isSame) ? variants : undefined;
  }

  #options(meta: EntityMetadata, prop: EntityProperty, index: number): FieldOptions {
    const isExpression = Boolean(prop.formula || meta.virtual || meta.view);
    const source = prop.embeddedPath ? 'member' : isExpression ? 'expression' : 'column';
    const [originMeta, origin, originIndex] = originOf(meta, prop, index);
    const type = propertyType(originMeta, origin, originIndex, this.#overrides);
    // A document is a document, whatever column a provider keeps it in.
    const storage = this.#provider.storage(
      type.kind === 'raw' && origin.customType instanceof JsonType ? { kind: 'json' } : type,
    );
    return {
      entity: meta.className,
      property: propertyPath(meta, prop.name),
      column: prop.fieldNames[index] ?? '',
      type,
      nullable: Boolean(prop.nullable) || source !== 'column',
      source,
      storage: source === 'expression' ? expressionStorage(storage, type) : storage,
      customType: origin.customType,
      prepare: preparation(origin, type),
      path: prop.embeddedPath && storedPath(meta, prop),
      hasUsersType: isUsersType(origin.customType),
      labels: index === 0 ? discriminatorLabels(meta, prop, type) : undefined,
    };
  }
}

function isPlainScalar(prop: EntityProperty): boolean {
  return (
    prop.kind === ReferenceKind.SCALAR &&
    !prop.ref &&
    !prop.hasConvertToJSValueSQL &&
    !prop.hasConvertToDatabaseValueSQL
  );
}

function withoutLabels(type: ColumnType): unknown {
  return { ...type, items: undefined };
}

/** The field of a member that variants declare in different ways. It keeps the type that the schema has for it. */
function mergedField(options: FieldOptions, variants: readonly Variant[]): Field {
  const merged = { ...options, variants, customType: undefined, prepare: undefined };
  const field = new Field(merged);
  if (options.source === 'member' && variants.some(({ own }) => own.type.kind !== options.type.kind))
    field.untyped = new Field({ ...merged, type: { kind: 'json' } });
  if (options.source === 'column')
    field.note = sharingNote(field, 'Give each variant’s member its own name, or store the embeddable as an object.');
  return field;
}

/** The field of a subtype's property whose column has the type of another's. */
function sharingField(options: FieldOptions, own: Field, column: Field): Field {
  if (Utils.equals(withoutLabels(own.type), withoutLabels(column.type))) return own;
  column.note ??= sharingNote(column, 'Give each its own fieldName.');
  if (isAlike(own.type, column.type)) {
    if (own.type.kind === column.type.kind && !('items' in own.type)) own.within = column;
    return own;
  }
  const { type, storage } = column;
  return new Field({ ...options, type, storage, customType: new SharedColumnType(own, column), prepare: undefined });
}

/** Whether another subtype of the table keeps something else in the JSON column that holds this property. */
function sharesDocument(meta: EntityMetadata, prop: EntityProperty): boolean {
  if (meta.root.inheritanceType !== 'sti') return false;
  const parent = prop.embeddedPath && meta.properties[prop.embedded?.[0] ?? ''];
  if (parent) return sharesDocument(meta, parent);
  return meta.root.props.some(
    (other) =>
      hasValue(meta.root, other) &&
      !other.embeddedPath &&
      other.fieldNames[0] === prop.fieldNames[0] &&
      (other.embeddable !== prop.embeddable || Boolean(other.array) !== Boolean(prop.array)),
  );
}

/** The values that a discriminator may have: of a table's subtypes, an embeddable's variants or a relation's targets. */
function discriminatorLabels(meta: EntityMetadata, prop: EntityProperty, type: ColumnType): Set<string> | undefined {
  const { root } = meta;
  if (prop.polymorphic) return prop.discriminatorMap && new Set(Object.keys(prop.discriminatorMap));
  if (prop.customType) return undefined;
  // A class that is not abstract also stands for the members of its enum that name no subtype.
  const items = 'items' in type ? (type.items ?? []).map(String) : [];
  if (root.inheritanceType === 'sti' && prop.name === root.discriminatorColumn)
    return new Set([...Object.keys(root.discriminatorMap ?? {}), ...(root.abstract ? [] : items)]);
  const [parent = '', name] = prop.embedded ?? [];
  const target = meta.properties[parent]?.targetMeta;
  const values = target?.polymorphs?.map(({ discriminatorValue }) => discriminatorValue);
  const isKnown = values && name === target?.discriminatorColumn && !values.includes(undefined);
  return isKnown ? new Set(values.map(String)) : undefined;
}

function isUsersType(type: unknown): boolean {
  return type instanceof Type && !Object.values(types).some((builtIn) => type instanceof builtIn);
}

/** MikroORM's own path has property names on the way, where the document has column names. */
function storedPath(meta: EntityMetadata, prop: EntityProperty): string[] {
  const parent = prop.embeddedPath && meta.properties[prop.embedded?.[0] ?? ''];
  return [...(parent ? storedPath(meta, parent) : []), prop.fieldNames[0] ?? ''];
}

function hasValue(meta: EntityMetadata, prop: EntityProperty): boolean {
  if (!(prop.fieldNames as string[] | undefined)?.length) return false;
  if (prop.kind === ReferenceKind.EMBEDDED) return Boolean(prop.object);
  if (prop.kind !== ReferenceKind.SCALAR) return isToOneOwner(prop);
  return prop.persist !== false || Boolean(prop.formula || prop.embeddedPath || meta.virtual);
}

/** The property that gives a column its type: for a foreign key, the key at the end of the chain. */
function originOf(meta: EntityMetadata, prop: EntityProperty, index: number): [EntityMetadata, EntityProperty, number] {
  const target = isToOneOwner(prop) ? prop.targetMeta : undefined;
  const column = (prop.referencedColumnNames as string[] | undefined)?.[prop.polymorphic ? index - 1 : index] ?? '';
  const holders = target?.props.filter(
    (candidate) => hasValue(target, candidate) && candidate.fieldNames.includes(column),
  );
  const referenced =
    holders?.find(({ kind }) => kind === ReferenceKind.SCALAR) ?? holders?.find((other) => other !== prop);
  return target && referenced
    ? originOf(target, referenced, referenced.fieldNames.indexOf(column))
    : [meta, prop, index];
}

/** A column's type is known to the engine. An expression's is whatever its SQL happens to give. */
function expressionStorage(storage: Storage, type: ColumnType): Storage {
  if (type.kind === 'decimal') return { ...storage, read: (stored) => toScale(stored, type.scale) };
  if (type.kind === 'integer') return { ...storage, read: type.bits === 64 ? (storage.read ?? String) : Number };
  return type.kind === 'float' ? { ...storage, read: Number } : storage;
}

function preparation(prop: EntityProperty, type: ColumnType): FieldOptions['prepare'] {
  if (isUntyped(prop) && type.kind === 'text') return requireText;
  const { customType } = prop;
  // A text column is how SQLite's users keep numbers that are too long for it.
  if (type.kind === 'text' && prop.runtimeType === 'bigint') return fromCustomType(type);
  if (customType instanceof BigIntType && customType.mode === 'number') {
    return (value) =>
      Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER
        ? refuse('must be within ±2^53, since it is read as a number')
        : value;
  }
  return isUsersType(customType) ? fromCustomType(type) : undefined;
}
