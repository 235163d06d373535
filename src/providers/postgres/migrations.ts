import { BrackishError } from '../../errors.ts';
import { type ParsedStatement, controlsTransaction, kindOf, nameAfter } from '../../sql/statements.ts';
import type { MigrationDialect, Session } from '../migration-dialect.ts';
import { advanceAfter, advanceAtEnd, mayWrite } from './migrations-ids.ts';
import { literal } from './sql-text.ts';

/**
 * The bytes of "brackish". Every version must use this key. It is one for the whole database, since models that share
 * a database also share its schemas and extensions.
 */
export const LOCK_KEY = '7093839442693682024';

// Without this a server notices that its client has died only when the statement ends, and keeps the lock until then.
// Servers on Windows, and those before version 14, refuse the setting.
const WATCH_CLIENT = `do $$ begin
  perform set_config('client_connection_check_interval', '1000', true);
exception when others then null;
end $$`;

export const migrations: MigrationDialect = {
  now: `to_char(clock_timestamp() at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`,
  alwaysTransactional: false,
  reusesConnection: false,

  async hasTable(session, { name, namespace }) {
    // Not to_regclass, whose cache can still miss a table that the lock's last holder has just committed.
    const { rows } = await session.run(
      `select 1 from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
       where c.relname = ${literal(name)}
         and n.nspname = ${namespace === undefined ? 'any (current_schemas(false))' : literal(namespace)}`,
    );
    return rows.length > 0;
  },

  async createNamespace(session, { namespace }) {
    if (namespace === undefined) return;
    // Even `if not exists` needs the right to create schemas, which the owner of a ready-made one may lack.
    const { rows } = await session.run(
      'select quote_ident($1::text) as name where not exists (select from pg_catalog.pg_namespace where nspname = $1::text)',
      [namespace],
    );
    for (const { name } of rows) await session.run(`create schema ${String(name)}`);
  },

  prepare: (connection, transactional) =>
    Promise.resolve(async () => {
      if (!transactional) await connection.run(`select pg_advisory_unlock(${LOCK_KEY})`);
    }),

  async tryLock(session, transactional) {
    // A transaction's lock leaves nothing behind on a pooler's shared connection.
    const lock = transactional ? 'pg_try_advisory_xact_lock' : 'pg_try_advisory_lock';
    const { rows } = await session.run(`select 1 where ${lock}(${LOCK_KEY})`);
    return rows.length > 0;
  },

  async supervise(session, { asksForTransaction, isShared, timeoutMs, model }) {
    // A limit that suits queries would stop a long migration at every start. In a transaction lock_timeout stays, since
    // all of a table's users queue behind DDL that waits; a concurrent index blocks none while it waits for them.
    if (asksForTransaction) await session.run(`set local statement_timeout = 0; ${WATCH_CLIENT}`);
    else if (!isShared) await session.run(`set statement_timeout = 0; set lock_timeout = ${Math.max(timeoutMs, 1)}`);
    let [inOwnTransaction, hasWritten] = [false, false];
    const unseen = asksForTransaction ? undefined : (model?.schema.tables ?? []);
    return {
      async run(on, statement, parameters) {
        if (!asksForTransaction) await dropUnfinishedIndex(on, statement);
        if (controlsTransaction(statement)) inOwnTransaction = ['begin', 'start'].includes(kindOf(statement));
        const result = await on.run(statement.sql, parameters);
        const advance = advanceAfter(statement, unseen);
        if (advance !== undefined) await on.run(advance);
        hasWritten ||= mayWrite(statement);
        return result;
      },
      async finish(on): Promise<void> {
        // The history row would join that transaction, and be rolled back with it unseen.
        if (inOwnTransaction) {
          throw new BrackishError('MIGRATION_INVALID', 'It begins a transaction and never ends it. Add a "commit"');
        }
        if (hasWritten) await on.run(advanceAtEnd(unseen));
      },
      afterCommit: [],
    };
  },

  withRealNames: (text) => text,
};

/** A `create index concurrently` that failed leaves an invalid index, which `if not exists` would take for done. */
async function dropUnfinishedIndex(session: Session, statement: ParsedStatement): Promise<void> {
  if (kindOf(statement) !== 'create index' || !statement.words.includes('concurrently')) return;
  const { tokens, words } = statement;
  const start = words.indexOf('on') + (words[words.indexOf('on') + 1] === 'only' ? 2 : 1);
  const table = tokens.slice(start, words[start + 1] === '.' ? start + 3 : start + 1).join('');
  const { rows } = await session.run(
    `select c.oid::regclass::text as name from pg_catalog.pg_index i join pg_catalog.pg_class c on c.oid = i.indexrelid
     where not i.indisvalid and c.relname = $1 and i.indrelid = to_regclass($2)`,
    [nameAfter(statement, 'index') ?? null, table],
  );
  for (const { name } of rows) await session.run(`drop index concurrently ${String(name)}`);
}
