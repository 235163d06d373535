import { isBrackishError, messageOf, type ErrorCode } from '../../errors.ts';
import type { Failure } from '../failure.ts';
import { lackedFeature } from './versions.ts';

/** The fields of an error that the server sent. */
interface ServerError {
  code: string;
  message: string;
  severity: string;
  detail?: string;
  table?: string;
  column?: string;
  constraint?: string;
  routine?: string;
  /** Added by the platform. */
  serverVersion?: number;
}

/** By SQLSTATE, or else by its class: the first two characters. */
const STATES: Readonly<Record<string, ErrorCode>> = {
  '08': 'CONNECTION_LOST',
  '0A': 'QUERY_INVALID',
  '21': 'QUERY_INVALID',
  '22': 'INVALID_VALUE',
  '23001': 'FOREIGN_KEY_VIOLATION', // `on delete restrict`, from Postgres 18
  '23502': 'NOT_NULL_VIOLATION',
  '23503': 'FOREIGN_KEY_VIOLATION',
  '23505': 'UNIQUE_VIOLATION',
  '23514': 'CHECK_VIOLATION',
  '23P01': 'CHECK_VIOLATION', // an exclusion constraint
  '25': 'QUERY_INVALID',
  '25006': 'READ_ONLY',
  '25P02': 'TRANSACTION_ABORTED',
  '25P03': 'CONNECTION_LOST', // idle_in_transaction_session_timeout
  '25P04': 'CONNECTION_LOST', // transaction_timeout
  '28': 'AUTHENTICATION_FAILED',
  '34': 'QUERY_INVALID',
  '3B': 'QUERY_INVALID',
  '3D000': 'DATABASE_NOT_FOUND',
  '3F000': 'SCHEMA_MISMATCH',
  '40001': 'SERIALIZATION_FAILURE',
  '40P01': 'DEADLOCK',
  '42': 'QUERY_INVALID',
  '42501': 'PERMISSION_DENIED',
  '42701': 'SCHEMA_MISMATCH', // duplicate column
  '42703': 'SCHEMA_MISMATCH', // undefined column
  '42704': 'SCHEMA_MISMATCH', // undefined index, constraint or type
  '42710': 'SCHEMA_MISMATCH', // duplicate constraint, trigger or type
  '42P01': 'SCHEMA_MISMATCH', // undefined table
  '42P06': 'SCHEMA_MISMATCH', // duplicate schema
  '42P07': 'SCHEMA_MISMATCH', // duplicate table or index
  '53100': 'DISK_FULL',
  '53300': 'CONNECTION_FAILED', // too many connections
  '54': 'QUERY_TOO_LARGE',
  '55P03': 'LOCK_TIMEOUT', // lock_timeout or `nowait`
  '57': 'CONNECTION_LOST',
  '57014': 'QUERY_CANCELLED',
  '57P03': 'CONNECTION_FAILED', // starting up or shutting down
  XX001: 'DATABASE_CORRUPT',
  XX002: 'DATABASE_CORRUPT',
};

const SOCKET_CODE = /^(?:E(?:CONN\w+|PIPE|TIMEDOUT|NET\w+|HOST\w+)|ERR_(?:SSL|STREAM|SOCKET)_\w+)$/;
const DRIVER_LOST = /^Connection terminated|is not queryable$|^Query read timeout$/;

/** Reads an error of `pg`. */
export function classify(error: unknown): Failure {
  const reason = messageOf(error);
  if (isBrackishError(error)) return { code: error.code, reason };
  if (!isServerError(error)) {
    const socketFailed = error instanceof Object && 'code' in error && SOCKET_CODE.test(String(error.code));
    return { code: socketFailed || DRIVER_LOST.test(reason) ? 'CONNECTION_LOST' : 'DATABASE_ERROR', reason };
  }
  const lack = lackedFeature(error.code, error.message, error.serverVersion);
  if (lack !== undefined) return { code: 'DATABASE_UNSUPPORTED', reason: lack };
  const failure: Failure = { code: codeOf(error), reason: withoutValues(error) };
  const columns = error.column === undefined ? keyColumns(error) : [error.column];
  if (error.table !== undefined) failure.table = error.table;
  if (error.constraint !== undefined) failure.constraint = error.constraint;
  if (columns !== undefined) failure.columns = columns;
  return failure;
}

/** The SQLSTATE of an error that the server sent. */
export function sqlState(error: unknown): string | undefined {
  return isServerError(error) ? error.code : undefined;
}

function isServerError(error: unknown): error is ServerError {
  return error instanceof Object && 'severity' in error && 'code' in error && typeof error.code === 'string';
}

function codeOf({ code, severity, routine = '', constraint, message }: ServerError): ErrorCode {
  // A value too long for its index. The message may be in any language, so it is no guide.
  if (code === '54000' && (constraint !== undefined || routine.startsWith('index_form_tuple'))) return 'INVALID_VALUE';
  // A value that the server cannot hold or send. An internal error's message is never translated.
  if (code === '54000' && /^(?:enlargeStringInfo|checkStringLen|convertJsonb|byteaout)/.test(routine))
    return 'INVALID_VALUE';
  if (code === 'XX000' && message.startsWith('invalid memory alloc request size')) return 'INVALID_VALUE';
  // An upsert on a deferrable key.
  if (code === '55000' && routine === 'ExecCheckIndexConstraints') return 'QUERY_INVALID';
  // The wrong number of parameters counts as a protocol violation, but the connection lives on.
  if (code === '08P01' && (routine === 'exec_bind_message' || severity === 'ERROR')) return 'QUERY_INVALID';
  return STATES[code] ?? STATES[code.slice(0, 2)] ?? 'DATABASE_ERROR';
}

/** Data exceptions quote the value at fault, and a syntax error may quote a literal. */
function withoutValues({ code, message }: ServerError): string {
  if (code.startsWith('22')) return message.replace(/["«»„“].*["«»“”]/s, '"…"');
  return code === '42601' ? message.replace(/"E?'.*"/is, '"…"') : message;
}

/** The columns in `Key (a, "B")=(1, 2) already exists`. An index on an expression gives none. */
function keyColumns({ code, detail = '' }: ServerError): string[] | undefined {
  if (code !== '23505') return undefined;
  const list = /^[^(]*\(((?:(?:\w+|"(?:[^"]|"")+")(?:, |(?=\))))+)\)=\(/.exec(detail)?.[1];
  return list
    ?.match(/\w+|"(?:[^"]|"")+"/g)
    ?.map((name) => (name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name));
}
