import type { Table } from '../../model/schema.ts';
import {
  positional,
  rowsOf,
  type CopyDialect,
  type CopySession,
  type LiveKey,
  type LiveTable,
} from '../copy-dialect.ts';
import { literal, quote, tableSql } from './sql-text.ts';

// Limits that suit queries would end a long copy, in which each side waits for the other.
const NO_TIME_LIMITS = `select pg_catalog.set_config(name, '0', true) from pg_catalog.pg_settings
  where name in ('statement_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout')`;

const ENABLE: Readonly<Record<string, string>> = { O: 'enable', A: 'enable always', R: 'enable replica' };

const namesOf = (numbers: string, table: string): string =>
  `array(select a.attname::text from unnest(${numbers}) with ordinality as u (number, place)
     join pg_catalog.pg_attribute a on a.attrelid = ${table} and a.attnum = u.number order by u.place)`;

const KEYS = `select k.conname as name, pg_catalog.pg_get_constraintdef(k.oid) as definition,
    pg_catalog.obj_description(k.oid, 'pg_constraint') as comment, n.nspname as namespace, c.relname as parent,
    ${namesOf('k.conkey', 'k.conrelid')} as columns, ${namesOf('k.confkey', 'k.confrelid')} as referenced
  from pg_catalog.pg_constraint k join pg_catalog.pg_class c on c.oid = k.confrelid
    join pg_catalog.pg_namespace n on n.oid = c.relnamespace
  where k.conrelid = $1::regclass and k.contype = 'f' and k.conparentid = 0 order by k.oid`;

interface KeyRow {
  name: string;
  definition: string;
  comment: string | null;
  namespace: string;
  parent: string;
  columns: string[];
  referenced: string[];
}

export const copy: CopyDialect = {
  async identify(session, history) {
    const [row] = await rowsOf<{ id: string }>(
      session,
      `select concat_ws(' ', pg_postmaster_start_time(), current_database(), to_regclass($1)::oid) as id`,
      [tableSql(history)],
    );
    return row?.id;
  },

  async hold(session, tables, intent) {
    // Before the first query takes the snapshot, to which a table that is truncated or rewritten later looks empty.
    const mode = intent === 'read' ? 'access share' : 'access exclusive';
    if (tables.length > 0) await session.run(`lock table ${tables.map(tableSql).join(', ')} in ${mode} mode`);
    // With row security off, a policy that would hide rows is an error.
    await session.run(`set local row_security = off; set constraints all immediate; ${NO_TIME_LIMITS}`);
  },

  tables: (session) =>
    rowsOf<LiveTable>(
      session,
      `select n.nspname as namespace, c.relname as name, pg_catalog.pg_table_is_visible(c.oid) as "isVisible",
         array(select attname::text from pg_catalog.pg_attribute
           where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum) as columns
       from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
       where c.relkind in ('r', 'p') and not c.relispartition and n.nspname !~ '^(pg_|information_schema$)'
       order by 1, 2`,
    ),

  // The driver would round a document's long numbers, and take its `null` for SQL's.
  select: (column, { kind }) => (kind === 'json' || kind === 'raw' ? `${column}::text` : column),

  async *read(session, table, selected, size) {
    await session.run(
      `declare brackish_copy no scroll cursor for select ${positional(selected)} from ${tableSql(table)}`,
    );
    for (;;) {
      const { rows } = await session.run(`fetch ${size()} from brackish_copy`, [], { positional: true });
      if (rows.length === 0) break;
      yield rows;
    }
    await session.run('close brackish_copy');
  },

  // Only a superuser may switch a key off, and a deferred one queues every row in the server's memory. So they are dropped.
  async suspend(session, tables) {
    const keys: LiveKey[] = [];
    const undo: string[] = [];
    for (const table of tables) {
      const name = tableSql(table);
      for (const key of await rowsOf<KeyRow>(session, KEYS, [name])) {
        const constraint = `constraint ${quote(key.name)}`;
        await session.run(`alter table ${name} drop ${constraint}`);
        undo.push(`alter table ${name} add ${constraint} ${key.definition}`);
        if (key.comment !== null) undo.push(`comment on ${constraint} on ${name} is ${literal(key.comment)}`);
        const references = { namespace: key.namespace, name: key.parent, columns: key.referenced };
        keys.push({ table, columns: key.columns, references });
      }
      const triggers = await rowsOf<{ trigger: string; state: string }>(
        session,
        `select tgname as trigger, tgenabled as state from pg_catalog.pg_trigger
         where tgrelid = $1::regclass and not tgisinternal and tgenabled <> 'D'`,
        [name],
      );
      for (const { trigger, state } of triggers) {
        await session.run(`alter table ${name} disable trigger ${quote(trigger)}`);
        undo.push(`alter table ${name} ${ENABLE[state]} trigger ${quote(trigger)}`);
      }
    }
    const resume = async (): Promise<void> => {
      for (const sql of undo) await session.run(sql);
    };
    return { keys, resume };
  },

  async lastId(session, table, column) {
    const sequence = await sequenceOf(session, table, column);
    if (sequence === undefined) return 0n;
    const [row] = await rowsOf<{ id: string }>(session, `select ${lastOf(sequence)} as id`);
    return BigInt(row?.id ?? 0);
  },

  async continueAfter(session, table, column, id) {
    const sequence = await sequenceOf(session, table, column);
    if (sequence === undefined) return;
    const [row] = await rowsOf<{ id: string }>(
      session,
      `select greatest(${id}, max(${quote(column)}))::text as id from ${tableSql(table)}
       having greatest(${id}, max(${quote(column)})) > ${lastOf(sequence)}`,
    );
    // setval alone would outlive a rollback. A restart gives the sequence new storage, which a rollback throws away.
    if (row) await session.run(`alter sequence ${sequence} restart; select setval(${literal(sequence)}, ${row.id})`);
  },
};

function lastOf(sequence: string): string {
  return `(select last_value - (not is_called)::int from ${sequence})`;
}

async function sequenceOf(session: CopySession, table: Table, column: string): Promise<string | undefined> {
  const sql = 'select pg_catalog.pg_get_serial_sequence($1, $2) as name';
  const [row] = await rowsOf<{ name: string | null }>(session, sql, [tableSql(table), column]);
  return row?.name ?? undefined;
}
