import { type Declaration, declarationIn } from '../../../providers/sqlite/migrations/branches.ts';
import { fold } from '../../../providers/sqlite/migrations/catalog.ts';
import {
  type Departure,
  hasCopy,
  isRebuild,
  Lineage,
  renamedTo,
} from '../../../providers/sqlite/migrations/lineage.ts';
import { literal, quote } from '../../../providers/sqlite/sql-text.ts';
import { type ParsedStatement, controlsTransaction, kindOf, nameAfter, tableOf } from '../../../sql/statements.ts';
import { ended, unscriptable, type Script, type ScriptStep, type ScriptWriter } from '../script.ts';
import { undoneChanges } from './script-branches.ts';
import * as checks from './script-checks.ts';
import * as fullText from './script-full-text.ts';

const LOCK_TIMEOUT_MS = 15 * 60_000;

export const sqliteScript: ScriptWriter = {
  usage: 'sqlite3 <database> < <this file>',
  lines: (script) => [
    '.bail on',
    `.timeout ${LOCK_TIMEOUT_MS}`,
    'pragma synchronous = full;',
    ...checks.SCRATCH_TABLES,
    ...script.steps.flatMap((step) => ['', `select ${literal(step.title)};`, ...linesOf(script, step)]),
  ],
};

function linesOf({ createHistory }: Script, step: ScriptStep): string[] {
  refuseFaults(step);
  // The transaction is SQLite's only lock, so even a migration that asks for none gets one.
  const afterCommit = step.transactional ? [] : step.statements.filter(needsNoTransaction);
  const statements = step.statements.filter((one) => !afterCommit.includes(one) && !controlsTransaction(one));
  const keepsKeysOn = statements.every(isSafeWithKeysOn);
  const lineage = new Lineage();
  const moves = statements.map((statement) => lineage.see(statement));
  const rebuilt = new Set(moves.flatMap(({ frees }) => (frees && isRebuild(frees) ? frees.name : [])));
  const mustKeep = step.mustKeep?.tables.filter(({ name }) => rebuilt.has(fold(name))) ?? [];
  const mayBreakDependents = statements.some((one) =>
    /^(alter table|drop table|\w+ view|create trigger)$/.test(kindOf(one)),
  );
  return [
    // Inside a transaction SQLite would ignore this.
    `pragma foreign_keys = ${keepsKeysOn ? 'on' : 'off'};`,
    'begin immediate;',
    `${createHistory.replace(/^create table/, '$& if not exists')};`,
    ...checks.stopFor(
      ...step.guards.map(({ condition, message }) => `select ${literal(message)}\n  where ${condition}`),
    ),
    ...(keepsKeysOn ? ['pragma defer_foreign_keys = on;', ...statements.map(ended)] : supervised(statements, moves)),
    ...(rebuilt.size > 0 ? checks.RAISE_COUNTERS : []),
    ...(mayBreakDependents ? checks.COMPILE_DEPENDENTS : []),
    ...checks.stopFor(
      ...checks.brokenKeys(statements.every(onlyAdds) ? statements.flatMap((one) => tableOf(one) ?? []) : undefined),
      ...(rebuilt.size > 0 ? [checks.LOST_ATTACHMENTS] : []),
      ...(rebuilt.size > 0 || statements.some(dropsColumn) ? [checks.STRANDED_TRIGGERS] : []),
      ...[...rebuilt].map(fullText.afterRebuild),
      ...mustKeep.map(checks.lostColumns),
    ),
    `${step.record};`,
    'commit;',
    'delete from temp.brackish_had; pragma legacy_alter_table = off; pragma ignore_check_constraints = off;',
    ...afterCommit.map(ended),
  ];
}

