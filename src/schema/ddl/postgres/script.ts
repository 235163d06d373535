import { advanceAfter, advanceAtEnd, mayWrite } from '../../../providers/postgres/migrations-ids.ts';
import { LOCK_KEY } from '../../../providers/postgres/migrations.ts';
import { literal, quote, tableSql } from '../../../providers/postgres/sql-text.ts';
import { type ParsedStatement, controlsTransaction, kindOf, nameAfter } from '../../../sql/statements.ts';
import { ended, unscriptable, type Script, type ScriptStep, type ScriptWriter } from '../script.ts';

/** As on the runner's connections, whatever the server, the role or .psqlrc sets. */
const SETTINGS = [
  "set client_encoding = 'UTF8';",
  'set standard_conforming_strings = on;',
  "set datestyle = 'ISO, MDY';",
  "set timezone = 'UTC';",
  'set extra_float_digits = 3;',
  "set bytea_output = 'hex';",
  'set statement_timeout = 0;',
];

export const postgresScript: ScriptWriter = {
  usage: 'psql <connection> -f <this file>',
  lines: (script) => [
    '\\set ON_ERROR_STOP on',
    '\\set ON_ERROR_ROLLBACK off',
    '\\set AUTOCOMMIT on',
    '\\set QUIET on',
    ...SETTINGS,
    ...script.steps.flatMap((step) => [
      '',
      `\\echo ${literal(step.title).replace(/^ E/, '')}`,
      ...linesOf(script, step),
    ]),
  ],
};

function linesOf(script: Script, step: ScriptStep): string[] {
  refuseFaults(step);
  const { statements } = step;
  const unseen = step.transactional ? undefined : script.schema.tables;
  const work = [
    ...checkHistory(script, step),
    ...statements.flatMap((statement, i) => {
      const advance = insertsAlike(statement, statements[i + 1]) ? undefined : advanceAfter(statement, unseen);
      return [...dropUnfinishedIndex(statement), ended(statement), ...(advance === undefined ? [] : [`${advance};`])];
    }),
    ...(statements.some(mayWrite) ? [`${advanceAtEnd(unseen)};`] : []),
    `${step.record};`,
  ];
  const lines = step.transactional
    ? [
        waitFor('pg_try_advisory_xact_lock'),
        'begin isolation level read committed;',
        // All of a table's users queue behind DDL that waits for it.
        "set local lock_timeout = '5s';",
        `do $$ begin perform pg_advisory_xact_lock(${LOCK_KEY}); end $$;`,
        ...work,
        'commit;',
      ]
    : [waitFor('pg_try_advisory_lock'), ...work, `do $$ begin perform pg_advisory_unlock(${LOCK_KEY}); end $$;`];
  // The runner gives each migration a new connection.
  const leavesState = step.statements.some(
    ({ words }) =>
      (words[0] === 'set' && words[1] !== 'local') ||
      ['set_config', 'temp', 'temporary'].some((w) => words.includes(w)),
  );
  return leavesState ? [...lines, 'discard all;', ...SETTINGS] : lines;
}

/** Inserts into the same columns either all give ids or none does, so the sequence need move only after the last. */
function insertsAlike(statement: ParsedStatement, next: ParsedStatement | undefined): boolean {
  const head = ({ words }: ParsedStatement): string => words.slice(0, words.indexOf('values') + 1).join(' ');
  if (next?.words[0] !== 'insert' || next.words.includes('default') || next.words.includes('nextval')) return false;
  return head(next) !== '' && head(next) === head(statement);
}

/** It polls and commits, since a waiting statement holds a snapshot that the holder's concurrent index would wait for. */
function waitFor(tryLock: string): string {
  return `do $$ begin while not ${tryLock}(${LOCK_KEY}) loop perform pg_sleep(0.2); commit; end loop; end $$;`;
}

/** It asks before it creates, since even `if not exists` needs the right to create. */
function checkHistory({ history, createHistory }: Script, { guards }: ScriptStep): string[] {
  const { namespace } = history;
  return [
    'do $brackish$ begin',
    `  if to_regclass(${literal(tableSql(history))}) is null then`,
    ...(namespace === undefined
      ? []
      : [
          `    if to_regnamespace(${literal(quote(namespace))}) is null then create schema ${quote(namespace)}; end if;`,
        ]),
    `    ${createHistory};`,
    '  end if;',
    ...guards.flatMap(({ condition, message }) => [
      `  if (${condition}) then`,
      `    raise exception using message = ${literal(message)};`,
      '  end if;',
    ]),
    'end $brackish$;',
  ];
}

/** A `create index concurrently` that failed leaves an invalid index, which `if not exists` would take for done. */
function dropUnfinishedIndex(statement: ParsedStatement): string[] {
  const { tokens, words } = statement;
  if (kindOf(statement) !== 'create index' || !words.includes('concurrently')) return [];
  const start = words.indexOf('on') + (words[words.indexOf('on') + 1] === 'only' ? 2 : 1);
  const table = tokens.slice(start, words[start + 1] === '.' ? start + 3 : start + 1).join('');
  return [
    "select 'drop index concurrently ' || c.oid::regclass from pg_catalog.pg_index i",
    '  join pg_catalog.pg_class c on c.oid = i.indexrelid where not i.indisvalid',
    `  and c.relname = ${literal(nameAfter(statement, 'index') ?? '')} and i.indrelid = to_regclass(${literal(table)}) \\gexec`,
  ];
}

function refuseFaults({ name, statements }: ScriptStep): void {
  if (statements.some(({ words }) => words.includes('\\') || (words[0] === 'copy' && words.includes('stdin')))) {
    throw unscriptable(name, 'psql would not read all of it as SQL', 'Remove the stray backslash or "copy from stdin"');
  }
  const last = statements.findLast(controlsTransaction);
  if (last && ['begin', 'start'].includes(kindOf(last))) {
    throw unscriptable(name, 'it begins a transaction and never ends it', 'Add a "commit"');
  }
}
