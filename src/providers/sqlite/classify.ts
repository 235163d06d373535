import { isBrackishError, messageOf, type ErrorCode } from '../../errors.ts';
import type { Failure } from '../failure.ts';

/** The second wording is that of SQLite 3.54 and later, which `op-sqlite` ships. */
export const TRIGGERS_TOO_DEEP = /too many levels of trigger recursion|triggers nested too deep/;

// A driver may put words of its own before SQLite's, so no pattern is anchored.
const MESSAGES: readonly (readonly [ErrorCode, RegExp])[] = [
  ['UNIQUE_VIOLATION', /UNIQUE constraint failed/],
  ['FOREIGN_KEY_VIOLATION', /FOREIGN KEY constraint failed/],
  ['NOT_NULL_VIOLATION', /NOT NULL constraint failed/],
  ['CHECK_VIOLATION', /CHECK constraint failed/],
  ['LOCK_TIMEOUT', /database (?:table |schema )?is locked|locking protocol/],
  ['READ_ONLY', /attempt to write a readonly database/],
  ['DISK_FULL', /database or disk is full/],
  ['NOT_A_DATABASE', /file is (?:encrypted or is )?not a database/],
  ['DATABASE_CORRUPT', /database disk image is malformed|malformed database schema/],
  ['CONNECTION_FAILED', /unable to open database file/],
  ['PERMISSION_DENIED', /access permission denied|not authorized|authorization denied/],
  ['QUERY_CANCELLED', /\binterrupted$/],
  ['SCHEMA_MISMATCH', /no such (?:table|column|index|view|trigger)|duplicate column name|foreign key mismatch/],
  ['SCHEMA_MISMATCH', /(?:table|index|view|trigger) .+ (?:has no column named|already exists)|there is already an/],
  ['INVALID_VALUE', /datatype mismatch|string or blob too big|integer overflow|malformed JSON|cannot store \w+ value/],
  [
    'INVALID_VALUE',
    /JSON cannot hold BLOB|JSON nested too deep|ESCAPE expression must be|buffer, or bigint is too big/,
  ],
  ['QUERY_TOO_LARGE', /too many (?:SQL variables|terms|columns|arguments|FROM clause)|Expression tree is too large/],
  ['QUERY_TOO_LARGE', /parser stack overflow|Recursion limit|statement too long|at most \d+ tables in a join/],
  ['QUERY_TOO_LARGE', /LIKE or GLOB pattern too complex/],
  ['QUERY_TOO_LARGE', TRIGGERS_TOO_DEEP],
  ['QUERY_INVALID', /(?:near ".*": )?syntax error|incomplete input|unrecognized token|ambiguous column name/s],
  ['QUERY_INVALID', /no such (?:function|collation|savepoint|window|module)|wrong number of arguments|misuse of/],
  ['QUERY_INVALID', /\d+ values for \d+ columns|table .+ has \d+ columns but|sub-select returns \d+ columns/],
  ['QUERY_INVALID', /ON CONFLICT clause does not match|\w+ (?:ORDER|GROUP) BY term|row value misused/],
  ['QUERY_INVALID', /all VALUES must have|SELECTs to the left and right|aggregate functions are not allowed/],
  ['QUERY_INVALID', /cannot (?:INSERT into|UPDATE) generated column|cannot modify .+ because it is a view/],
  ['QUERY_INVALID', /bad JSON path|JSON path error|HAVING clause on a non-aggregate|no tables specified/],
  ['QUERY_INVALID', /Too (?:few|many) parameter values|Missing named parameter|column index out of range/],
  ['QUERY_INVALID', /The supplied SQL string contains/],
];

/** For a message that no pattern knows, when the driver gives a result code. */
const RESULT_CODES: Readonly<Record<string, ErrorCode>> = {
  SQLITE_ERROR: 'QUERY_INVALID',
  SQLITE_BUSY: 'LOCK_TIMEOUT',
  SQLITE_LOCKED: 'LOCK_TIMEOUT',
  SQLITE_CORRUPT: 'DATABASE_CORRUPT',
  SQLITE_TOOBIG: 'INVALID_VALUE',
};

const RESULT_NUMBERS: Readonly<Record<number, string>> = {
  1: 'SQLITE_ERROR',
  5: 'SQLITE_BUSY',
  6: 'SQLITE_LOCKED',
  11: 'SQLITE_CORRUPT',
  18: 'SQLITE_TOOBIG',
};

const OP_SQLITE = /\[op-sqlite\] [^:]*: (.*) \(code (\d+), extended code \d+\)$/s;
// On iOS the place in the Swift source may follow.
const EXPO_SQLITE = /(?:^|: )Error code (\d+): (.*?)(?: \(at \S+\.swift:\d+\))?$/s;

/** Reads an error of any SQLite driver. */
export function classify(error: unknown): Failure {
  if (isBrackishError(error)) return { code: error.code, reason: error.message };

  const { message, resultCode } = unwrap(error);
  const known = firstKnownPhrase(message);
  const code = known?.code ?? RESULT_CODES[resultCode] ?? 'DATABASE_ERROR';
  const reason = message.slice(known?.index);
  if (code === 'QUERY_INVALID') return { code, reason: withoutLiterals(reason) };
  return { code, reason, ...subjectOf(code, reason) };
}

/** SQLite's own words and its result code, without what the driver put around them. */
function unwrap(error: unknown): { message: string; resultCode: string } {
  const text = messageOf(error);
  const [op, expo] = [OP_SQLITE.exec(text), EXPO_SQLITE.exec(text)];
  const [message = text, number] = op ? [op[1], op[2]] : [expo?.[2], expo?.[1]];
  const named = error instanceof Object && 'code' in error ? String(error.code).split('_', 2).join('_') : '';
  return { message, resultCode: RESULT_NUMBERS[Number(number) & 0xff] ?? named };
}

/** The earliest phrase is SQLite's own; a later one is part of a name or a value that it quotes. */
function firstKnownPhrase(message: string): { code: ErrorCode; index: number } | undefined {
  return MESSAGES.map(([code, pattern]) => ({ code, index: message.search(pattern) }))
    .filter(({ index }) => index >= 0)
    .sort((a, b) => a.index - b.index)[0];
}

function subjectOf(code: ErrorCode, reason: string): Partial<Failure> {
  const subject = /^[A-Z ]+ constraint failed: (.+)$/s.exec(reason)?.[1];
  if (subject === undefined) return {};
  if (code === 'CHECK_VIOLATION') return { constraint: subject };
  const index = /^index '(.*)'$/s.exec(subject)?.[1];
  return index === undefined ? { columnList: subject } : { constraint: index.replaceAll("''", "'") };
}

function withoutLiterals(reason: string): string {
  return reason.replace(/"x?'.*"/is, '"…"');
}
