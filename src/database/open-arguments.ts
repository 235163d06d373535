import {
  parseConnectionString,
  PostgresConnectionString,
  SqliteConnectionString,
  type ConnectionString,
} from '../connection-string/index.ts';
import { typeOf } from '../connection-string/syntax/invalid.ts';
import { BrackishError } from '../errors.ts';
import { isModel, type Model } from '../mapping/mapping.ts';
import { settingsOf } from '../migrations/options.ts';
import { checkOrmOptions } from '../orm/orm-options.ts';
import type { OpenOptions } from './database.ts';
import { checkStartFrom } from './file-arguments.ts';

/** Checks what `open` was given, before connecting, so that a fault leaves no new file or database behind. */
export function checkOpenArguments(
  model: Model,
  connection: string | ConnectionString,
  options: OpenOptions,
): ConnectionString {
  if (!isModel(model)) {
    throw invalid(
      `The first argument of open() is ${typeOf(model)}, not a model. Call open(defineModel({ entities }), connection)`,
    );
  }
  const target = toConnectionString(connection);
  checkOptions(options);
  checkOrmOptions(options.orm);
  settingsOf(options);
  checkStartFrom(options.startFrom, target);
  return target;
}

/** Reads what `open` was given as its connection. */
export function toConnectionString(connection: string | ConnectionString): ConnectionString {
  return connection instanceof PostgresConnectionString || connection instanceof SqliteConnectionString
    ? connection
    : parseConnectionString(connection);
}

/** The most that Postgres, SQLite and timers take. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** Checks the options that the pools use, for callers with no type checker. No message shows a value. */
export function checkOptions(options: unknown): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalid(`The options of open() are ${typeOf(options)}. Pass an object, such as { migrate: 'verify' }`);
  }
  const { key, password, createDatabase, notify, onQuery, queryValues, lockTimeoutMs, waitForServerMs, replicas } =
    options as Record<string, unknown>;
  for (const [name, value] of Object.entries({ key, password })) {
    if (value === undefined || typeof value === 'string' || typeof value === 'function') continue;
    throw invalid(`The ${name} option is ${typeOf(value)}. Pass text, or a function that returns it`);
  }
  if (onQuery !== undefined && typeof onQuery !== 'function')
    throw invalid(`The onQuery option is ${typeOf(onQuery)}. Pass a function`);
  for (const [name, value] of Object.entries({ createDatabase, notify, queryValues })) {
    if (value === undefined || typeof value === 'boolean') continue;
    throw invalid(`The ${name} option is ${typeOf(value)}. Pass true or false`);
  }
  if (replicas !== undefined && !Array.isArray(replicas))
    throw invalid(`The replicas option is ${typeOf(replicas)}. Pass a list of connection strings`);
  if (waitForServerMs !== undefined && waitForServerMs !== 0 && !isTimeout(waitForServerMs)) {
    throw invalid(`The waitForServerMs option is not valid. Pass a whole number from 0 to ${MAX_TIMEOUT_MS}`);
  }
  if (lockTimeoutMs !== undefined && !isTimeout(lockTimeoutMs)) {
    throw invalid(`The lockTimeoutMs option is not valid. Pass a whole number from 1 to ${MAX_TIMEOUT_MS}`);
  }
}

// Zero is refused because it means "never wait" to SQLite and "wait for ever" to Postgres.
function isTimeout(value: unknown): boolean {
  return typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= MAX_TIMEOUT_MS;
}

function invalid(message: string): BrackishError {
  return new BrackishError('INVALID_ARGUMENT', `${message}.`);
}
