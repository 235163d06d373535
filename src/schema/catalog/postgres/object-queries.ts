// One query for each kind of object, in the order in which the kinds are created. Each gives `id`, `name` and `sql`;
// `parent` is the relation that the object is part of, and `drop` is given where a conversion may need it gone.

/** Whether an object is the user's: in no system schema, and no part of an extension or of another object. */
export function isOwn(catalog: string, oid: string, namespace: string): string {
  return `${namespace} in (select oid from pg_namespace where nspname !~ '^(pg_|information_schema$)')
    and not exists (select from pg_depend where classid = '${catalog}'::regclass and objid = ${oid} and objsubid = 0 and deptype in ('e', 'i'))`;
}

const RELATIONS = `(select c.*, c.oid::regclass::text as name, 'pg_class ' || c.oid as id,
    coalesce(' with (' || array_to_string(reloptions, ', ') || ')', '') as options
  from pg_class c where ${isOwn('pg_class', 'c.oid', 'relnamespace')}) r`;

const SEQUENCE_OPTIONS = `concat_ws(' ', 'increment ' || nullif(seqincrement, 1),
  'minvalue ' || case when seqmin <> 1 or seqincrement < 0 then seqmin end,
  'maxvalue ' || case when seqincrement < 0 or seqmax <> case seqtypid when 21 then 32767 when 23 then 2147483647 else 9223372036854775807 end then seqmax end,
  'start ' || case when seqstart <> seqmin or seqincrement < 0 then seqstart end, 'cache ' || nullif(seqcache, 1), case when seqcycle then 'cycle' end)`;

/** Not a partition's copy of a trigger. Postgres 12 has no `tgparentid`, and calls such a copy internal. */
const IS_OWN_TRIGGER = `coalesce(to_jsonb(t) ->> 'tgparentid', '0') = '0'`;

/** As a cast to `regcollation` gives it, which Postgres 12 lacks. */
function collationName(oid: string): string {
  return `(select case when not pg_collation_is_visible(own.oid) then own.collnamespace::regnamespace || '.' else '' end
    || quote_ident(own.collname) from pg_collation own where own.oid = ${oid})`;
}

const COLUMN = `concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
  case when attcollation <> (select typcollation from pg_type where oid = atttypid) then 'collate ' || ${collationName('attcollation')} end,
  case when attnotnull then 'not null' end,
  (select case attgenerated when '' then 'default ' || pg_get_expr(adbin, adrelid)
     else format('generated always as (%s) %s', pg_get_expr(adbin, adrelid), case attgenerated when 's' then 'stored' else 'virtual' end) end
   from pg_attrdef where (adrelid, adnum) = (attrelid, attnum)),
  (select format('generated %s as identity%s', case attidentity when 'a' then 'always' else 'by default' end, ' (' || nullif(${SEQUENCE_OPTIONS}, '') || ')')
   from pg_depend join pg_sequence on seqrelid = objid
   where classid = 'pg_class'::regclass and refclassid = classid and (refobjid, refobjsubid) = (attrelid, attnum) and deptype = 'i'))`;

const columnsOf = (relation: string): string =>
  `(select string_agg(E'\\n  ' || ${COLUMN}, ',' order by attnum) from pg_attribute where attrelid = ${relation} and attnum > 0 and not attisdropped)`;

const constraints = (types: string): string => `
  select 'pg_constraint ' || k.oid as id, r.id as parent, r.name || ' ' || conname as name, conname as "ownName",
    format('alter table %s add constraint %I %s', r.name, conname, pg_get_constraintdef(k.oid, true)) as sql,
    format('alter table %s drop constraint %I', r.name, conname) as drop
  from pg_constraint k join ${RELATIONS} on r.oid = conrelid where contype in (${types}) and conislocal and conparentid = 0 and relkind <> 'f'`;

