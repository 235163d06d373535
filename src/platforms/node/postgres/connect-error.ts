import { BrackishError, isBrackishError, messageOf, type CodedError } from '../../../errors.ts';
import { classify, sqlState } from '../../../providers/postgres/classify.ts';

/** One try at connecting that failed. */
export interface Attempt {
  readonly address: string;
  readonly error: unknown;
}

/** A server that works, but is not of the kind that `target_session_attrs` asks for. */
export class WrongKindOfServer extends Error {}

const UNREACHABLE = /\b(?:ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(?:HOST|NET)UNREACH|EADDRNOTAVAIL|ETIMEDOUT|ENOENT)\b/;
const TIMED_OUT = /timeout expired/;

/** Nothing answered, so another way of encrypting would not help. */
export function isUnreachable(error: unknown): boolean {
  return sqlState(error) === undefined && (UNREACHABLE.test(reasonOf(error)) || TIMED_OUT.test(reasonOf(error)));
}

/** The server is down, starting, full or not yet promoted. A certificate or a setting that is wrong will stay so. */
export function mayPass(error: unknown): boolean {
  const state = sqlState(error);
  if (state !== undefined) return /^(57P0[123]|53300|08)/.test(state);
  return (
    error instanceof WrongKindOfServer ||
    isUnreachable(error) ||
    /ECONNRESET|EPIPE|terminated|disconnected/.test(reasonOf(error))
  );
}

export function lacksTls(error: unknown): boolean {
  return messageOf(error) === 'The server does not support SSL connections';
}

/** The server has given its answer, and as in libpq no later host is tried. */
export function isRefusal(error: unknown): boolean {
  return isBrackishError(error) || (sqlState(error) !== undefined && sqlState(error) !== '57P03');
}

/** One error for all the tries, with the code and the mend of the last. */
export function connectError(attempts: readonly Attempt[]): CodedError {
  const cause = attempts.at(-1)?.error;
  if (isBrackishError(cause)) return cause;
  const { code } = classify(cause);
  const kept = code === 'AUTHENTICATION_FAILED' || code === 'DATABASE_NOT_FOUND' || code === 'PERMISSION_DENIED';
  const reasons = new Set(attempts.map(({ address, error }) => `at ${address}: ${reasonOf(error)}`));
  return new BrackishError(
    kept ? code : 'CONNECTION_FAILED',
    `Cannot connect to PostgreSQL ${[...reasons].join('; ')}. ${mendOf(cause)}.`,
    { cause },
  );
}

function reasonOf(error: unknown): string {
  // A name with several addresses fails with an error for each, and no message of its own.
  return error instanceof AggregateError ? error.errors.map(messageOf).join(', ') : messageOf(error);
}

const MENDS: Readonly<Record<string, string>> = {
  '28P01': 'Check the user name and the password',
  '28000': "Check the user name, and that the server's pg_hba.conf admits it from here with this sslmode",
  '3D000': 'Check the name of the database, or create it',
  '42501': 'Grant this role the right to connect to the database',
  '53300': "Lower max_pool_size, close other clients, or raise the server's max_connections",
  '57P03': 'Try again when the server is ready',
};

function mendOf(error: unknown): string {
  const state = sqlState(error);
  const reason = reasonOf(error);
  if (state !== undefined) return MENDS[state] ?? "Check the connection string's settings, and the server's log";
  if (error instanceof WrongKindOfServer) return 'List a host of that kind, or change target_session_attrs';
  if (lacksTls(error)) return 'Turn on TLS on the server, or use sslmode=prefer if the network is trusted';
  if (/ENOTFOUND|EAI_AGAIN/.test(reason)) return 'Check the host name and the network';
  if (TIMED_OUT.test(reason)) return 'Check the host, the port and any firewall, or raise connect_timeout';
  if (/certificate|altnames|\bCRL\b/i.test(reason)) {
    return "Name the server's authority with sslrootcert, and use a host name that its certificate lists";
  }
  return 'Check that the server is running, and that the host and the port are right';
}
