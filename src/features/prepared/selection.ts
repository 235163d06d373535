// What a prepared query selects, and how a plain row is made of it.
import { ReferenceKind, type EntityMetadata, type EntityProperty, type Platform } from '@mikro-orm/core';
import { QueryType } from '@mikro-orm/sql';
import type { Field } from '../../mapping/field.ts';
import { readVariants, varyingProps } from '../../mapping/variant-values.ts';
import type { Row } from '../../providers/pool.ts';
import { invalidQuery } from '../../queries/operators.ts';
import type { Scope } from '../../queries/scope.ts';
import { millisecondsOf } from '../../values/temporal.ts';

type Reader = (cells: Row) => unknown;

export function isReadable({ byProperty }: { byProperty: Map<string, Field[]> }, prop: EntityProperty): boolean {
  return !prop.embedded && (prop.kind === ReferenceKind.EMBEDDED || byProperty.has(prop.name));
}

export class Selection {
  /** The select list. Each column is named by its position. */
  readonly columns: string[] = [];
  /** Whether each column has the same type in the result whatever a migration does. */
  isStable = true;
  readonly read: (cells: Row) => Row;
  readonly #scope: Scope;
  readonly #platform: Platform;
  readonly #meta: EntityMetadata;

  constructor(scope: Scope, platform: Platform, meta: EntityMetadata, names: readonly string[]) {
    this.#scope = scope;
    this.#platform = platform;
    this.#meta = meta;
    const readers = names.map((name) => this.#readerOf(meta.properties[name] as EntityProperty));
    const varying = varyingProps(meta);
    this.read = (cells) => {
      const row: Row = {};
      for (let at = 0; at < readers.length; at++) row[names[at] as string] = (readers[at] as Reader)(cells);
      if (varying.length > 0) readVariants(varying, row, platform);
      return row;
    };
  }

  #readerOf(prop: EntityProperty): Reader {
    if (prop.kind === ReferenceKind.EMBEDDED && !prop.object) {
      const { byProperty } = this.#scope.mapping.fieldsOf(this.#meta);
      const members = Object.entries(prop.embeddedProps)
        .filter(([, member]) => member.kind === ReferenceKind.EMBEDDED || byProperty.has(member.name))
        .map(([name, member]) => [name, this.#readerOf(member)] as const);
      return (cells) => {
        const values = members.map(([name, read]) => [name, read(cells)]);
        return prop.nullable && values.every(([, value]) => value === null)
          ? null
          : (Object.fromEntries(values) as Row);
      };
    }
    const parts = this.#sources(prop).map(({ field, sql }) => this.#column(field, sql, prop));
    const [only] = parts;
    if (only && parts.length === 1) return only;
    return (cells) => {
      const key = parts.map((read) => read(cells));
      return key.includes(null) ? null : key;
    };
  }

  #sources(prop: EntityProperty): { field: Field; sql: string }[] {
    const { provider, helper, mainAlias, mapping } = this.#scope;
    const targets = this.#scope.resolve(`${mainAlias}.${prop.name}`, QueryType.SELECT);
    if (targets) return targets;
    const [field] = mapping.fieldsOf(this.#meta).byProperty.get(prop.name) ?? [];
    const column =
      field &&
      `${provider.quote(helper.getTPTAliasForProperty(field.column, mainAlias))}.${provider.quote(field.column)}`;
    const sql = column && prop.customType?.convertToJSValueSQL?.(column, this.#platform);
    return field && sql
      ? [{ field, sql }]
      : invalidQuery(`${this.#meta.className}.${prop.name} cannot be read by a prepared query.`);
  }

  #column(field: Field, sql: string, prop: EntityProperty): Reader {
    const { provider } = this.#scope;
    const isTyped = field.source === 'column' && field.type.kind !== 'raw' && !prop.hasConvertToJSValueSQL;
    this.isStable &&= isTyped;
    const at = this.columns.length;
    const selected =
      provider.queries.exact(sql, field.type) ?? (isTyped ? provider.queries.typed(sql, field.type) : sql);
    this.columns.push(`${selected} as ${provider.quote(String(at))}`);

    const { read } = field;
    if (!field.customType && !field.embedded)
      return read ? (cells) => (cells[at] === null ? null : read(cells[at])) : (cells) => cells[at];
    return (cells) => {
      const stored = cells[at];
      return stored === null ? null : toJsValue(field, read ? read(stored) : stored, this.#platform);
    };
  }
}

/** A checked value as its property holds it. */
export function toJsValue(field: Field, value: unknown, platform: Platform): unknown {
  const { embedded, customType } = field;
  if (value === null) return null;
  if (!embedded) return customType ? customType.convertToJSValue(value, platform) : value;
  const objectOf = (document: unknown): Row | null => {
    if (document === null) return null;
    const row: Row = {};
    for (const [name, member] of embedded.members) {
      const own = (document as Row)[member.column];
      if (own !== undefined)
        row[name] = toJsValue(
          member,
          member.type.kind === 'instant' && own !== null && !member.variants ? new Date(millisecondsOf(own)) : own,
          platform,
        );
    }
    return row;
  };
  return embedded.isList ? (value as unknown[]).map(objectOf) : objectOf(value);
}
