import {
  BigIntType,
  JsonType,
  ReferenceKind,
  Type,
  types,
  type EntityMetadata,
  type EntityProperty,
} from '@mikro-orm/core';
import type { Provider } from '../providers/provider.ts';
import type { ColumnType } from '../values/column-type.ts';
import { toScale } from '../values/fixed-point.ts';
import { refuse } from '../values/refusal.ts';
import type { Storage } from '../values/storage.ts';
import { checkMembers } from './embedded.ts';
import { Field, type EntityFields, type FieldOptions } from './field.ts';
import { propertyPath, type Overrides } from './overrides.ts';
import { propertyType } from './property-type.ts';
import { isUntyped, requireText } from './untyped.ts';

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
      const fields = prop.fieldNames.map((_, index) => this.#field(meta, prop, index));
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
      const embedded = { members, isList: Boolean(prop.array) };
      field.embed(embedded, (value) => checkMembers(embedded, value));
    }
    for (const [name, fields] of shared?.byProperty ?? []) if (!byProperty.has(name)) byProperty.set(name, fields);
    for (const [name, field] of shared?.byColumn ?? []) if (!byColumn.has(name)) byColumn.set(name, field);
    return { byProperty, byColumn };
  }

  #field(meta: EntityMetadata, prop: EntityProperty, index: number): Field {
    const isExpression = Boolean(prop.formula || meta.virtual || meta.view);
    const source = prop.embeddedPath ? 'member' : isExpression ? 'expression' : 'column';
    const [originMeta, origin, originIndex] = originOf(meta, prop, index);
    const type = propertyType(originMeta, origin, originIndex, this.#overrides);
    // A document is a document, whatever column a provider keeps it in.
    const storage = this.#provider.storage(
      type.kind === 'raw' && origin.customType instanceof JsonType ? { kind: 'json' } : type,
    );
    return new Field({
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
    });
  }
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
  if (customType instanceof BigIntType && customType.mode === 'number') {
    return (value) =>
      Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER
        ? refuse('must be within ±2^53, since it is read as a number')
        : value;
  }
  const isUsersType =
    customType instanceof Type && !Object.values(types).some((builtIn) => customType instanceof builtIn);
  // A custom type that declares no column gets a text one, whatever it converts to.
  if (isUsersType && type.kind === 'text') return (value) => (typeof value === 'number' ? String(value) : value);
  return undefined;
}
