import type { TableName } from '../model/schema.ts';
import type { Syntax } from './scanner.ts';
import { controlsTransaction, splitStatements, type ParsedStatement } from './statements.ts';
import { writeOf, writesOf, type Name, type Write } from './tables.ts';

/** What a text of SQL does. Whoever builds a statement says so. Only SQL that a user wrote goes through `factsOf`. */
export interface Facts {
  /** The first word, in lower case. */
  readonly verb: string;
  /** A `read` or a `write` can take bound values. A `command` is anything else, such as DDL. */
  readonly kind: 'read' | 'write' | 'command';
  readonly writes: readonly Write[];
  /** The tables that a query reads, or nothing if it holds SQL that a user wrote. Only a watch asks. */
  readonly reads?: () => readonly Name[] | undefined;
  /** Whether a count of no rows shows that it changed nothing. */
  readonly isCounted?: boolean;
  /** Its statements, unless it is exactly one. */
  readonly parts?: readonly string[] | undefined;
  /** Set if it begins or ends a transaction: `whole` if it ends each that it begins, and no other. */
  readonly control?: 'whole' | 'partial' | undefined;
  /** Whether it may fail, or mean something else, inside a transaction. */
  readonly standsAlone?: boolean;
  /** Set if it changes how long statements may take: for how long that holds. */
  readonly setsTimeout?: 'transaction' | 'session' | undefined;
}

export const READ: Facts = { verb: 'select', kind: 'read', writes: [] };
/** What `ColumnDialect.advanceIds` gives. */
export const ADVANCE_IDS: Facts = { verb: 'insert', kind: 'command', writes: [] };

export function reading(reads: Facts['reads']): Facts {
  return { verb: 'select', kind: 'read', writes: [], reads };
}

/** One statement that changes rows of one table, and counts them. An insert that may update counts as an `update`. */
export function writing(verb: 'insert' | 'update' | 'delete', table: TableName, effect: Write['verb'] = verb): Facts {
  return { verb, kind: 'write', writes: [writeOf(effect, table)], isCounted: true };
}

/** One statement that changes no row of a model's tables. */
export function command(verb: string): Facts {
  return { verb, kind: 'command', writes: [] };
}

const READING = ['select', 'with', 'values', 'table', 'explain'];
const COUNTED = ['insert', 'update', 'delete', 'replace', 'merge'];

export function factsOf(sql: string, syntax: Syntax): Facts {
  const statements = splitStatements(sql, syntax);
  const verbs = statements.map(({ words }) => words.find((word) => word !== '(') ?? '');
  const [verb = ''] = verbs;
  const writes = statements.flatMap(writesOf);
  const isData = verbs.length > 0 && verbs.every((word) => READING.includes(word) || COUNTED.includes(word));
  const isOne = statements.length === 1;
  return {
    verb,
    kind: !isData ? 'command' : writes.length > 0 ? 'write' : 'read',
    writes,
    isCounted: isOne && COUNTED.includes(verb),
    parts: isOne && statements[0]?.sql.length === sql.length ? undefined : statements.map((part) => part.sql),
    control: statements.some(controlsTransaction) ? controlOf(statements) : undefined,
    standsAlone: statements.some(({ words, isUnclosed }) => isUnclosed || syntax.standsAlone(words)),
    setsTimeout: timeoutScopeOf(statements),
  };
}

function controlOf(statements: readonly ParsedStatement[]): 'whole' | 'partial' {
  let isOpen = false;
  for (const { words } of statements.filter(controlsTransaction)) {
    const begins = words[0] === 'begin' || words[0] === 'start';
    if (begins === isOpen) return 'partial';
    isOpen = begins || (words.includes('chain') && !words.includes('no'));
  }
  return isOpen ? 'partial' : 'whole';
}

function timeoutScopeOf(statements: readonly ParsedStatement[]): Facts['setsTimeout'] {
  const setting = statements.filter(
    ({ words }) =>
      (words[0] === 'set' || words.includes('set_config')) &&
      words.some((word) => /^['"]?statement_timeout/i.test(word)),
  );
  if (setting.length === 0) return undefined;
  return setting.every(({ words }) => words[1] === 'local' || words.includes('true')) ? 'transaction' : 'session';
}
