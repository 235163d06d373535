import type { Transaction } from '../../execution/executor.ts';
import { literalOf } from '../../execution/format-query.ts';
import type { Column } from '../../model/schema.ts';
import { nextVersion } from '../../orm/versions.ts';
import type { Row } from '../../providers/pool.ts';
import { joinConditions } from '../../providers/query-dialect.ts';
import { READ, writing } from '../../sql/facts.ts';
import type { Batch } from './batch.ts';
import { BulkWrite, type BulkCall } from './bulk-write.ts';
import { keyReader } from './parents-first.ts';
import type { EncodedRow } from './row-encoder.ts';
import type { BulkUpsertOptions, BulkUpsertResult } from './types.ts';
import { valuesList } from './values-list.ts';

/** A primary key or a unique index. */
interface Key {
  name: string;
  columns: string[];
  where?: string | undefined;
}

export async function bulkUpsert(
  call: BulkCall,
  rows: unknown,
  options: BulkUpsertOptions<Row> = {},
): Promise<BulkUpsertResult> {
  const bulk = new BulkWrite(call, options, ['on', 'index']);
  const { provider, table } = bulk;
  const key = findKey(bulk, options);
  const keyOf = keyReader(table, key.columns);
  const conflict = `on conflict (${key.columns.map((column) => provider.quote(column)).join(', ')})${key.where ? ` where ${key.where}` : ''}`;
  const { rowIdentity, wasInserted } = provider.queries.upserts;
  const identity = rowIdentity?.(table);
  let keys = new Set<string | undefined>();

  const { inserted, updated, total } = await bulk.run(rows, {
    loads: false,
    // Postgres refuses to change one row twice in a statement. In statements of their own, the last row wins.
    admits(batch, row) {
      if (batch.count === 1) keys = new Set([keyOf(batch.first)]);
      const own = keyOf(row);
      return own === undefined || (!keys.has(own) && Boolean(keys.add(own)));
    },
    async write(savepoint, batch) {
      const { sql, parameters } = bulk.insertOf(batch);
      const update = updateOf(bulk, batch, key);
      if (!update)
        return {
          inserted: (
            await savepoint.run(`${sql} ${conflict} do nothing`, parameters, { facts: writing('insert', table) })
          ).affected,
          updated: 0,
        };
      const before = identity === undefined ? undefined : await storedRows(bulk, savepoint, batch, key, identity);
      const written = await savepoint.run(
        `${sql} ${conflict} ${update} returning ${wasInserted ?? identity} as mark`,
        parameters,
        { facts: writing('insert', table, 'update') },
      );
      const added = written.rows.filter(({ mark }) => (before ? !before.has(mark) : mark)).length;
      return { inserted: added, updated: written.rows.length - added };
    },
  });
  return { inserted, updated, unchanged: total - inserted - updated };
}

function findKey(bulk: BulkWrite, { on, index }: BulkUpsertOptions<Row>): Key {
  const { table, call } = bulk;
  const { byProperty } = call.driver.mapping.fieldsOf(call.meta);
  if (on !== undefined && !Array.isArray(on)) bulk.invalid(`takes on as a list of properties, such as on: ['name']`);
  const wanted =
    on?.flatMap(
      (name: string) =>
        byProperty.get(name)?.map(({ column }) => column) ??
        bulk.invalid(`cannot match on ${call.meta.className}.${name}, which is not stored in its table`),
    ) ?? (index === undefined ? table.primaryKey.columns : undefined);
  const indexes = table.indexes.filter(
    ({ unique, keys }) => unique && keys.length > 0 && keys.every(({ expression }) => !expression),
  );
  const keys: Key[] = [
    table.primaryKey,
    ...indexes.map(({ name, where, keys: own }) => ({ name, where, columns: own.map(({ column }) => column) })),
  ];
  const sorted = (columns: readonly string[]): string => Array.from(new Set(columns)).sort().join('\0');
  const matching = keys.filter(
    ({ name, columns }) => (index ?? name) === name && sorted(wanted ?? columns) === sorted(columns),
  );
  const found = matching.length === 1 ? matching[0] : matching.find(({ where }) => !where);
  if (found) return found;
  const subject = `${call.meta.className} (${on?.join(', ') ?? index})`;
  return bulk.invalid(
    matching.length === 0
      ? `matches on a primary key or a unique index, and the model has none for ${subject}`
      : `finds several partial indexes for ${subject}. Choose one with index: ${matching.map(({ name }) => `'${name}'`).join(' or ')}`,
  );
}

