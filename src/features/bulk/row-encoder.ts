import {
  isRaw,
  PolymorphicRef,
  Reference,
  ReferenceKind,
  Utils,
  type EntityMetadata,
  type EntityProperty,
} from '@mikro-orm/core';
import { BrackishError } from '../../errors.ts';
import type { Field } from '../../mapping/field.ts';
import { columnValues } from '../../mapping/key-layout.ts';
import { withStoredVariants } from '../../mapping/variant-values.ts';
import type { Column, Table } from '../../model/schema.ts';
import type { PortableDriver } from '../../orm/driver.ts';
import type { Row } from '../../providers/pool.ts';
import { linkValue, needsSpelling } from '../../queries/links.ts';
import type { Stored } from '../../values/column-type.ts';
import { foldText } from '../../values/fold.ts';

export type Cells = (Stored | null | undefined)[];
/** Puts a property's value, which is not undefined, into the cells of its columns. */
type Writer = (value: unknown, cells: Cells, em: unknown) => void;

interface Property {
  name: string;
  prop: EntityProperty;
  write: Writer;
}

/** One row, checked and as its provider stores it. */
export interface EncodedRow {
  /** In the input, from 0. */
  position: number;
  /** By the table's columns. One that the row leaves to the database is undefined. */
  cells: Cells;
  /** The properties that Brackish filled in, which an upsert must not write over stored values. */
  filled: string;
  /** Set where rows refer to one another in a circle: this one must be in the statement of the row before it. */
  isTied?: boolean;
}

const encoders = new WeakMap<PortableDriver, Map<EntityMetadata, RowEncoder>>();

/** Turns the rows that a user gives into cells, through each column's one codec. */
export class RowEncoder {
  readonly table: Table;
  readonly #driver: PortableDriver;
  readonly #meta: EntityMetadata;
  readonly #properties: Property[];
  readonly #ignored = new Set<string>();
  readonly #known: Set<string>;
  /** The known key that an earlier row had in each place. Most rows repeat them, which saves the look-up. */
  readonly #usualKeys: string[] = [];
  readonly #sortKeys: [at: number, source: number][];

  /** One for each entity of a database, since the engine throws away the code that it has optimised for one that is gone. */
  static of(driver: PortableDriver, meta: EntityMetadata, table: Table): RowEncoder {
    const own = encoders.get(driver) ?? new Map<EntityMetadata, RowEncoder>();
    const encoder = own.get(meta) ?? new RowEncoder(driver, meta, table);
    encoders.set(driver, own.set(meta, encoder));
    return encoder;
  }

  private constructor(driver: PortableDriver, meta: EntityMetadata, table: Table) {
    this.table = table;
    this.#driver = driver;
    this.#meta = meta;
    this.#sortKeys = table.columns.flatMap(({ sortKeyOf }, at) =>
      sortKeyOf === undefined ? [] : [[at, this.#indexOf(sortKeyOf)]],
    );
    this.#properties = meta.props
      .filter(({ embedded }) => !embedded)
      .flatMap((prop) => {
        const write = this.#writerOf(prop);
        if (!write) this.#ignored.add(prop.name);
        return write ? { name: prop.name, prop, write } : [];
      });
    this.#known = new Set(this.#properties.map(({ name }) => name));
  }

  fieldOf({ name }: Column): Field {
    return this.#driver.mapping.fieldsOf(this.#meta).byColumn.get(name) as Field;
  }

  /** `em` is for the properties' `onCreate`. */
  encode(row: unknown, position: number, em: unknown): EncodedRow {
    if (typeof row !== 'object' || row === null || Array.isArray(row))
      this.#refuse(undefined, 'needs an object for each row');
    const values = row as Row;
    this.#checkKeys(values);
    const cells: Cells = new Array<undefined>(this.table.columns.length);
    let filled = '';
    for (const { name, prop, write } of this.#properties) {
      let value = values[name];
      // As everywhere in MikroORM, null means "no value" where a column cannot be null.
      if (value === undefined || (value === null && !prop.nullable)) {
        value = prop.onCreate ? prop.onCreate(values, em as never) : this.#discriminator(name);
        if (value === undefined) continue;
        filled += `${name},`;
      }
      write(value, cells, em);
    }
    for (const [at, source] of this.#sortKeys) {
      const text = cells[source];
      cells[at] = typeof text === 'string' ? foldText(text) : text;
    }
    return { position, cells, filled };
  }

  #discriminator(name: string): unknown {
    return name === this.#meta.root.discriminatorColumn ? this.#meta.discriminatorValue : undefined;
  }

