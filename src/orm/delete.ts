// A delete takes whole entities away, and gives the same count on both providers, wherever its cascades lead.
import { raw } from '@mikro-orm/core';
import { isBrackishError } from '../errors.ts';
import { asOperationOf, inTransaction, type Transaction } from '../execution/executor.ts';
import type { Table } from '../model/schema.ts';
import { READ, writing } from '../sql/facts.ts';
import { atomically, type BuiltStatement, type Written } from './built-statement.ts';
import { cascadesOf, type Link } from './cascades.ts';
import { ownContext } from './implicit-transaction.ts';
import { hasKey, inBatches, keyList, keysIn, type Key } from './row-keys.ts';

type Rows = [table: Table, keys: Key[]];

export function runDelete(statement: BuiltStatement, context: unknown): Promise<Written> {
  const { mapping, meta, driver, log } = statement;
  // The rows of a table-per-type child go with that of its root, by their foreign keys.
  const table = mapping.tableOf(meta.tptParent ? meta.root : meta);
  if (!table) return statement.run(context);
  const { writes } = mapping.provider;
  const { stranding, comesBack, hasCircle, hasSecondPath } = cascadesOf(mapping, table);
  const run = (executor: unknown): Promise<Written> =>
    statement.run(executor, meta.tptParent && statement.turnedTo(table), {
      facts: writing('delete', table),
      isShallow: !hasCircle,
    });
  const runByKeys = (): Promise<Written> =>
    atomically(driver, context, log.signal, async (transaction) => {
      const keys = await statement.lockKeys(transaction, table);
      const rows = await statement.outputsOf(transaction, table, keys);
      const waiting: Rows[] = keys.length > 0 ? [[table, keys]] : [];
      for (const next of waiting) waiting.push(...(await deleteRows(statement, transaction, next)));
      return { affectedRows: keys.length, row: rows[0], rows } as Written;
    });

  if (stranding.length > 0 || (meta.tptParent && statement.outputs.length > 0)) return runByKeys();
  if (hasSecondPath && writes.deleteTogether) return unlessRefused(ownContext(context), run, runByKeys);
  if (!comesBack || writes.countsCascadedRows || statement.isByFlush) return run(context);
  return atomically(driver, context, log.signal, async (transaction) => {
    const [matched] = await statement.select(transaction, [raw('count(*) as n')]);
    return { ...(await run(transaction)), affectedRows: Number(matched?.n) };
  });
}

/** Runs `first`, and `second` in its place if a foreign key refuses it. */
function unlessRefused(
  transaction: Transaction | undefined,
  first: (context: unknown) => Promise<Written>,
  second: () => Promise<Written>,
): Promise<Written> {
  return asOperationOf(transaction, async () => {
    try {
      return await (transaction ? inTransaction(transaction, first) : first(undefined));
    } catch (error) {
      if (isBrackishError(error, 'FOREIGN_KEY_VIOLATION')) return second();
      transaction?.abort(error);
      throw error;
    }
  });
}

/** Gives the rows of roots that have lost a child's row to a cascade, and must go next. */
async function deleteRows(statement: BuiltStatement, transaction: unknown, [table, keys]: Rows): Promise<Rows[]> {
  const { provider } = statement.mapping;
  const { links, stranding, hasSecondPath } = cascadesOf(statement.mapping, table);
  const isTogether = hasSecondPath && provider.writes.deleteTogether;
  const reached = await follow(statement, transaction, [table, keys], isTogether ? links : stranding);
  const deleteOf = (from: Table, own: Key[]): string =>
    `delete from ${provider.tableSql(from)} where ${hasKey(provider, from, own)}`;

  const others = isTogether ? reached.map(([{ from }, own]) => deleteOf(from, own)) : [];
  const sql = provider.writes.deleteTogether?.(others, deleteOf(table, keys)) ?? deleteOf(table, keys);
  await statement.runOther(transaction, sql, writing('delete', table));
  return reached.flatMap(([{ strands }, own]): Rows[] => (strands ? [[strands, own]] : []));
}

/** The rows that a delete of `start` would cascade to along `links`, each once, by the link that reaches it first. */
async function follow(
  statement: BuiltStatement,
  transaction: unknown,
  start: Rows,
  links: readonly Link[],
): Promise<[Link, Key[]][]> {
  const { provider } = statement.mapping;
  const list = (columns: readonly string[]): string => columns.map((name) => provider.quote(name)).join(', ');
  const seen = new Set<string>();
  const isNew = (table: Table, key: Key): boolean => {
    const mark = [table.entity, ...key].join();
    return !seen.has(mark) && Boolean(seen.add(mark));
  };
  const reached = new Map<Link, Key[][]>();
  const waiting: Rows[] = [[start[0], start[1].filter((key) => isNew(start[0], key))]];
  for (const [table, keys] of waiting) {
    for (const link of links.filter(({ to }) => to === table)) {
      const { from, key } = link;
      for (const batch of inBatches(keys)) {
        const referred = `select ${list(key.references.columns)} from ${provider.tableSql(table)} where ${hasKey(provider, table, batch)}`;
        const sql = `select ${keyList(provider, from)} from ${provider.tableSql(from)} where (${list(key.columns)}) in (${referred})`;
        const { rows } = await statement.runOther(transaction, sql + provider.writes.lockRows, READ);
        const found = keysIn(rows, from).filter((own) => isNew(from, own));
        if (found.length === 0) continue;
        waiting.push([from, found]);
        if (!reached.get(link)?.push(found)) reached.set(link, [found]);
      }
    }
  }
  return Array.from(reached, ([link, batches]) => [link, batches.flat()]);
}
