// Postgres has no order or limit in a write, and only some builds of SQLite do. A subquery picks the rows.
import type { EntityMetadata } from '@mikro-orm/core';
import * as k from 'kysely';
import type { Provider } from '../../providers/provider.ts';

type Write = k.UpdateQueryNode | k.DeleteQueryNode;

/** `write` and `orderBy` are transformed already. `table` is the entity's, under `alias`. */
export function withinLimit<T extends Write>(
  provider: Provider,
  write: T,
  table: k.OperationNode,
  { meta, alias }: { meta?: EntityMetadata | undefined; alias: string },
  orderBy: k.OrderByNode | undefined,
): T {
  if (!write.limit) return write;
  const others = k.UpdateQueryNode.is(write) ? write.from : write.using;
  if (!meta || others || write.joins) return { ...write, orderBy };
  const key = meta
    .getPrimaryProps()
    .flatMap(({ fieldNames }) => fieldNames.map((column) => `${provider.quote(alias)}.${provider.quote(column)}`));
  const items = orderBy?.items ?? [];
  const { direction } = items[items.length - 1] ?? {};
  const ties = key.map((column) => ({
    ...k.OrderByItemNode.create(k.RawNode.createWithSql(column)),
    direction:
      direction && k.RawNode.is(direction) && direction.sqlFragments.join('') === 'desc' ? direction : undefined,
  }));
  const rows: k.SelectQueryNode = {
    ...k.SelectQueryNode.createFrom([table]),
    selections: [k.SelectionNode.create(k.RawNode.createWithSql(key.join(', ')) as never)],
    where: write.where,
    orderBy: k.OrderByNode.create([...items, ...ties]),
    limit: write.limit,
    endModifiers: provider.queries.locksRows ? [k.SelectModifierNode.create('ForUpdate')] : undefined,
  };
  // The compiler puts a subquery in brackets. See `amongPicked` for why it is a common table expression.
  const among = k.RawNode.create(
    [`(${key.join(', ')}) in (with picked as materialized `, ' select * from picked)'],
    [rows],
  );
  return { ...write, where: k.WhereNode.create(among), orderBy: undefined, limit: undefined };
}
