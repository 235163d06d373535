import { Utils } from '@mikro-orm/core';
import { invalidModel } from '../model/check-options.ts';
import type { Index, IndexKey, Trigger } from '../model/schema.ts';
import { nameAfter, splitStatements } from '../sql/statements.ts';
import { tableProps } from './columns.ts';
import { keyText, notPortable, type Subject } from './context.ts';
import type { Field } from './field.ts';
import { propertyPath } from './overrides.ts';
import { declaredIndexes, indexKeys, type DeclaredIndex as Declared } from './part-keys.ts';
import type { TableContext } from './schema.ts';

/** Postgres takes an index entry of 2,704 bytes. The rest is left to headers and to keys of a fixed size. */
const ENTRY_BYTES = 2600;
const STATEMENT =
  /^\s*create\s+(unique\s+)?index\s+(?:if\s+not\s+exists\s+)?\S+\s+on\s+[^\s(]+\s*(?:using\s+btree\s*)?(\([\s\S]*?)[\s;]*$/i;

/** The triggers are those that an engine needs to defer a unique index. */
export function buildIndexes(context: TableContext, primaryKey: string[]): { indexes: Index[]; triggers: Trigger[] } {
  const { meta, table, provider } = context;
  const props = tableProps(meta);
  // MikroORM lists the index of a composite relation again for a subtype, whose own table lacks those columns.
  const isOwn = ({ properties: name }: Declared): boolean =>
    typeof name !== 'string' || !meta.tptParent?.properties[name] || props.some((prop) => prop.name === name);
  const declared = declaredIndexes(meta, props).filter(isOwn);
  const overrideKeys = indexKeys(meta, declared);
  const indexes = declared.flatMap((index, at) => buildIndex(context, index, overrideKeys[at] ?? '', primaryKey) ?? []);
  const keyed = [{ keys: primaryKey.map((column) => ({ column })), where: undefined }, ...indexes];
  for (const { keys } of keyed) limitSizes(context, keys);
  const twins = keyed.flatMap((index) => orderTwin(context, index.keys, index.where) ?? []);
  const made = indexes.map((index) => (index.deferrable ? provider.columns.deferUnique(table, index) : { index }));
  return {
    indexes: [...made.map(({ index }) => index), ...twins],
    triggers: made.flatMap(({ trigger }) => trigger ?? []),
  };
}

function buildIndex(context: TableContext, declared: Declared, key: string, primaryKey: string[]): Index | undefined {
  const { meta, entity, table, names } = context;
  const { name: given, unique } = declared;
  const { own, isDecided } = context.overrides.choose(meta, (overridden) => overridden.indexes?.[key]);
  if (own === null) return undefined;
  const what = `An index of ${entity}`;
  if (own !== undefined) {
    const name = given || nameIn(context, own) || key;
    return { name: names.scope.claim(name, what, table.namespace), unique, keys: [], statement: own };
  }

  const title = given ? `The index ${given} of ${entity}` : `An unnamed index of ${entity}`;
  const subject = { meta, title, override: `indexes: { ${keyText(key)}: 'create index …' }` };
  const paths = Utils.asArray<string>(declared.properties ?? declared.columns?.map((column) => column.name));
  const keys = paths.flatMap((path) => keysOf(context, path, declared));
  const name = given
    ? names.scope.claim(names.prefix + given, what, table.namespace)
    : names.scope.generate(
        [table.name, ...keys.map((key) => key.label)],
        unique ? 'unique' : 'index',
        what,
        table.namespace,
      );
  if (declared.expression)
    return { name, keys: [], ...writtenIndex(context, declared, name, isDecided ? undefined : subject) };

  const index: Index = {
    name,
    unique,
    keys: keys.map(({ column, expression, descending }) => ({ column, expression, descending })),
  };
  const where = declared.where as string | object | undefined;
  if (typeof where === 'string') index.where = isDecided ? where : context.sql.translate(where, subject);
  else if (where) index.where = context.em.getDriver().renderPartialIndexWhere(meta.class, where);
  if (declared.include)
    index.include = Utils.asArray<string>(declared.include).flatMap((path) =>
      keysOf(context, path, declared).map((key) => key.column),
    );
  const problem = unportableOption(declared);
  if (problem) {
    const statement = isDecided ? ownStatement(context, declared, index) : undefined;
    if (statement !== undefined) return { name, unique, keys: [], statement };
    notPortable({ ...subject, hint: `To leave it out of SQLite, ${keyText(key)}: null there is enough.` }, problem);
  }
  if (unique && declared.deferMode) index.deferrable = deferral(declared, index, title);
  const isForeignKey = paths.length === 1 && meta.properties[paths[0] ?? '']?.targetMeta !== undefined;
  if (!unique && !isForeignKey) index.keys.push(...tieBreakers(context, index.keys, primaryKey));
  return index;
}

function nameIn({ provider }: TableContext, sql: string): string | undefined {
  const [statement] = splitStatements(sql, provider.syntax);
  return statement && nameAfter(statement, 'index');
}

function unportableOption({ type, options, columns }: Declared): string | undefined {
  if (type && type !== 'btree') return `is of the type ${JSON.stringify(type)}, which SQLite does not have`;
  if (options) return 'has options for one engine';
  return columns?.some((column) => column.collation ?? column.nulls ?? column.length)
    ? 'gives a column a collation, a length or a place for nulls'
    : undefined;
}

/** An index with all that the entity asks for, on a provider that has no override of it. */
function ownStatement(context: TableContext, declared: Declared, index: Index): string | undefined {
  const { type, columns = [] } = declared;
  const keys = index.keys.map((key) => {
    const { collation, nulls } =
      columns.find(({ name }) => keysOf(context, name, declared).some(({ column }) => column === key.column)) ?? {};
    return { ...key, collation, nulls };
  });
  const method = typeof type === 'string' ? type : undefined;
  return context.provider.columns.ownIndex(context.table, { ...index, keys }, method);
}

function deferral({ deferMode }: Declared, { keys, where }: Index, title: string): Index['deferrable'] {
  if (where !== undefined || keys.some(({ expression, descending }) => expression ?? descending)) {
    invalidModel(
      `${title} has a deferMode, which only a unique key of whole columns can have, with no condition and no order. ` +
        'Take out the deferMode.',
    );
  }
  return deferMode;
}

function keysOf(
  { meta, entity, fields, provider }: TableContext,
  path: string,
  declared: Declared,
): (IndexKey & { label: string })[] {
  const { byProperty, byColumn } = fields.of(meta);
  const named = (wanted: string): Field[] | undefined =>
    byProperty.get(meta.props.find((prop) => propertyPath(meta, prop.name) === wanted)?.name ?? wanted);
  const descending =
    declared.columns?.find(({ name }) => name === path)?.sort?.toLowerCase() === 'desc' ? true : undefined;
  const inDocument = ([column = '', ...keys]: readonly string[], member?: Field): IndexKey & { label: string } => {
    const place = { document: provider.quote(column), path: keys, depth: 0 };
    const type = member?.type;
    const isScalar =
      type && type.kind !== 'json' && type.kind !== 'array' && type.kind !== 'bytes' && type.kind !== 'raw';
    const expression = isScalar ? provider.json.member(place, type) : provider.json.indexed(place);
    return { column, expression, descending, label: [column, ...keys].join('_') };
  };

  const found = named(path) ?? Utils.asArray(byColumn.get(path));
  if (found.length > 0) {
    return found.map((field) =>
      field.source === 'member'
        ? inDocument(field.path, field)
        : { column: field.column, descending, label: field.column },
    );
  }
  const [root = '', ...keys] = path.split('.');
  const document = named(root)?.[0];
  if (document?.type.kind !== 'json')
    invalidModel(`An index of ${entity} names "${path}", which is not one of its stored properties. Name one that is.`);
  return [inDocument([document.column, ...keys])];
}

/** An index that the entity writes as a whole statement. Its name and its table are replaced with the real ones. */
function writtenIndex(
  context: TableContext,
  { expression, unique }: Declared,
  name: string,
  subject: Subject | undefined,
): Pick<Index, 'unique' | 'statement'> {
  const { meta, table, provider } = context;
  const qualifiedName = table.namespace ? `${table.namespace}.${table.name}` : table.name;
  const schemaTable = { name: table.name, schema: table.namespace, qualifiedName, toString: () => qualifiedName };
  const result =
    typeof expression === 'function'
      ? expression(meta.createSchemaColumnMappingObject(), schemaTable, name)
      : expression;
  const written = context.sql.textOf(result);
  if (!subject) return { unique, statement: written };
  const [, uniqueWord, rest] = STATEMENT.exec(written) ?? [];
  if (rest === undefined) notPortable(subject, 'is not a plain "create index … on … (…)"');
  const head = `create ${uniqueWord ? 'unique ' : ''}index ${provider.quote(name)} on ${provider.tableSql(table)}`;
  return { unique: uniqueWord !== undefined, statement: `${head} ${context.sql.translate(rest, subject)}` };
}

/** Queries order ties by the primary key, and the index should give that order too. */
function tieBreakers({ provider, columns }: TableContext, keys: IndexKey[], primaryKey: string[]): IndexKey[] {
  const { descending } = keys[keys.length - 1] ?? {};
  if (provider.columns.indexesEndInRowId && !descending && columns.some((column) => column.autoincrement)) return [];
  return primaryKey
    .filter((column) => !keys.some((key) => key.column === column && !key.expression))
    .map((column) => ({ column, descending, tieBreaker: true }));
}

/** A second index for ranges and order, where a column's storage only serves equality. */
function orderTwin(
  { entity, table, columns, provider, names }: TableContext,
  keys: IndexKey[],
  where?: string,
): Index | undefined {
  const ordered = keys.map((key) => {
    const [quoted, type] = [provider.quote(key.column), columns.find(({ name }) => name === key.column)?.type];
    const expression = type && !key.expression ? provider.queries.orderKey(quoted, type) : quoted;
    return expression === quoted ? key : { ...key, expression };
  });
  if (ordered.every((key, at) => key === keys[at] || key.tieBreaker)) return undefined;
  const parts = [table.name, ...keys.filter((key) => !key.tieBreaker).map((key) => key.column)];
  return {
    name: names.scope.generate(parts, 'order', `An index of ${entity}`, table.namespace),
    unique: false,
    keys: ordered,
    where,
  };
}

/** Shares an entry's bytes among the keys that can be long, so that no provider stores a row that Postgres would refuse. */
function limitSizes({ meta, metadata, fields, columns }: TableContext, keys: IndexKey[]): void {
  const longest = ({ column }: IndexKey): number => {
    const type = columns.find(({ name }) => name === column)?.type;
    if (type?.kind === 'text') return type.items ? 0 : (type.length ?? Infinity) * 4;
    return type && ['bytes', 'json', 'array'].includes(type.kind) ? Infinity : 0;
  };
  const long = keys
    .filter((key) => !key.expression && !key.tieBreaker && longest(key) > 0)
    .sort((a, b) => longest(a) - longest(b) || 0);
  let left = ENTRY_BYTES;
  long.forEach((key, at) => {
    const share = Math.floor(left / (long.length - at));
    left -= Math.min(share, longest(key));
    if (longest(key) <= share) return;
    const sharing = Array.from(metadata).filter((other) => other.root === meta.root);
    for (const field of sharing.flatMap((other) => fields.of(other).byColumn.get(key.column) ?? [])) {
      field.maxIndexedBytes = Math.min(field.maxIndexedBytes, share);
    }
  });
}
