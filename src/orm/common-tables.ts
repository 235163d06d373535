// A common table expression with the name of a table. On Postgres it does not hide the table from its own query, nor a
// table that has a schema. On SQLite it hides it from all.
import type { EntityMetadata } from '@mikro-orm/core';
import type { NativeQueryBuilder } from '@mikro-orm/sql';
import type { Mapping } from '../mapping/mapping.ts';
import { ownsRelation } from '../mapping/table-names.ts';
import type { Scope } from '../queries/scope.ts';
import { clausesOf } from './internals.ts';

/** Builds a query so that each of its entities reads what it would on Postgres: its table, or what hides that. */
export function keepingTablesApart(
  { mapping, provider, state }: Scope,
  build: () => NativeQueryBuilder,
): NativeQueryBuilder {
  const qualifier = provider.queries.tableQualifier;
  if (state.ctes.length === 0 || qualifier === undefined) return build();
  const clashes = Array.from(mapping.metadata)
    .filter(ownsRelation)
    .map((meta) => ({
      table: meta.tableName,
      namesake: state.ctes.find(({ name }) => name.toLowerCase() === meta.tableName.toLowerCase()),
      hiddenFrom: state.ctes.findIndex(({ name }) => name === bareNameOnPostgres(mapping, meta)),
    }))
    .filter(({ namesake, hiddenFrom }) => namesake ?? hiddenFrom >= 0);

  const { schema } = state;
  if (clashes.some(({ hiddenFrom }) => hiddenFrom < 0)) state.schema = qualifier;
  let native;
  try {
    native = build();
  } finally {
    state.schema = schema;
  }

  const { ctes = [] } = clausesOf(native);
  const standIn = (table: string, source: string): string => `${provider.quote(table)} as (select * from ${source})`;
  for (const [at, cte] of ctes.entries()) {
    const { meta, recursive } = state.ctes[at] ?? {};
    const uncovered = clashes.filter(({ table, namesake, hiddenFrom }) => {
      if (hiddenFrom >= 0) return at <= hiddenFrom;
      const isOfEntity = meta?.tableName === table && meta.primaryKeys.length > 0;
      return isOfEntity || at <= state.ctes.findIndex((other) => other === namesake);
    });
    if (recursive || uncovered.length === 0) continue;
    const tables = uncovered.map(({ table }) => standIn(table, `${qualifier}.${provider.quote(table)}`));
    cte.sql = `with ${tables.join(', ')} select * from (${cte.sql})`;
  }
  for (const { table, namesake, hiddenFrom } of ctes.length > 0 ? clashes : []) {
    if (!namesake)
      ctes.push({ name: table, sql: `select * from ${provider.quote(ctes[hiddenFrom]?.name ?? '')}`, params: [] });
  }
  return native;
}

function bareNameOnPostgres({ options, provider }: Mapping, meta: EntityMetadata): string | undefined {
  const { schema, tables } = options.postgres ?? {};
  if (schema !== undefined) return undefined;
  const { tablePrefix = '' } = (options[provider.name] ?? {}) as { tablePrefix?: string };
  return tables?.[meta.className] ?? meta.tableName.slice(tablePrefix.length);
}
