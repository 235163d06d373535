// What a Kysely query does, from its tree.
import type { EntityMetadata } from '@mikro-orm/core';
import * as k from 'kysely';
import type { TableName } from '../../model/schema.ts';
import { hasOwnSql, tableOf } from '../../queries/tables-read.ts';
import { reading, writing, type Facts } from '../../sql/facts.ts';
import { nameOfTable, type Name } from '../../sql/tables.ts';
import type { Node, Query } from './kysely-expressions.ts';

/** Whether it does nothing but what its own kind of node says. */
export function isSimple(node: Query): boolean {
  const onlyReads = ({ expression }: k.CommonTableExpressionNode): boolean =>
    k.SelectQueryNode.is(expression) && isSimple(expression);
  return (
    (node.with?.expressions ?? []).every(onlyReads) &&
    !node.explain &&
    !node.endModifiers?.some((modifier) => k.RawNode.is(modifier))
  );
}

export function factsOfWrite(node: Exclude<Query, k.SelectQueryNode>, table: TableName): Facts {
  if (!k.InsertQueryNode.is(node)) return writing(k.UpdateQueryNode.is(node) ? 'update' : 'delete', table);
  const replaces = node.replace || node.orAction?.action === 'replace';
  return writing('insert', table, replaces ? 'delete' : node.onConflict?.updates ? 'update' : 'insert');
}

export function factsOfRead(root: Node, entities: ReadonlyMap<string, EntityMetadata>): Facts {
  return reading(() => {
    const names: Name[] = [];
    const isKnown = (part: unknown): boolean => {
      if (typeof part !== 'object' || part === null) return true;
      const node = part as Node;
      if (k.ValueNode.is(node) || k.PrimitiveValueListNode.is(node)) return true;
      // Kysely gives an order's direction as raw SQL.
      if (k.RawNode.is(node)) return /^(asc|desc)$/.test(node.sqlFragments.join('?'));
      // It may be a routine of the user's, which reads tables.
      if (k.FunctionNode.is(node) || k.AggregateFunctionNode.is(node)) {
        if (!/^\w+$/.test(node.func)) return false;
        names.push(nameOfTable({ name: node.func }));
      }
      if (!k.TableNode.is(node)) return Object.values(node).every(isKnown);
      const { schema, identifier } = node.table;
      const meta = schema ? undefined : entities.get(identifier.name);
      names.push(meta ? tableOf(meta) : nameOfTable({ namespace: schema?.name, name: identifier.name }));
      return !meta || !hasOwnSql(meta);
    };
    return isKnown(root) ? names : undefined;
  });
}
