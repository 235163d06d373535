import { isRaw, ReferenceKind, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { QueryBuilder, type SqlEntityManager } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import { invalidModel } from '../model/check-options.ts';
import { NameScope } from '../model/naming.ts';
import type {
  Column,
  ForeignKey,
  ReferentialAction,
  Schema,
  Table,
  TableName,
  Trigger,
  View,
} from '../model/schema.ts';
import { buildChecks } from './checks.ts';
import { buildColumns, tableProps } from './columns.ts';
import { keyText, notPortable, type MappingContext } from './context.ts';
import { isToOneOwner } from './fields.ts';
import { buildIndexes } from './indexes.ts';
import { triggerKeys } from './part-keys.ts';
import { ownsRelation } from './table-names.ts';

export interface SchemaContext extends MappingContext {
  em: SqlEntityManager;
}

/** A table that is being described. */
export interface TableContext extends SchemaContext {
  meta: EntityMetadata;
  entity: string;
  table: TableName;
  columns: Column[];
  /** The names of the table's constraints. */
  constraints: NameScope;
}

const byEntity = (a: { entity: string }, b: { entity: string }): number => (a.entity < b.entity ? -1 : 1);

export function buildSchema(context: SchemaContext): Schema {
  // Sorted first, so that generated names do not depend on the order in which the entities are listed.
  const metas = Array.from(context.metadata)
    .filter(ownsRelation)
    .map((meta) => ({ meta, entity: context.names.entityOf(meta) }))
    .sort(byEntity);
  const tables = metas.flatMap(({ meta }) => (meta.view ? [] : meta));
  for (const meta of context.metadata) if (meta.view || meta.virtual) context.sql.passNumerics(meta, tables);
  return {
    tables: metas.filter(({ meta }) => !meta.view).map(({ meta, entity }) => buildTable(context, meta, entity)),
    views: orderViews(metas.filter(({ meta }) => meta.view).map(({ meta }) => buildView(context, meta))),
  };
}

function nameOf(meta: EntityMetadata): TableName {
  return { name: meta.tableName, namespace: meta.schema };
}

function buildTable(schemaContext: SchemaContext, meta: EntityMetadata, entity: string): Table {
  const table = nameOf(meta);
  const columns = buildColumns(schemaContext, meta);
  const context = {
    ...schemaContext,
    meta,
    entity,
    table,
    columns,
    constraints: new NameScope(schemaContext.provider.naming),
  };
  const primaryKey = {
    name: context.names.scope.generate([table.name], 'pkey', `The primary key of ${entity}`, table.namespace),
    columns: Array.from(new Set(meta.getPrimaryProps().flatMap((prop) => prop.fieldNames))),
  };
  const { indexes, triggers } = buildIndexes(context, primaryKey.columns);
  return {
    entity,
    ...table,
    columns,
    primaryKey,
    indexes,
    foreignKeys: buildForeignKeys(context, primaryKey.columns),
    checks: buildChecks(context),
    triggers: [...triggers, ...buildTriggers(context)],
    comment: meta.comment,
  };
}

function buildForeignKeys({ meta, entity, table, constraints }: TableContext, primaryKey: string[]): ForeignKey[] {
  const name = (columns: string[], given?: string): string =>
    given === undefined
      ? constraints.generate([table.name, ...columns], 'foreign', `A foreign key of ${entity}`)
      : constraints.claim(given, `A foreign key of ${entity}`);
  const isEnforced = (prop: EntityProperty): boolean =>
    prop.kind !== ReferenceKind.EMBEDDED && isToOneOwner(prop) && prop.createForeignKeyConstraint && !prop.polymorphic;

  const keys = new Map<string, ForeignKey>();
  for (const prop of tableProps(meta).filter(isEnforced)) {
    const references = { ...nameOf(prop.targetMeta ?? meta), columns: prop.referencedColumnNames };
    const identity = JSON.stringify([prop.fieldNames, references]);
    if (keys.has(identity) || (meta.tptParent && prop.primary)) continue;
    keys.set(identity, {
      name: name(prop.fieldNames, prop.foreignKeyName),
      columns: prop.fieldNames,
      references,
      onDelete: action(meta, prop, prop.deleteRule),
      onUpdate: action(meta, prop, prop.updateRule),
      deferrable: prop.deferMode,
    });
  }
  if (!meta.tptParent) return Array.from(keys.values());
  const references = { ...nameOf(meta.tptParent), columns: primaryKey };
  return [
    ...keys.values(),
    { name: name(primaryKey), columns: primaryKey, references, onDelete: 'cascade', onUpdate: 'cascade' },
  ];
}

const ACTIONS: readonly ReferentialAction[] = ['no action', 'restrict', 'cascade', 'set null', 'set default'];

function action(meta: EntityMetadata, prop: EntityProperty, rule = 'no action'): ReferentialAction {
  const known = ACTIONS.find((candidate) => candidate === rule.toLowerCase());
  return (
    known ?? invalidModel(`${meta.className}.${prop.name} has the rule "${rule}". Use one of: ${ACTIONS.join(', ')}.`)
  );
}

function buildTriggers({ meta, overrides }: TableContext): Trigger[] {
  return triggerKeys(meta).flatMap((name) => {
    const { own } = overrides.choose(meta, (entity) => entity.triggers?.[name]);
    if (own !== undefined) return own ? [{ name, create: own.create, drop: own.drop }] : [];
    const override = `triggers: { ${keyText(name)}: { create: ['…'], drop: ['…'] } }`;
    return notPortable(
      { meta, title: `The trigger ${name} of ${meta.className}`, override },
      'is written in one engine’s language',
    );
  });
}

function buildView({ em, sql }: SchemaContext, meta: EntityMetadata): View {
  const entity = meta.className;
  if (meta.materialized) {
    const message = `${entity} is a materialized view, which SQLite does not have. Use a plain view, or a table.`;
    throw new BrackishError('NOT_PORTABLE', message, { entity });
  }
  let definition: unknown = typeof meta.expression === 'function' ? meta.expression(em, {}, {}) : meta.expression;
  if (definition instanceof QueryBuilder) definition = definition.toRaw();
  if (isRaw(definition)) definition = sql.textOf(definition);
  if (typeof definition !== 'string')
    invalidModel(`The view ${entity} needs SQL or a query builder as its expression.`);
  return { entity, ...nameOf(meta), definition };
}

/** A view comes after those that it names. */
function orderViews(views: View[]): View[] {
  const ordered = new Set<View>();
  const visit = (view: View, waiting: View[]): void => {
    if (ordered.has(view) || waiting.includes(view)) return;
    const words = view.definition.split(/[\s"`.,()]+/);
    for (const other of views) if (words.includes(other.name)) visit(other, [...waiting, view]);
    ordered.add(view);
  };
  for (const view of views) visit(view, []);
  return Array.from(ordered);
}
