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
  if (!onConflict) return;
  const { insertSubQuery: source } = clauses;
  if (source) source.sql = provider.writes.beforeConflict(source.sql);
  if (version && onConflict.merge) {
    const stored = `${provider.quote(writtenName(state))}.${provider.quote(version.name)}`;
    const isAll = Array.isArray(onConflict.merge) && onConflict.merge.length === 0;
    const merge = isAll ? Object.keys(Utils.asArray<Row>(data)[0] ?? {}) : onConflict.merge;
    onConflict.merge = withVersion(provider, merge, version, stored);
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
  const entries = merge.map((column): [string, unknown] => [column, new CheckedSql(incoming(column))]);
  return { ...Object.fromEntries(entries), [version.name]: new CheckedSql(raised) };
}
