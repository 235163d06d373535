import { parseConnectionString, PostgresConnectionString } from '../../src/connection-string/index.ts';
import { BrackishError } from '../../src/errors.ts';

export const SEEDED = { seed: 20_250_101, numRuns: 1000 };

export function parsePostgres(text: string): PostgresConnectionString {
  const connection = parseConnectionString(text);
  if (!(connection instanceof PostgresConnectionString)) throw new Error(`Parsed as SQLite: ${text}`);
  return connection;
}

/** Every field that is set, with the secrets that `toEqual` cannot see. */
export function fieldsOf(connection: ReturnType<typeof parseConnectionString>): Record<string, unknown> {
  const fields: Record<string, unknown> = Object.fromEntries(Object.entries(connection));
  delete fields['provider'];
  if (connection.provider === 'sqlite') return fields;
  return { ...fields, password: connection.password, sslPassword: connection.sslPassword };
}

/** The result of `action`, or its refusal. Any other error fails the test. */
export function attempt<T>(action: () => T): T | BrackishError {
  try {
    return action();
  } catch (error) {
    if (error instanceof BrackishError && error.code === 'CONNECTION_STRING_INVALID') return error;
    throw error;
  }
}

/** The message with which text, or an action, is refused. */
export function refusal(subject: string | (() => unknown)): string {
  const result = attempt(typeof subject === 'string' ? () => parseConnectionString(subject) : subject);
  if (result instanceof BrackishError) return result.message;
  throw new Error(`Expected a refusal but got ${JSON.stringify(result)}`);
}
