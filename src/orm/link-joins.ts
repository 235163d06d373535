import type { QueryBuilderHelper } from '@mikro-orm/sql';
import { needsSpelling } from '../queries/links.ts';
import { owningLinkOf } from './link-properties.ts';

type Join = Parameters<QueryBuilderHelper['createJoinExpression']>[0];

/**
 * With a table for each type, a `targetKey` or a polymorphic relation may be in a parent's table. MikroORM joins by the
 * subtype's, as it can for a primary key.
 */
export function joinByParentTables(
  sql: string,
  join: Join,
  helper: Pick<QueryBuilderHelper, 'getTPTAliasForProperty'>,
  quote: (name: string) => string,
): string {
  const { prop, alias, ownerAlias, primaryKeys = [], joinColumns = [], nested = [] } = join;
  if (!needsSpelling(prop) && !owningLinkOf(prop)) return sql;
  let moved = sql;
  const move = (from: string, column: string, isJoined: (table: string) => boolean): void => {
    const table = helper.getTPTAliasForProperty(column, from);
    const own = quote(`${from}.${column}`);
    // The joins of a key to its parent's table stay as they are.
    if (table === from || !isJoined(table) || sql.includes(`${own} = ${quote(`${table}.${column}`)}`)) return;
    moved = moved.replaceAll(own, () => quote(`${table}.${column}`));
  };
  for (const column of prop.polymorphic ? prop.fieldNames : primaryKeys) move(ownerAlias, column, () => true);
  for (const column of joinColumns) move(alias, column, (table) => [...nested].some((own) => own.alias === table));
  return moved;
}
