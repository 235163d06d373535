// The items of a select list, as MikroORM's native builder holds them.
import { isRaw, ReferenceKind, type EntityMetadata } from '@mikro-orm/core';
import { formatQuery, quoteIdentifier } from '../execution/format-query.ts';
import type { Row } from '../providers/pool.ts';
import type { Term } from './order.ts';
import type { Scope } from './scope.ts';

export interface Selected {
  sql: string;
  /** What follows `as`, without quotes. */
  name: string | undefined;
}

const NAME = /^(["`]?)([^"`\s()]+)\1$/;
const NAMED = /\sas\s+(?:"([^"]+)"|`([^`]+)`|(\w+))\s*$/i;

export function readItem({ provider }: Scope, item: unknown): Selected {
  if (typeof item === 'string') {
    const [source = '', name] = item.split(/ as /i);
    return { sql: quoteIdentifier(provider, source), name };
  }
  const sql = isRaw(item) ? formatQuery(provider, item.sql, item.params) : String(item);
  const named = NAMED.exec(sql);
  return { sql: sql.slice(0, named?.index), name: named?.[1] ?? named?.[2] ?? named?.[3] };
}

/** A term that names an item of the list, by alias or by position, as the item's own SQL. */
export function inlined(term: Term, scope: Scope, items: readonly unknown[]): Term {
  const [, , name] = (term.source.kind === 'sql' && NAME.exec(term.key)) || [];
  if (name === undefined) return term;
  const list = spellOutStars(scope, items).map((item) => readItem(scope, item));
  const item = /^\d+$/.test(name) ? list[Number(name) - 1] : list.find((other) => other.name === name);
  return item ? { ...term, key: item.sql } : term;
}

/** The list with the columns of each table in place of its `*`, where the model knows them. */
export function spellOutStars(scope: Scope, items: readonly unknown[]): unknown[] {
  return items.flatMap((item) => {
    if (typeof item !== 'string' || !item.endsWith('*')) return [item];
    const alias = item.slice(0, -2) || scope.mainAlias;
    const { meta, subQuery, rawTableName } = scope.state.aliases[alias] ?? {};
    if (!meta || subQuery || rawTableName) return item;
    const columns =
      scope.mapping.tableOf(meta)?.columns.map(({ name }) => name) ??
      meta.props
        .filter((prop) => !prop.formula && !prop.embeddedPath && scope.mapping.fieldsOf(meta).byProperty.has(prop.name))
        .flatMap((prop) => prop.fieldNames);
    return columns.map((column) => `${alias}.${column}`);
  });
}

/** A number that is not stored gets whatever SQL is selected under its name. Postgres gives a count or a sum as text. */
export function readingNumbers(meta: EntityMetadata, items: readonly unknown[]): ((row: Row) => void) | undefined {
  if (items.every((item) => typeof item === 'string')) return undefined;
  const names = meta.props
    .filter(({ kind, persist, formula }) => kind === ReferenceKind.SCALAR && persist === false && !formula)
    .filter(({ runtimeType, customType }) => runtimeType === 'number' && !customType)
    .flatMap(({ name, fieldNames }) => [name, ...((fieldNames as string[] | undefined) ?? [])]);
  if (names.length === 0) return undefined;
  return (row) => {
    for (const name of names) {
      const value = row[name];
      if (typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value)) row[name] = Number(value);
    }
  };
}
