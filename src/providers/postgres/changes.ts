import type { ChangeDialect } from '../change-dialect.ts';
import { literal } from './sql-text.ts';

export const CHANGES_CHANNEL = 'brackish_changes';

export const changes: ChangeDialect = {
  dependencies: `
    with own as (select oid, nspname from pg_catalog.pg_namespace where nspname !~ '^(pg_|information_schema$)'),
    facts (kind, relation, child) as (
      select case relkind when 'v' then 'view' else 'table' end, oid, 0::oid
        from pg_catalog.pg_class where relkind in ('r', 'p', 'f', 'm', 'v')
      union select 'trigger', tgrelid, 0 from pg_catalog.pg_trigger where not tgisinternal
      union select 'trigger', ev_class, 0 from pg_catalog.pg_rewrite where ev_type <> '1'
      union select 'delete', confrelid, conrelid from pg_catalog.pg_constraint where confdeltype in ('c', 'n', 'd')
      union select 'update', confrelid, conrelid from pg_catalog.pg_constraint where confupdtype in ('c', 'n', 'd')
      union select 'insert', inhparent, inhrelid from pg_catalog.pg_inherits
      union select 'insert', inhrelid, inhparent from pg_catalog.pg_inherits
    )
    select kind, nspname::text as namespace, c.relname::text as name, child.relname::text as child,
        case kind when 'view' then pg_catalog.pg_get_viewdef(c.oid) end as definition
      from facts join pg_catalog.pg_class c on c.oid = relation join own on own.oid = c.relnamespace
      left join pg_catalog.pg_class child on child.oid = facts.child
    union all select 'routine', nspname, proname, null, null
      from pg_catalog.pg_proc join own on own.oid = pronamespace where provolatile <> 'i'`,
  announce: (message) => `notify ${CHANGES_CHANNEL}, ${literal(message)}`,
};
