import type { Session } from '../../../providers/migration-dialect.ts';
import { rowsOf } from './read.ts';

const GRANTEE = "case grantee when 0 then 'public' else grantee::regrole::text end";

/** Notes the rights to a view or sequence that is to be made again, and gives the way to put them back on its successor. */
export async function rememberGrants(session: Session, oid: string): Promise<(name?: string) => Promise<void>> {
  const [relation] = await rowsOf<{ name: string; owner?: string }>(
    session,
    "select oid::regclass::text as name, case when relkind <> 'S' then relowner::regrole::text end as owner from pg_class where oid = $1",
    [oid],
  );
  const grants = await rowsOf<{ what: string; whom: string }>(
    session,
    `select privilege_type || coalesce(' (' || quote_ident(attname) || ')', '') as what,
       ${GRANTEE} || case when is_grantable then ' with grant option' else '' end as whom
     from (select null as attname, relacl as acl from pg_class where oid = $1
       union all select attname, attacl from pg_attribute where attrelid = $1) a, aclexplode(acl)`,
    [oid],
  );
  return async (name = relation?.name ?? '') => {
    if (relation?.owner !== undefined) await session.run(`alter table ${name} owner to ${relation.owner}`);
    // Default privileges may have opened the new one to others.
    const strangers = await rowsOf<{ whom: string }>(
      session,
      `select distinct ${GRANTEE} as whom from pg_class, aclexplode(relacl) where oid = $1::regclass and grantee <> relowner`,
      [name],
    );
    for (const { whom } of strangers) await session.run(`revoke all on ${name} from ${whom}`);
    for (const { what, whom } of grants) await session.run(`grant ${what} on ${name} to ${whom}`);
  };
}
