// What MikroORM leaves out of a write: a new version when an upsert updates, and the condition of a partial index.
import { Utils, type EntityMetadata } from '@mikro-orm/core';
import { QueryType, type QBState } from '@mikro-orm/sql';
import type { Mapping } from '../mapping/mapping.ts';
import type { Column } from '../model/schema.ts';
import type { Row } from '../providers/pool.ts';
import type { Provider } from '../providers/provider.ts';
import { CheckedSql } from '../queries/row-writer.ts';
import { partialTarget } from './conflict-target.ts';
import type { NativeClauses } from './internals.ts';
import { nextVersion, versionColumnOf } from './versions.ts';

/** Changes the clauses of a write, once they hold their stored values. */
export function completeWrite(mapping: Mapping, state: QBState<object>, clauses: NativeClauses): void {
  const { data, onConflict } = clauses;
  const meta = state.mainAlias?.meta as EntityMetadata;
  if (!data && !onConflict) return;
  const { provider } = mapping;
  const version = versionColumnOf(mapping, meta);

  if (state.type === QueryType.UPDATE && version?.type.kind === 'instant') {
    const changes = data as Row;
    const isGiven = version.name in (state.data ?? {}) || changes[version.name] instanceof CheckedSql;
    if (!isGiven) changes[version.name] = new CheckedSql(nextVersion(provider, version, provider.quote(version.name)));
  }
  if (state.type === QueryType.UPDATE) Object.assign(data as Row, ownLinks(mapping, state, Object.keys(data as Row)));
  if (!onConflict) return;
  const { insertSubQuery: source } = clauses;
  if (source) source.sql = provider.writes.beforeConflict(source.sql);
  if (version && onConflict.merge) {
    const stored = `${provider.quote(writtenName(state))}.${provider.quote(version.name)}`;
    const isAll = Array.isArray(onConflict.merge) && onConflict.merge.length === 0;
    const merge = isAll ? Object.keys(Utils.asArray<Row>(data)[0] ?? {}) : onConflict.merge;
    onConflict.merge = withVersion(provider, merge, version, stored);
  }
  if (onConflict.merge) {
    const { merge } = onConflict;
    const links = ownLinks(mapping, state, Array.isArray(merge) ? merge : Object.keys(merge));
    if (links) onConflict.merge = { ...(Array.isArray(merge) ? incomingValues(provider, merge) : merge), ...links };
  }
  onConflict.fields = partialTarget(provider, mapping.tableOf(meta), onConflict.fields) ?? onConflict.fields;
}

/** The name that the table of an insert, an update or a delete goes by in its statement. */
export function writtenName({ explicitAlias, mainAlias }: QBState<object>): string {
  return (explicitAlias ? mainAlias?.aliasName : mainAlias?.meta.tableName) ?? '';
}

/** A row's own version counts only where it is ahead, since an entity that was read long ago brings an old one. */
function withVersion(provider: Provider, merge: string[] | Row, version: Column, stored: string): Row {
  const next = nextVersion(provider, version, stored);
  // As in an update, a version that is set by name is written as it is.
  if (!Array.isArray(merge)) return { [version.name]: new CheckedSql(next), ...merge };
  const incoming = (column: string): string => `excluded.${provider.quote(column)}`;
  const raised = merge.includes(version.name)
    ? provider.writes.greatest(next, `coalesce(${incoming(version.name)}, ${next})`)
    : next;
  return { ...incomingValues(provider, merge), [version.name]: new CheckedSql(raised) };
}

function incomingValues(provider: Provider, columns: readonly string[]): Row {
  return Object.fromEntries(columns.map((column) => [column, new CheckedSql(`excluded.${provider.quote(column)}`)]));
}

/**
 * Sets to themselves a row's links to its own table whose target key is `written`. Without that SQLite miscounts a row that
 * refers to itself, and reports a broken key where there is none.
 */
function ownLinks(mapping: Mapping, state: QBState<object>, written: readonly string[]): Row | undefined {
  const { provider } = mapping;
  const table = mapping.tableOf(state.mainAlias?.meta as EntityMetadata);
  const isWritten = (column: string): boolean => written.includes(column);
  const columns = (table?.foreignKeys ?? [])
    .filter(({ references }) => references.name === table?.name && references.namespace === table.namespace)
    .filter(({ references }) =>
      references.columns.some((own) => isWritten(own) && !table?.primaryKey.columns.includes(own)),
    )
    .flatMap((key) => (key.columns.some(isWritten) ? [] : key.columns));
  if (columns.length === 0) return undefined;
  const own = (column: string): CheckedSql =>
    new CheckedSql(`${provider.quote(writtenName(state))}.${provider.quote(column)}`);
  return Object.fromEntries(columns.map((column) => [column, own(column)]));
}
