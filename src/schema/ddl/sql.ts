import type { Check, ForeignKey, Index, TableName, View } from '../../model/schema.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Statement } from './ddl.ts';

// The clauses that every provider spells the same way.

export function nameList(provider: Provider, names: readonly string[]): string {
  return names.map((name) => provider.quote(name)).join(', ');
}

export function createTableSql(provider: Provider, table: TableName, definitions: readonly string[]): Statement {
  const lines = definitions.map((line, index) => `  ${line}${index < definitions.length - 1 ? ',' : ''}`);
  return [`create table ${provider.tableSql(table)} (`, ...lines, ')'];
}

export function primaryKeySql(provider: Provider, key: { name: string; columns: readonly string[] }): string {
  return `constraint ${provider.quote(key.name)} primary key (${nameList(provider, key.columns)})`;
}

export function checkSql(provider: Provider, check: Check): string {
  return `constraint ${provider.quote(check.name)} check (${check.expression})`;
}

export function foreignKeySql(provider: Provider, key: ForeignKey): string {
  return clauses(
    `constraint ${provider.quote(key.name)} foreign key (${nameList(provider, key.columns)})`,
    `references ${provider.tableSql(key.references)} (${nameList(provider, key.references.columns)})`,
    key.onUpdate !== 'no action' && `on update ${key.onUpdate}`,
    key.onDelete !== 'no action' && `on delete ${key.onDelete}`,
    key.deferrable && `deferrable initially ${key.deferrable}`,
  );
}

export function createIndexSql(provider: Provider, table: TableName, index: Index): string {
  if (index.statement !== undefined) return index.statement;
  const keys = index.keys.map((key) => clauses(key.expression ?? provider.quote(key.column), key.descending && 'desc'));
  return clauses(
    `create ${index.unique ? 'unique index' : 'index'} ${provider.quote(index.name)}`,
    `on ${provider.tableSql(table)} (${keys.join(', ')})`,
    index.include !== undefined && index.include.length > 0 && `include (${nameList(provider, index.include)})`,
    index.where !== undefined && `where ${index.where}`,
  );
}

export function createViewSql(provider: Provider, view: View): string {
  return `create view ${provider.tableSql(view)} as ${view.definition}`;
}

/** Joins the clauses that apply. */
export function clauses(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}
