import type { Executor } from '../../../execution/executor.ts';
import type { Column, Table, View } from '../../../model/schema.ts';
import { postgres } from '../../../providers/postgres/provider.ts';
import { literal, quote, tableSql } from '../../../providers/postgres/sql-text.ts';
import { columnSql, comments, createIndex, defaultOf, IDENTITY } from '../../ddl/postgres/create-table.ts';
import { checkSql, createViewSql, foreignKeySql } from '../../ddl/sql.ts';
import { liveColumn, type Adoption, type TableMatch } from '../catalog.ts';
import { rememberGrants } from './grants.ts';
import { readObjects, type LiveObject } from './objects.ts';
import { findRelation, rowsOf } from './read.ts';
import { expected } from './types.ts';
import { convertedValue, rewriteValues } from './values.ts';

/**
 * Postgres changes no column that a view, trigger or policy uses, and no key that is referred to. So all that rests on
 * the tables is taken down and put up again: the model's own parts from the model, the others as they were.
 */
export async function convert(session: Executor, supervised: Executor, adoption: Adoption): Promise<void> {
  const run = async (statements: readonly string[]): Promise<void> => {
    for (const sql of statements) await supervised.run(sql);
  };
  const idOf = async (relation: Table | View): Promise<string> =>
    `pg_class ${(await findRelation(session, relation, 'rpv'))?.oid}`;
  const [tables, views, stale] = [new Map<string, TableMatch>(), new Map<string, View>(), new Set<string>()];
  for (const match of adoption.tables) tables.set(await idOf(match.table), match);
  for (const view of adoption.schema.views) views.set(await idOf(view), view);
  for (const view of adoption.views) stale.add(await idOf(view));

  const dependents = dependentsOf(await readObjects(session), tables, stale);
  const restores = [];
  for (const { kind, id } of dependents)
    if (kind === 'view') restores.push(await rememberGrants(session, id.replace('pg_class ', '')));

  await run(dependents.toReversed().flatMap(({ drop }) => drop ?? []));
  for (const match of adoption.tables) {
    await run(dropParts(match));
    if (match.values.rewrites.length > 0) await rewriteValues(session, match);
    await alterColumns(session, match, run);
  }
  await run(adoption.tables.flatMap(addParts));
  for (const { kind, id, parent = '', create } of dependents) {
    const view = views.get(id);
    if (view) await run([createViewSql(postgres, view), ...create.slice(1)]);
    else if (kind !== 'foreign key' || !tables.has(parent)) await run(create);
  }
  await run(
    adoption.tables.flatMap(({ table }) =>
      table.foreignKeys.map((key) => alter(table, `add ${foreignKeySql(postgres, key)}`)),
    ),
  );
  for (const restore of restores) await restore();
}

/** In the order in which they can be created. The model's own indexes and checks are not among them. */
function dependentsOf(
  objects: LiveObject[],
  tables: ReadonlyMap<string, TableMatch>,
  stale: ReadonlySet<string>,
): LiveObject[] {
  const gone = new Set(tables.keys());
  return objects.filter(({ kind, id, parent = '', ownName, needs, drop }) => {
    if (drop === undefined || !(stale.has(id) || needs.some((other) => gone.has(other)))) return false;
    const match = tables.get(parent);
    if (match && (kind === 'index' || kind === 'constraint')) {
      // Hand-made ones outlive a change of type, but not a generated column's being made again.
      const own = [...match.indexes, ...match.checks, match.live.primaryKey];
      if (own.some(({ name }) => name === ownName) || !match.table.columns.some(isGenerated)) return false;
    }
    gone.add(id);
    return true;
  });
}

function isGenerated({ generated }: Column): boolean {
  return generated !== undefined;
}

function alter(table: Table, action: string): string {
  return `alter table ${tableSql(table)} ${action}`;
}

function dropParts({ table, live, indexes, checks }: TableMatch): string[] {
  const { name: key = table.primaryKey.name } = live.primaryKey;
  return [
    ...[...checks, ...indexes.filter(({ isConstraint }) => isConstraint)].map(({ name }) =>
      alter(table, `drop constraint ${quote(name)}`),
    ),
    ...indexes
      .filter(({ isConstraint }) => !isConstraint)
      .map(({ name }) => `drop index ${tableSql({ ...table, name })}`),
    ...table.columns.filter(isGenerated).map(({ name }) => alter(table, `drop column ${quote(name)}`)),
    ...(key === table.primaryKey.name
      ? []
      : [alter(table, `rename constraint ${quote(key)} to ${quote(table.primaryKey.name)}`)]),
  ];
}

function addParts({ table }: TableMatch): string[] {
  const generated = table.columns.filter(isGenerated);
  return [
    ...generated.map((column) => alter(table, `add column ${columnSql(column)}`)),
    ...comments(table, (subject) => (generated.some((column) => column === subject) ? undefined : subject.comment)),
    ...table.checks.map((check) => alter(table, `add ${checkSql(postgres, check)}`)),
    ...table.indexes.map((index) => createIndex(table, index)),
  ];
}

async function alterColumns(
  session: Executor,
  { table, live }: TableMatch,
  run: (statements: string[]) => Promise<void>,
): Promise<void> {
  const [before, retypes, after]: [string[], string[], string[]] = [[], [], []];
  for (const column of table.columns.filter((one) => !isGenerated(one))) {
    const found = liveColumn({ provider: postgres }, live, column.name);
    if (!found) continue;
    const wanted = await expected(session, table, column);
    const action = `alter column ${quote(column.name)}`;
    if (found.default !== undefined) before.push(`${action} drop default`);
    if (found.type !== wanted.type || found.collation !== wanted.collation) {
      const using = column.type.kind === 'raw' ? '' : ` using ${convertedValue(column, found)}`;
      retypes.push(`${action} type ${postgres.columnSql(column.type)}${using}`);
    }
    if (defaultOf(column) !== undefined) after.push(`${action} set default ${defaultOf(column)}`);
    if (found.counter !== wanted.counter) await makeIdentity(session, table, column, found.counter);
  }
  // Each list is one statement, so that the table is written once.
  await run(
    [before, retypes, after].filter(({ length }) => length > 0).map((actions) => alter(table, actions.join(', '))),
  );
}

/** The new sequence goes on from the old one, so that the id of a deleted row is not given out again. */
async function makeIdentity(
  session: Executor,
  table: Table,
  { name }: Column,
  counter: string | undefined,
): Promise<void> {
  const column = `alter column ${quote(name)}`;
  if (counter !== undefined && counter !== 'serial') {
    await session.run(alter(table, `${column} set generated by default`));
    return;
  }
  const sequence = `pg_get_serial_sequence(${literal(tableSql(table))}, ${literal(name)})`;
  const find = async (): Promise<{ oid?: string; name?: string }> =>
    (await rowsOf<object>(session, `select ${sequence}::regclass::oid as oid, ${sequence} as name`))[0] ?? {};
  const old = await find();
  await session.run(alter(table, `${column} drop default`));
  let [reached, restore]: [unknown, ((name?: string) => Promise<void>)?] = [0];
  if (old.oid !== undefined) {
    reached = (await session.run(`select last_value - (not is_called)::int as reached from ${old.name}`)).rows[0]
      ?.reached;
    restore = await rememberGrants(session, old.oid);
    await session.run(`drop sequence ${old.name}`);
  }
  await session.run(alter(table, `${column} add ${IDENTITY}`));
  const highest = `greatest(max(${quote(name)}), ${String(reached)})`;
  await session.run(`select setval(${sequence}, ${highest}) from ${tableSql(table)} having ${highest} > 0`);
  await restore?.((await find()).name);
}