  #checkKeys(values: Row): void {
    let at = 0;
    for (const key in values) {
      if (key === this.#usualKeys[at]) at++;
      else if (this.#known.has(key)) this.#usualKeys[at++] = key;
      else this.#checkOther(key, values[key]);
    }
  }

  /** A key that is stored nowhere would be lost without a word. */
  #checkOther(key: string, value: unknown): void {
    if (value === undefined) return;
    if (!this.#ignored.has(key)) this.#refuse(key, 'is not a property of that entity');
    const isRelation = this.#meta.properties[key]?.kind !== ReferenceKind.SCALAR;
    const isEmpty = value === null || (value as { length?: unknown }).length === 0;
    if (isRelation && !isEmpty)
      this.#refuse(key, 'is stored in another table. Insert that table’s rows in a call of their own');
  }

  #writerOf(prop: EntityProperty): Writer | undefined {
    if (prop.kind === ReferenceKind.EMBEDDED && !prop.object) return this.#inlineWriter(prop);
    const fields = this.#driver.mapping.fieldsOf(this.#meta).byProperty.get(prop.name) ?? [];
    const places = fields.map(({ column }) => this.#indexOf(column));
    const [field, at] = [fields[0], places[0] ?? -1];
    const column = this.table.columns[at];
    if (!field || !column || prop.persist === false || (column.generated ?? column.sortKeyOf) !== undefined)
      return undefined;

    const platform = this.#driver.getPlatform();
    const store = (own: Field, value: unknown): Stored | null => {
      if (typeof value === 'object' && !(value instanceof Date) && isRaw(value))
        own.refuse('cannot be raw SQL in a bulk write');
      return own.storeProperty(value, platform);
    };
    if (prop.kind === ReferenceKind.SCALAR) return (value, cells) => void (cells[at] = store(field, value));
    if (prop.kind === ReferenceKind.EMBEDDED) {
      return (value, cells) => {
        const document: unknown =
          value &&
          this.#driver.mapDataToFieldNames({ [prop.name]: value }, true, { [prop.name]: prop }, true)[field.column];
        cells[at] = value === null ? null : field.store(document);
      };
    }
    return (value, cells) => {
      const parts = value === null ? [] : this.#keyOf(prop, value, fields.length);
      for (const [part, place] of places.entries()) cells[place] ??= store(fields[part] as Field, parts[part]);
    };
  }

  #inlineWriter(prop: EntityProperty): Writer {
    const members = Object.entries(prop.embeddedProps).map(([name, member]) => ({
      name,
      member,
      write: this.#writerOf(member),
    }));
    return (given, cells, em) => {
      const value = withStoredVariants({ [prop.name]: given }, { [prop.name]: prop }, this.#driver.getPlatform())[
        prop.name
      ];
      if (typeof value !== 'object' || Array.isArray(value)) this.#refuse(prop.name, 'must be an object');
      for (const key in value)
        if (!(key in prop.embeddedProps)) this.#refuse(`${prop.name}.${key}`, 'is not a property of that embeddable');
      for (const { name, member, write } of members) {
        let own = value === null ? null : (value as Row)[name];
        if (own === undefined) own = member.onCreate?.(value, em as never);
        if (own !== undefined) write?.(own, cells, em);
      }
    };
  }

  #keyOf(prop: EntityProperty, given: unknown, size: number): unknown[] {
    if (size === 1 && typeof given !== 'object') return [given];
    const value: unknown = needsSpelling(prop) ? linkValue(prop, given) : given;
    const key = columnValues(
      prop,
      keyParts(value instanceof PolymorphicRef ? value.toTuple() : value, prop.targetMeta),
    );
    if (key.length === size && !key.includes(undefined)) return key;
    return this.#refuse(prop.name, 'needs the whole key of a stored row. Flush a new entity before you refer to it');
  }

  #indexOf(column: string): number {
    return this.table.columns.findIndex(({ name }) => name === column);
  }

  #refuse(property: string | undefined, rule: string): never {
    const entity = this.#meta.className;
    const [subject, properties] = property === undefined ? [entity, undefined] : [`${entity}.${property}`, [property]];
    throw new BrackishError('INVALID_VALUE', `${subject} ${rule}.`, { entity, properties });
  }
}

/** The values of a key's columns, from an entity, an object with the key's properties, a tuple or a single value. */
export function keyParts(given: unknown, meta: EntityMetadata | undefined): unknown[] {
  const value: unknown = Reference.unwrapReference(given as object);
  if (Array.isArray(value)) return value.flatMap((part: unknown) => keyParts(part, undefined));
  const own = Utils.isEntity(value)
    ? (value as { __meta?: EntityMetadata }).__meta
    : Utils.isPlainObject(value)
      ? meta
      : undefined;
  return own ? own.getPrimaryProps().flatMap((prop) => keyParts((value as Row)[prop.name], prop.targetMeta)) : [value];
}