/** With the keys off: each statement, among what must go before and after it. */
function supervised(
  statements: readonly ParsedStatement[],
  moves: readonly { frees?: Departure; takes?: Departure }[],
): string[] {
  let [cascades, isLegacy, hasRebuilt] = [true, false, false];
  let declaration: Declaration | undefined;
  return statements.flatMap((statement, i) => {
    declaration = declarationIn(statement) ?? declaration;
    const [kind, sql] = [kindOf(statement), ended(statement)];
    cascades = pragmaValue(statement, 'foreign_keys') ?? cascades;
    isLegacy = pragmaValue(statement, 'legacy_alter_table') ?? isLegacy;

    const { frees, takes } = moves[i] ?? {};
    const leaving = frees?.name;
    if (frees && isRebuild(frees)) {
      hasRebuilt = true;
      const undone = declaration ? [undoneChanges(frees.name, declaration, statements.slice(i))] : [];
      declaration = undefined;
      return [
        ...checks.stopFor(fullText.readersOf(frees.name), ...undone),
        fullText.noteKey(frees.name),
        ...checks.remember(frees.name),
        sql,
      ];
    }
    if (takes && renamedTo(statement) !== undefined && hasCopy(takes) && hasRebuilt) {
      // A view that names the missing table fails a rename, unless it is done the old way, which leaves keys behind.
      const asItIs = isLegacy || statements.some((other) => refersTo(other, leaving));
      const rename = asItIs ? [sql] : ['pragma legacy_alter_table = on;', sql, 'pragma legacy_alter_table = off;'];
      return [...rename, ...checks.RAISE_COUNTERS];
    }
    if (hasRebuilt && (kind === 'drop index' || kind === 'drop trigger')) {
      // It may have vanished with its table.
      const type = kind.slice('drop '.length);
      const name = nameAfter(statement, type) ?? '';
      return [checks.forget(type, name), `drop ${type} if exists ${quote(name)};`];
    }
    if (kind === 'drop table' || (kind === 'alter table' && !statement.words.includes('add'))) {
      const table = tableOf(statement) ?? '';
      const column = frees
        ? undefined
        : (nameAfter(statement, 'column') ?? nameAfter(statement, 'drop') ?? nameAfter(statement, 'rename'));
      const readers = frees || kind === 'alter table' ? checks.stopFor(fullText.readersOf(table, column)) : [];
      return [...readers, ...(dropsColumn(statement) ? [checks.rememberColumns(table)] : []), sql];
    }
    if (!cascades || !mayCascade(statement)) return [sql];
    const [table, columns] = [tableOf(statement), assignedColumns(statement)];
    const ofKeys = table !== undefined && columns.length > 0 ? [checks.cascadingUpdate(table, columns)] : [];
    return [sql, ...checks.stopFor(checks.SKIPPED_CASCADES, ...ofKeys)];
  });
}

/** SQLite then cascades by itself. But dropping or replacing a parent would delete children that the runner keeps. */
function isSafeWithKeysOn(statement: ParsedStatement): boolean {
  const { words } = statement;
  const replaces = words.some((word, i) => word === 'replace' && words[i + 1] !== '(');
  return !replaces && !/^(pragma|\w+ table)$/.test(kindOf(statement));
}

/** Such a statement cannot break the keys of any table but its own. */
function onlyAdds(statement: ParsedStatement): boolean {
  const kind = kindOf(statement);
  return kind.startsWith('create ') || (kind === 'alter table' && statement.words.includes('add'));
}

function dropsColumn(statement: ParsedStatement): boolean {
  return kindOf(statement) === 'alter table' && statement.words.includes('drop');
}

function mayCascade(statement: ParsedStatement): boolean {
  if (tableOf(statement) === 'sqlite_sequence') return false;
  const kind = kindOf(statement);
  return ['update', 'delete', 'with'].includes(kind) || (kind === 'insert' && statement.words.includes('update'));
}

/** The columns that a `set` clause gives values to. */
function assignedColumns(statement: ParsedStatement): string[] {
  const { tokens, words } = statement;
  return words.flatMap((word, at) =>
    (word === 'set' || word === ',') && words[at + 2] === '=' && words.slice(0, at + 1).includes('set')
      ? (nameAfter({ sql: '', tokens: tokens.slice(at), words: words.slice(at) }, word) ?? [])
      : [],
  );
}

function refersTo({ tokens, words }: ParsedStatement, table: string | undefined): boolean {
  return words.some(
    (word, at) => word === 'references' && fold(tokens[at + 1] ?? '').replace(/^\W|\W$/g, '') === table,
  );
}

function pragmaValue(statement: ParsedStatement, pragma: string): boolean | undefined {
  if (kindOf(statement) !== 'pragma' || nameAfter(statement, 'pragma') !== pragma) return undefined;
  const value = nameAfter(statement, '=') ?? nameAfter(statement, '(');
  return value === undefined ? undefined : ['on', '1', 'true', 'yes'].includes(fold(value));
}

function needsNoTransaction(statement: ParsedStatement): boolean {
  const kind = kindOf(statement);
  const pragma = kind === 'pragma' ? nameAfter(statement, 'pragma') : undefined;
  return kind === 'vacuum' || pragma === 'journal_mode' || pragma === 'wal_checkpoint';
}

function refuseFaults({ name, statements }: ScriptStep): void {
  if (statements.some((one) => controlsTransaction(one) && kindOf(one) === 'rollback')) {
    throw unscriptable(name, 'on SQLite a migration cannot run "rollback"', 'Use a savepoint');
  }
  if (statements.some(({ tokens }) => tokens.some((token) => token.includes('\r\n')))) {
    throw unscriptable(name, 'it has text with a Windows line ending, which sqlite3 would change as it reads it');
  }
  if (statements.some(({ words }) => words[0] === '.' || words[0] === '#')) {
    throw unscriptable(name, 'sqlite3 would not read all of it as SQL', 'Remove the line that starts with "." or "#"');
  }
}
