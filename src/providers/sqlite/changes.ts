import type { ChangeDialect } from '../change-dialect.ts';

const ACTS = "in ('CASCADE', 'SET NULL', 'SET DEFAULT')";
const KEYS = "sqlite_master t join pragma_foreign_key_list(t.name) k where t.type = 'table'";

export const changes: ChangeDialect = {
  dependencies: `
    select type as kind, 'main' as namespace, tbl_name as name, null as child, sql as definition
      from sqlite_master where type in ('table', 'view', 'trigger')
    union select 'delete', 'main', k."table", t.name, null from ${KEYS} and k.on_delete ${ACTS}
    union select 'update', 'main', k."table", t.name, null from ${KEYS} and k.on_update ${ACTS}`,
};
