import { isRaw, raw, type EntityMetadata, type RawQueryFragment } from '@mikro-orm/core';
import { quoteIdentifier } from '../execution/format-query.ts';
import type { Field } from '../mapping/field.ts';
import type { Row } from '../providers/pool.ts';
import { cutToBytes } from '../values/text.ts';
import type { Scope } from './scope.ts';

/** A column of a result that holds a field. */
interface Output {
  field: Field;
  /** What the statement selects for it, when that can be selected again. */
  sql: (() => string) | undefined;
  /** Set where SQL of the user's own may have put any value under the field's name. */
  isLoose: boolean;
}

/** How to get checked values out of a statement's rows. */
export interface Reading {
  /** To add to the select or returning list: what carries values that their columns would not. */
  extras: RawQueryFragment[];
  /** Changes a row in place. Absent when rows need nothing. */
  read: ((row: Row) => void) | undefined;
}

const NAMED = /^([\s\S]*) as (["`])((?:(?!\2).)+)\2$/;

/** Most queries select the whole of their entity, under the alias that they had the last time. */
const wholeReadings = new WeakMap<EntityMetadata, { alias: string; reading: Reading }>();

/** `items` is a select or returning list, as MikroORM's native builder holds it. */
export function planReading(scope: Scope, items: readonly unknown[], isQualified: boolean): Reading {
  const alias = scope.mainAlias;
  const isWhole = isQualified && items.length === 1 && items[0] === `${alias}.*` && isTable(scope, alias);
  const meta = isWhole ? scope.metaOf(alias) : undefined;
  const kept = meta && wholeReadings.get(meta);
  if (kept?.alias === alias) return kept.reading;
  const reading = planAnew(scope, items, isQualified);
  if (meta) wholeReadings.set(meta, { alias, reading });
  return reading;
}

function isTable({ state }: Scope, alias: string): boolean {
  const { subQuery, rawTableName } = state.aliases[alias] ?? {};
  return !(subQuery ?? rawTableName ?? state.unionQuery);
}

function planAnew(scope: Scope, items: readonly unknown[], isQualified: boolean): Reading {
  const { provider } = scope;
  const outputs = new Map<string, Output>();
  for (const item of items) collect(scope, item, isQualified, outputs);

  const extras: RawQueryFragment[] = [];
  const steps: ((row: Row) => void)[] = [];
  for (const [name, { field, sql, isLoose }] of outputs) {
    const { read } = isLoose && field.source === 'column' && field.type.kind !== 'json' ? field.storage : field;
    const exact = sql && provider.queries.exact('', field.type) && provider.queries.exact(sql(), field.type);
    const carrier = exact ? `${name}~exact` : cutToBytes(name, provider.naming.maxNameBytes);
    if (exact) extras.push(raw(`${exact} as ${provider.quote(carrier)}`));
    if (carrier !== name) {
      steps.push((row) => {
        if (!(carrier in row)) return;
        row[name] = row[carrier];
        Reflect.deleteProperty(row, carrier);
      });
    }
    if (read) {
      steps.push((row) => {
        const stored = row[name];
        if (stored !== null && stored !== undefined) row[name] = read(stored);
      });
    }
  }
  const read = (row: Row): void => {
    for (const step of steps) step(row);
  };
  return { extras, read: steps.length > 0 ? read : undefined };
}

function collect(scope: Scope, item: unknown, isQualified: boolean, outputs: Map<string, Output>): void {
  if (typeof item === 'string' || (isRaw(item) && item.sql === '?? as ??')) {
    const [source = '', name] = typeof item === 'string' ? item.split(/ as /i) : item.params.map(String);
    const dot = source.indexOf('.');
    const [alias, column] = dot < 0 ? [scope.mainAlias, source] : [source.slice(0, dot), source.slice(dot + 1)];
    const meta = scope.metaOf(alias);
    if (!meta) return;
    const { byColumn } = scope.mapping.fieldsOf(meta);
    // What `*` holds is only known for a table.
    const isKnown = column !== '*' || isTable(scope, alias);
    for (const own of column === '*' ? columnsOf(scope, meta) : [column]) {
      const field = byColumn.get(own);
      const sql = (): string => quoteIdentifier(scope.provider, isQualified ? `${alias}.${own}` : own);
      if (field) outputs.set(name ?? own, { field, sql: isKnown ? sql : undefined, isLoose: !isTable(scope, alias) });
    }
  } else if (isRaw(item)) {
    // A formula or a document, which MikroORM selects under the field's own name.
    const [, expression = '', , name] = NAMED.exec(item.sql) ?? [];
    if (name === undefined) return;
    const joined = Object.keys(scope.state.aliases).find((alias) => name.startsWith(`${alias}__`));
    const meta = scope.metaOf(joined ?? scope.mainAlias);
    const field = meta && scope.mapping.fieldsOf(meta).byColumn.get(joined ? name.slice(joined.length + 2) : name);
    const sql = item.params.length === 0 ? (): string => `(${expression})` : undefined;
    if (field) outputs.set(name, { field, sql, isLoose: true });
  }
}

function columnsOf(scope: Scope, meta: EntityMetadata): string[] {
  const table = scope.mapping.tableOf(meta);
  if (table) return table.columns.map(({ name }) => name);
  const { byProperty } = scope.mapping.fieldsOf(meta);
  return meta.props
    .filter((prop) => !prop.formula && !prop.embeddedPath && byProperty.has(prop.name))
    .flatMap((prop) => prop.fieldNames);
}
