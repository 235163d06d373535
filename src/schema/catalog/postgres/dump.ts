import type { Session } from '../../../providers/migration-dialect.ts';
import type { Dump } from '../catalog.ts';
import { isOwn } from './object-queries.ts';
import { readObjects, withFullNames } from './objects.ts';
import { rowsOf } from './read.ts';

/** The catalogs of which no object is written, and for the others which are not. */
const UNCOVERED: Readonly<Record<string, string>> = {
  pg_class: "relkind = 'f' or oid in (select indexrelid from pg_index where not indisvalid)",
  pg_type: "typtype in ('b', 'r')",
  pg_proc: "prokind in ('a', 'w')",
  ...Object.fromEntries(
    `rewrite collation conversion operator opclass opfamily cast am language transform statistic_ext event_trigger
     publication foreign_data_wrapper foreign_server ts_config ts_dict ts_parser ts_template`
      .split(/\s+/)
      .map((name) => [`pg_${name}`, 'true']),
  ),
};

// Objects that come with the server have OIDs under 16384.
const OMITTED = [
  ...Object.entries(UNCOVERED).map(
    ([catalog, condition]) => `select type || ' ' || identity as what
      from (select oid from ${catalog} where oid >= 16384 and (${condition})) o, pg_identify_object('${catalog}'::regclass, o.oid, 0)
      where not exists (select from pg_depend where classid = '${catalog}'::regclass and objid = o.oid and deptype in ('e', 'i'))`,
  ),
  `select case when relkind = 'p' or relispartition then 'the partitioning of ' else 'the inheritance of ' end || c.oid::regclass
   from pg_class c where (relkind = 'p' or relkind = 'r' and c.oid in (select inhrelid from pg_inherits))
     and ${isOwn('pg_class', 'c.oid', 'relnamespace')}`,
].join(' union all ');

export async function dump(session: Session): Promise<Dump> {
  const objects = await readObjects(session);
  const omitted = await withFullNames(session, (on) => rowsOf<{ what: string }>(on, OMITTED));
  return {
    statements: [
      "set client_encoding = 'UTF8'",
      'set standard_conforming_strings = on',
      // A function's body may name a table that comes later.
      'set check_function_bodies = off',
      ...objects.flatMap(({ create }) => create),
    ],
    omitted: omitted.map(({ what }) => what).sort(),
  };
}
