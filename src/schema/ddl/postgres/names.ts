import type { TableName } from '../../../model/schema.ts';
import { postgres } from '../../../providers/postgres/provider.ts';
import type { Pair, SchemaChange } from '../ddl.ts';
import { isMoved, tableKey } from '../parts.ts';
import { isRenamed, orderRenames } from '../renames.ts';

/** Schemas are never dropped: the history table, or another model, may be in one. */
export function createNamespaces({ before, after }: SchemaChange): string[] {
  const known = new Set([undefined, ...[...before.tables, ...before.views].map(({ namespace }) => namespace)]);
  const wanted = new Set([...after.tables, ...after.views].map(({ namespace }) => namespace));
  return [...wanted].flatMap((namespace) => {
    if (namespace === undefined || known.has(namespace)) return [];
    // `create schema if not exists` needs the right to create schemas even when the schema is there.
    const name = postgres.quote(namespace);
    return [block(`if to_regnamespace(${postgres.literal(name)}) is null then create schema ${name}; end if;`)];
  });
}

export function renameTables({ tables }: SchemaChange): string[] {
  const moves = tables.kept.filter(isMoved).map((table): Pair<TableName> => table);
  return orderRenames(moves, tableKey).flatMap(({ before, after }) => {
    const moved = { ...after, name: before.name };
    return [
      ...(before.namespace === after.namespace ? [] : [setNamespace(before, after.namespace)]),
      ...(before.name === after.name
        ? []
        : [`alter table ${postgres.tableSql(moved)} rename to ${postgres.quote(after.name)}`]),
    ];
  });
}

/** Renaming a primary key's index renames the constraint too. */
export function renameIndexes(indexes: readonly Pair<TableName>[]): string[] {
  return orderRenames(indexes.filter(isRenamed), tableKey).map(
    ({ before, after }) => `alter index ${postgres.tableSql(before)} rename to ${postgres.quote(after.name)}`,
  );
}

function setNamespace(table: TableName, namespace: string | undefined): string {
  const start = `alter table ${postgres.tableSql(table)} set schema `;
  if (namespace !== undefined) return start + postgres.quote(namespace);
  return block(`execute ${postgres.literal(start)} || quote_ident(current_schema());`);
}

export function block(body: string): string {
  let tag = '$$';
  while (body.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `do ${tag} begin ${body} end ${tag}`;
}
