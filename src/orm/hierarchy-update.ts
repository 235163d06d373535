import { raw } from '@mikro-orm/core';
import type { Table } from '../model/schema.ts';
import type { Row } from '../providers/pool.ts';
import { CheckedSql } from '../queries/row-writer.ts';
import { writing } from '../sql/facts.ts';
import { atomically, type BuiltStatement, type Written } from './built-statement.ts';
import { lineageOf } from './hierarchy.ts';
import type { NativeClauses } from './internals.ts';
import { hasKey, inBatches, keyList, keysIn } from './row-keys.ts';
import { nextVersion, versionColumnOf } from './versions.ts';

/** Updates a table-per-type child, whose values and conditions may be about any of its tables. */
export function updateHierarchy(statement: BuiltStatement, context: unknown): Promise<Written> {
  const { mapping, meta, driver, log } = statement;
  const { provider } = mapping;
  const own = mapping.tableOf(meta) as Table;
  const parts = changesByTable(statement);
  const update = (executor: unknown, table: Table, clauses: NativeClauses): Promise<Written> =>
    statement.run(executor, { data: parts.get(table), ...clauses }, { facts: writing('update', table) });

  const [first = own] = parts.keys();
  if (parts.size <= 1 && first === own && statement.isByFlush) return statement.run(context);
  if (parts.size <= 1 && returnsOnly(statement, first)) return update(context, first, statement.turnedTo(first));

  // The keys come first, since the update of one table may change what the condition finds.
  return atomically(driver, context, log.signal, async (transaction) => {
    const matched = await statement.lockKeys(transaction, own);
    const rows: Row[] = [];
    for (let keys of inBatches(matched)) {
      for (const table of parts.keys()) {
        const written = await update(transaction, table, {
          tableName: `${provider.tableSql(table)} as ${statement.alias}`,
          where: { sql: hasKey(provider, table, keys), params: [] },
          returning: [raw(keyList(provider, table))],
        });
        keys = keysIn(written.rows, table);
      }
      rows.push(...(await statement.outputsOf(transaction, own, keys)));
    }
    return { affectedRows: matched.length, row: rows[0], rows } as Written;
  });
}

/** From the root down. A new key goes to the root's table, and from there to the others by their foreign keys. */
function changesByTable({ mapping, meta, clauses, isByFlush }: BuiltStatement): Map<Table, Row> {
  const { provider } = mapping;
  const left = new Map(Object.entries(clauses.data as Row));
  const own = mapping.tableOf(meta) as Table;
  const isOwn = (name: string): boolean =>
    own.columns.some((column) => column.name === name) && !own.primaryKey.columns.includes(name);
  const parts = new Map<Table, Row>();
  for (const level of lineageOf(meta).slice(0, -1)) {
    const table = mapping.tableOf(level) as Table;
    const version = isByFlush ? undefined : versionColumnOf(mapping, level);
    const part: Row = {};
    if (version) part[version.name] = new CheckedSql(nextVersion(provider, version, provider.quote(version.name)));
    for (const { name } of table.columns) {
      if (!left.has(name) || isOwn(name)) continue;
      part[name] = left.get(name);
      left.delete(name);
    }
    if (Object.keys(part).length > 0) parts.set(table, part);
  }
  return left.size > 0 ? parts.set(own, Object.fromEntries(left)) : parts;
}

function returnsOnly({ outputs }: BuiltStatement, { columns }: Table): boolean {
  return outputs.every((output) => columns.some(({ name }) => name === output));
}
