import type { ReferentialAction, Schema, TableName } from '../../../model/schema.ts';
import type { Session } from '../../../providers/migration-dialect.ts';
import type { Parameters } from '../../../providers/pool.ts';
import { tableSql } from '../../../providers/postgres/sql-text.ts';
import {
  shownTable,
  type LiveColumn,
  type LiveForeignKey,
  type LiveIndex,
  type LivePart,
  type LiveTable,
} from '../catalog.ts';

/** Rows by way of JSON, in which a null is left out and an array of any type arrives as one. */
export async function rowsOf<T>(session: Session, sql: string, parameters?: Parameters): Promise<T[]> {
  const { rows } = await session.run(
    `select json_strip_nulls(to_json(found)) as found from (${sql}) found`,
    parameters,
  );
  return rows.map(({ found }) => found as T);
}

const namesOf = (table: string, numbers: string): string =>
  `array(select attname from unnest(${numbers}) with ordinality u (number, place)
     join pg_attribute on attrelid = ${table} and attnum = number order by place)`;

const COLUMNS = `
  select attname as name, format_type(atttypid, atttypmod) as type, not attnotnull as nullable,
    nullif(collname, 'default') as collation,
    'e' in (t.typtype, (select typtype from pg_type where oid = t.typelem)) as "isEnum",
    case when attidentity = 'd' then 'an identity' when attidentity = 'a' then 'an identity that refuses given ids'
      when serial then 'serial' end as counter,
    case when attgenerated = '' and not serial and expression !~ '^NULL(::[^()]*)?$' then expression end as default,
    case when attgenerated <> '' then expression end as generated
  from pg_attribute join pg_type t on t.oid = atttypid left join pg_collation c on c.oid = attcollation
    left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum), pg_get_expr(adbin, adrelid) expression,
    lateral (select coalesce(expression like 'nextval(%' and pg_get_serial_sequence(attrelid::regclass::text, attname) is not null, false) as serial) s
  where attrelid = $1 and attnum > 0 and not attisdropped order by attnum`;

const INDEXES = `
  select relname as name, pg_get_indexdef(indexrelid) as sql, not indisvalid as "isInactive",
    (select case when condeferred then 'deferred' else 'immediate' end from pg_constraint
      where conindid = indexrelid and contype = 'u' and condeferrable) as deferrable,
    exists (select from pg_constraint where conindid = indexrelid and contype in ('u', 'x')) as "isConstraint"
  from pg_index join pg_class c on c.oid = indexrelid where indrelid = $1 and not indisprimary order by 1`;

const FOREIGN_KEYS = `
  select conname as name, ${namesOf('conrelid', 'conkey')} as columns, not convalidated as "isInactive",
    json_build_object('name', relname, 'namespace', nspname, 'columns', ${namesOf('confrelid', 'confkey')}) as references,
    pg_table_is_visible(confrelid) as "isParentVisible", confdeltype as "onDelete", confupdtype as "onUpdate",
    case when condeferred then 'deferred' when condeferrable then 'immediate' end as deferrable
  from pg_constraint join pg_class c on c.oid = confrelid join pg_namespace n on n.oid = relnamespace
  where conrelid = $1 and contype = 'f' and conparentid = 0 order by 1`;

const ACTIONS: Record<string, ReferentialAction> = { r: 'restrict', c: 'cascade', n: 'set null', d: 'set default' };

/** Not `to_regclass`, which needs a right to the schema. */
export async function findRelation(
  session: Session,
  { name, namespace }: TableName,
  kinds: string,
): Promise<{ oid: string; traits: string[] } | undefined> {
  const [found] = await rowsOf<{ oid: string; traits: string[] }>(
    session,
    `select c.oid, array_remove(array[case when relpersistence = 'u' then 'unlogged' end,
       case when relkind = 'p' then 'partitioned' when c.oid in (select inhparent from pg_inherits) then 'inherited from' end], null) as traits
     from pg_class c join pg_namespace n on n.oid = relnamespace
     where relname = $1 and coalesce(nspname = $2, pg_table_is_visible(c.oid)) and strpos($3, relkind::text) > 0`,
    [name, namespace ?? null, kinds],
  );
  return found;
}

export async function readTable(session: Session, table: TableName): Promise<LiveTable | undefined> {
  const relation = await findRelation(session, table, 'rp');
  if (!relation) return undefined;
  const read = <T>(sql: string): Promise<T[]> => rowsOf<T>(session, sql, [relation.oid]);
  const [primaryKey = { columns: [] }] = await read<LiveTable['primaryKey']>(
    `select conname as name, ${namesOf('conrelid', 'conkey')} as columns from pg_constraint where conrelid = $1 and contype = 'p'`,
  );
  return {
    columns: await read<LiveColumn>(COLUMNS),
    primaryKey,
    indexes: await read<LiveIndex>(INDEXES),
    foreignKeys: (await read<LiveForeignKey>(FOREIGN_KEYS)).map((key) => ({
      ...key,
      onDelete: ACTIONS[key.onDelete] ?? 'no action',
      onUpdate: ACTIONS[key.onUpdate] ?? 'no action',
    })),
    checks: await read<LivePart>(
      `select conname as name, pg_get_expr(conbin, conrelid) as sql, not convalidated as "isInactive"
       from pg_constraint where conrelid = $1 and contype = 'c' order by 1`,
    ),
    triggers: await read<LivePart>(
      `select tgname as name, pg_get_triggerdef(oid) as sql, tgenabled in ('D', 'R') as "isInactive"
       from pg_trigger where tgrelid = $1 and not tgisinternal order by 1`,
    ),
    traits: relation.traits,
  };
}

export async function readView(session: Session, view: TableName): Promise<string | undefined> {
  const relation = await findRelation(session, view, 'v');
  if (!relation) return undefined;
  return (await rowsOf<{ sql: string }>(session, 'select pg_get_viewdef($1::oid) as sql', [relation.oid]))[0]?.sql;
}

export async function otherViews(session: Session, { tables, views }: Schema): Promise<string[]> {
  const rows = await rowsOf<TableName>(
    session,
    `with own as (select to_regclass(name) as oid from json_array_elements_text($1) name where to_regclass(name) is not null)
     select distinct nspname as namespace, relname as name
     from pg_depend join pg_rewrite r on r.oid = objid join pg_class c on c.oid = ev_class join pg_namespace n on n.oid = relnamespace
     where classid = 'pg_rewrite'::regclass and refclassid = 'pg_class'::regclass and relkind in ('v', 'm')
       and refobjid in (select oid from own) and c.oid not in (select oid from own) order by 1, 2`,
    [JSON.stringify([...tables, ...views].map(tableSql))],
  );
  return rows.map(shownTable);
}