export const OBJECT_QUERIES = {
  schema: `select 'pg_namespace ' || n.oid as id, nspname as name, format('create schema %I', nspname) as sql
    from pg_namespace n where nspname <> 'public' and ${isOwn('pg_namespace', 'n.oid', 'n.oid')}`,
  extension: `select 'pg_extension ' || oid as id, extname as name,
      format('create extension if not exists %I with schema %s', extname, extnamespace::regnamespace) as sql
    from pg_extension where extname <> 'plpgsql'`,
  type: `select 'pg_type ' || t.oid as id, t.oid::regtype::text as name, case typtype
      when 'e' then format('create type %s as enum (%s)', t.oid::regtype,
        (select string_agg(quote_literal(enumlabel), ', ' order by enumsortorder) from pg_enum where enumtypid = t.oid))
      when 'c' then format(E'create type %s as (%s\\n)', t.oid::regtype, ${columnsOf('typrelid')})
      else concat_ws(' ', 'create domain', t.oid::regtype, 'as', format_type(typbasetype, typtypmod),
        case when typcollation <> (select typcollation from pg_type where oid = t.typbasetype) then 'collate ' || ${collationName('t.typcollation')} end,
        'default ' || pg_get_expr(typdefaultbin, 0), case when typnotnull then 'not null' end,
        (select string_agg(format('constraint %I %s', conname, replace(pg_get_constraintdef(oid, true), ') NOT VALID', ')')), ' ' order by conname)
         from pg_constraint where contypid = t.oid and contype = 'c')) end as sql
    from pg_type t where typtype in ('e', 'd', 'c') and ${isOwn('pg_type', 't.oid', 'typnamespace')}`,
  sequence: `select id, name, rtrim(format('create sequence %s as %s %s', name, seqtypid::regtype, ${SEQUENCE_OPTIONS})) as sql
    from ${RELATIONS} join pg_sequence on seqrelid = r.oid`,
  function: `select 'pg_proc ' || p.oid as id, p.oid::regprocedure::text as name, rtrim(pg_get_functiondef(p.oid), E'\\n') as sql
    from pg_proc p where prokind in ('f', 'p') and ${isOwn('pg_proc', 'p.oid', 'pronamespace')}`,
  table: `select id, name, concat(
      format(E'create %stable %s (%s\\n)%s', case relpersistence when 'u' then 'unlogged ' end, name, ${columnsOf('r.oid')}, options),
      case when relrowsecurity then format(E';\\nalter table %s enable row level security', name) end,
      case when relforcerowsecurity then format(E';\\nalter table %s force row level security', name) end) as sql
    from ${RELATIONS} where relkind in ('r', 'p')`,
  ownership: `select 'owner ' || r.oid as id, r.name, format('alter sequence %s owned by %s.%I', r.name, attrelid::regclass, attname) as sql
    from ${RELATIONS} join pg_depend on classid = 'pg_class'::regclass and objid = r.oid and refclassid = classid and deptype = 'a'
      join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid) where relkind = 'S'`,
  constraint: constraints("'p', 'u', 'c', 'x'"),
  view: `select id, name, format('drop %s %s', kind, name) as drop,
      format(E'create %s %s%s as\\n%s%s', kind, name, options, rtrim(pg_get_viewdef(r.oid), ';'), case when not relispopulated then ' with no data' end) as sql
    from ${RELATIONS}, concat(case relkind when 'm' then 'materialized ' end, 'view') kind where relkind in ('v', 'm')`,
  index: `select 'pg_class ' || indexrelid as id, r.id as parent, indexrelid::regclass::text as name, i.relname as "ownName",
      pg_get_indexdef(indexrelid) as sql, 'drop index ' || indexrelid::regclass as drop
    from pg_index join ${RELATIONS} on r.oid = indrelid join pg_class i on i.oid = indexrelid
    where indisvalid and not exists (select from pg_constraint where conindid = indexrelid and contype in ('p', 'u', 'x'))`,
  'foreign key': constraints("'f'"),
  trigger: `select 'pg_trigger ' || t.oid as id, r.id as parent, r.name || ' ' || tgname as name,
      concat(pg_get_triggerdef(t.oid), case when tgenabled <> 'O' then format(E';\\nalter table %s %s trigger %I', r.name,
        case tgenabled when 'D' then 'disable' when 'R' then 'enable replica' else 'enable always' end, tgname) end) as sql,
      format('drop trigger %I on %s', tgname, r.name) as drop
    from pg_trigger t join ${RELATIONS} on r.oid = tgrelid where not tgisinternal and ${IS_OWN_TRIGGER} and relkind <> 'f'`,
  policy: `select 'pg_policy ' || p.oid as id, r.id as parent, r.name || ' ' || polname as name,
      concat_ws(' ', format('create policy %I on %s', polname, r.name), case when not polpermissive then 'as restrictive' end,
        'for ' || case polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
        'to ' || (select string_agg(case one when 0 then 'public' else one::regrole::text end, ', ' order by one::regrole::text) from unnest(polroles) one),
        'using (' || pg_get_expr(polqual, polrelid) || ')', 'with check (' || pg_get_expr(polwithcheck, polrelid) || ')') as sql,
      format('drop policy %I on %s', polname, r.name) as drop
    from pg_policy p join ${RELATIONS} on r.oid = polrelid`,
} as const;

/** What each object needs. A default, a view's rule, a row type and an array type count as the object that has them. */
export const DEPENDENCIES = `
  with part (id, whole) as (
    select 'pg_attrdef ' || oid, 'pg_class ' || adrelid from pg_attrdef
    union all select 'pg_rewrite ' || oid, 'pg_class ' || ev_class from pg_rewrite where rulename = '_RETURN'
    union all select 'pg_constraint ' || oid, 'pg_type ' || contypid from pg_constraint where contypid <> 0
    union all select 'pg_class ' || conindid, 'pg_constraint ' || oid from pg_constraint where contype in ('p', 'u', 'x')
    union all select 'pg_class ' || oid, 'pg_type ' || reltype from pg_class where relkind = 'c'
    union all select 'pg_type ' || one, case when relkind <> 'c' then 'pg_class ' || typrelid else 'pg_type ' || t.oid end
      from pg_type t left join pg_class c on c.oid = typrelid, unnest(array[t.oid, typarray]) one where typarray <> 0)
  select distinct coalesce(a.whole, d.id) as id, coalesce(b.whole, d.needs) as needs
  from (select classid::regclass || ' ' || objid as id, refclassid::regclass || ' ' || refobjid as needs
    from pg_depend where deptype = 'n' and objid >= 16384) d
    left join part a on a.id = d.id left join part b on b.id = d.needs`;

export const COMMENTS = `
  select classoid::regclass || ' ' || objoid as id, format('comment on %s %s is %L',
    regexp_replace(type, '^.* (column|constraint)$', E'\\\\1'), identity, description) as sql
  from pg_description, pg_identify_object(classoid, objoid, objsubid)
  where objoid >= 16384 and classoid <> 'pg_extension'::regclass order by objsubid`;
