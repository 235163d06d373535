import { toHex } from '../../values/storage.ts';
import type { Element, RoutineDialect } from '../routine-dialect.ts';

function array(elements: readonly Element[]): string {
  const write = (element: Element): string => {
    if (element === null) return 'null';
    if (Array.isArray(element)) return array(element);
    const text = element instanceof Uint8Array ? `\\x${toHex(element)}` : String(element);
    return `"${text.replace(/["\\]/g, '\\$&')}"`;
  };
  return `{${elements.map(write).join(',')}}`;
}

export const routines: RoutineDialect = {
  array,
  outParameters: `select distinct a.name from pg_catalog.pg_proc p join pg_catalog.pg_namespace n on n.oid = p.pronamespace,
    unnest(p.proargnames, p.proargmodes) as a (name, mode)
    where p.proname = $2 and a.mode = 'o' and coalesce(n.nspname = $1, pg_catalog.pg_function_is_visible(p.oid))`,
  notify: 'select pg_catalog.pg_notify($1, $2)',
};
