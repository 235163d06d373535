// SQLite counts on from the highest id that a table has had. A sequence knows nothing of ids that a migration gives
// itself, so it is moved past them. All of it is plain SQL, so that a script can hold the same statements.
import type { TableName } from '../../model/schema.ts';
import { type ParsedStatement, kindOf } from '../../sql/statements.ts';
import { literal, tableSql } from './sql-text.ts';

const WRITING = ['insert', 'update', 'merge', 'copy', 'with'];
const OPAQUE = ['do', 'call', 'execute'];

/** Every table that this transaction has written to, through a trigger, a view or a function too. */
const LOCKED =
  "array(select relation from pg_catalog.pg_locks where pid = pg_backend_pid() and mode = 'RowExclusiveLock')";

/** A `select` can call a function that writes. */
export function mayWrite(statement: ParsedStatement): boolean {
  return [...WRITING, ...OPAQUE, 'delete', 'select'].includes(kindOf(statement));
}

/** `unseen` stands in for the tables that were written, where no transaction keeps a record of them. */
export function advanceAtEnd(unseen: readonly TableName[] | undefined): string {
  return advance(unseen ? named(unseen.map(tableSql)) : LOCKED);
}

/** What must follow a statement, so that the next one can insert without an id. */
export function advanceAfter(statement: ParsedStatement, unseen: readonly TableName[] | undefined): string | undefined {
  const { tokens, words } = statement;
  const kind = kindOf(statement);
  const callsOnly = kind === 'select' && words.includes('(') && !words.includes('from') && !words.includes('setval');
  if (OPAQUE.includes(kind) || callsOnly) return advanceAtEnd(unseen);
  const addsIdentity = kind === 'alter table' && words.includes('add') && words.includes('identity');
  if (!WRITING.includes(kind) && !addsIdentity) return undefined;
  const tables = words.flatMap((word, at) => {
    const isUpdate = word === 'update' && !['for', 'do', 'key', 'then', 'on'].includes(words[at - 1] ?? '');
    if (!isUpdate && word !== 'into' && !(at === 0 && word === 'copy') && !(at === 1 && word === 'table')) return [];
    let start = at + 1;
    while (['if', 'exists', 'only'].includes(words[start] ?? '')) start++;
    while (words[start + 3] === '.' && words[start + 1] === '.') start += 2;
    const name = tokens.slice(start, start + (words[start + 1] === '.' ? 3 : 1)).join('');
    return /^[\w"\u0080-\uffff]/.test(name) ? [name] : [];
  });
  return tables.length === 0 ? undefined : advance(named(tables));
}

function named(tables: readonly string[]): string {
  return `array[${tables.map((table) => `to_regclass(${literal(table)})`).join(', ')}]::oid[]`;
}

/** As for an app's own ids, a small gap is closed with nextval, which cannot move a sequence back under another session. */
function advance(tables: string): string {
  const body = `
    declare s record; top bigint; reached bigint;
    begin
      for s in select d.objid::regclass as ids, d.refobjid::regclass as owner, a.attname, q.seqmax, q.seqincrement
        from pg_catalog.pg_depend d join pg_catalog.pg_sequence q on q.seqrelid = d.objid
        join pg_catalog.pg_attribute a on (a.attrelid, a.attnum) = (d.refobjid, d.refobjsubid)
        where d.classid = 'pg_class'::regclass and d.refclassid = d.classid and d.refobjid = any (TABLES)
        and d.deptype in ('a', 'i') and q.seqincrement > 0 and not q.seqcycle and a.atttypid in (20, 21, 23)
      loop
        begin
          execute format('select max(%I) from %s where %1$I <= %3$s', s.attname, s.owner, s.seqmax) into top;
          continue when top is null;
          reached := pg_sequence_last_value(s.ids);
          if reached is null and has_sequence_privilege(s.ids, 'select') then
            execute format('select last_value - 1 from %s', s.ids) into reached;
          end if;
          reached := coalesce(reached, nextval(s.ids));
          if top - 1000 > reached and has_sequence_privilege(s.ids, 'update') then
            perform setval(s.ids, top) where coalesce(pg_sequence_last_value(s.ids), reached) < top - 500;
          end if;
          while coalesce(pg_sequence_last_value(s.ids), reached) < top and top - 1000000 < reached loop
            perform nextval(s.ids);
          end loop;
        exception when insufficient_privilege then null;
        end;
      end loop;
    exception when insufficient_privilege then null;
    end`;
  return `do ${literal(
    body
      .replace(/\n +/g, ' ')
      .trim()
      .replace('TABLES', () => tables),
  )}`;
}