/** Sets what the rows give, and only where a stored row differs. Nothing if they give no more than their keys. */
function updateOf(bulk: BulkWrite, batch: Batch, key: Key): string | undefined {
  const { provider, table, call, encoder } = bulk;
  const { properties } = call.meta;
  const [target, platform] = [provider.quote(table.name), call.driver.getPlatform()];
  // Only the rows of a circle can differ in what they give.
  const rows = batch.hasCircle ? batch.rows() : [batch.first];
  const given = new Map<Column, string>();
  for (const column of batch.columns) {
    if (properties[column.property]?.version || [...key.columns, ...table.primaryKey.columns].includes(column.name))
      continue;
    const [at, name] = [table.columns.indexOf(column), provider.quote(column.name)];
    const { property } = table.columns.find((other) => other.name === column.sortKeyOf) ?? column;
    const without = rows.filter(({ cells, filled }) => cells[at] === undefined || filled.split(',').includes(property));
    if (without.length === rows.length) continue;
    const keeps = without.length > 0 && isOneOf(bulk, key, without);
    given.set(
      column,
      keeps ? `(case when ${keeps} then ${target}.${name} else excluded.${name} end)` : `excluded.${name}`,
    );
  }
  if (given.size === 0) return undefined;

  const assignments = table.columns.flatMap((column) => {
    const [name, prop] = [provider.quote(column.name), properties[column.property]];
    if (given.has(column)) return `${name} = ${given.get(column)}`;
    if (prop?.version) return `${name} = ${nextVersion(provider, column, `${target}.${name}`)}`;
    if (!prop?.onUpdate) return [];
    const field = encoder.fieldOf(column);
    const value: unknown = prop.onUpdate({}, call.em as never);
    return `${name} = ${value === null || value === undefined ? 'null' : provider.literal(field.store(field.toDatabase(value, platform)))}`;
  });
  const differences = Array.from(given, ([{ name, type }, incoming]) =>
    [`${target}.${provider.quote(name)}`, incoming]
      // Not every type of Postgres has an equality.
      .map((value) => (type.kind === 'raw' ? `cast(${value} as text)` : value))
      .join(' is distinct from '),
  );
  return `do update set ${assignments.join(', ')} where ${joinConditions('or', differences)}`;
}

/** Whether the row that met a stored one is among `rows`. */
function isOneOf({ provider, table, call, encoder }: BulkWrite, key: Key, rows: readonly EncodedRow[]): string {
  const columns = table.columns.flatMap((column, at) => (key.columns.includes(column.name) ? { column, at } : []));
  const keys = rows.map(({ cells }) =>
    columns.map(({ column, at }) => {
      const cell = cells[at];
      if (cell === undefined) return provider.queries.typed(`(${column.default ?? 'null'})`, column.type);
      const sql = literalOf(provider, cell);
      const converted = encoder.fieldOf(column).customType?.convertToDatabaseValueSQL?.(sql, call.driver.getPlatform());
      return provider.queries.typed(`(${converted ?? sql})`, column.type);
    }),
  );
  const list = columns.length === 1 ? keys.join(', ') : `values (${keys.join('), (')})`;
  return `(${columns.map(({ column }) => `excluded.${provider.quote(column.name)}`).join(', ')}) in (${list})`;
}

/** The identities of the stored rows that the batch may meet. */
async function storedRows(
  { provider, table }: BulkWrite,
  savepoint: Transaction,
  batch: Batch,
  key: Key,
  identity: string,
): Promise<Set<unknown>> {
  const places = key.columns.map((column) => table.columns.findIndex(({ name }) => name === column));
  const { sql, parameters } = valuesList(
    provider,
    places.map((at) => table.columns[at] as Column),
    batch.rows().map(({ cells }) => places.map((at) => cells[at])),
  );
  const matches = key.columns.map(
    (column, at) => `${provider.quote(table.name)}.${provider.quote(column)} = given.column${at + 1}`,
  );
  const found = await savepoint.run(
    `select ${identity} as mark from (${sql}) as given cross join ${provider.tableSql(table)} ` +
      `where ${[...matches, ...(key.where ? [`(${key.where})`] : [])].join(' and ')}`,
    parameters,
    { facts: READ },
  );
  return new Set(found.rows.map(({ mark }) => mark));
}
