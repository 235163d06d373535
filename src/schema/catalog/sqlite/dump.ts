import type { Session } from '../../../providers/migration-dialect.ts';
import { rowsOf } from '../../../providers/sqlite/migrations/catalog.ts';
import type { Dump } from '../catalog.ts';

/** SQLite keeps each object's own text, and looks at what a view or trigger names only when it is used. */
export async function dump(session: Session): Promise<Dump> {
  // A virtual table makes its shadow tables itself.
  const rows = await rowsOf<{ sql: string }>(
    session,
    `select sql from sqlite_master
     where sql is not null and name not glob 'sqlite_*'
       and not (type in ('table', 'index') and tbl_name in (select name from pragma_table_list where type = 'shadow'))
     order by case type when 'table' then 0 when 'index' then 1 when 'view' then 2 else 3 end, name`,
  );
  return { statements: rows.map(({ sql }) => sql), omitted: [] };
}
