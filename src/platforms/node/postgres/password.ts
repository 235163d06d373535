import { readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { PostgresConnectionString } from '../../../connection-string/index.ts';
import { BrackishError } from '../../../errors.ts';
import type { Password } from '../drivers/pool-options.ts';

export interface Login {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user: string;
}

/** The password for one new connection. It is looked for only when the server asks. */
export async function findPassword(
  connection: PostgresConnectionString,
  option: Password | undefined,
  login: Login,
): Promise<string> {
  if (typeof option === 'function') return callForPassword(option);
  const password = option || connection.password || (await readPasswordFile(connection.passwordFile, login));
  if (password) return password;
  throw refused(
    `The server asks for the password of "${login.user}", and there is none. Give it in the connection string, ` +
      'the password option, PGPASSWORD or ~/.pgpass.',
  );
}

async function callForPassword(provide: () => string | Promise<string>): Promise<string> {
  let password: unknown;
  try {
    password = await provide();
  } catch (cause) {
    throw refused('The function given as the password option failed. Its error is the cause of this one.', cause);
  }
  if (typeof password === 'string' && password !== '') return password;
  throw refused('The function given as the password option returned no password. Return it as text.');
}

async function readPasswordFile(given: string | undefined, login: Login): Promise<string | undefined> {
  const windows = process.platform === 'win32';
  const path =
    given ?? (windows ? join(process.env.APPDATA ?? '', 'postgresql', 'pgpass.conf') : join(homedir(), '.pgpass'));
  const stats = await stat(path).catch(() => undefined);
  if (!stats?.isFile()) return undefined;
  if (!windows && (stats.mode & 0o077) !== 0) {
    throw refused(`The password file ${path} is open to other users, so it is not used. Run: chmod 600 ${path}`);
  }
  const text = await readFile(path, 'utf8').catch((cause: unknown) => {
    throw refused(`The password file ${path} cannot be read. Give this user the right to read it.`, cause);
  });

  const hosts = login.host.startsWith('/') ? [login.host, 'localhost'] : [login.host];
  const wanted = [hosts, [String(login.port)], [login.database], [login.user]];
  for (const line of text.split(/\r?\n/)) {
    if (line.startsWith('#')) continue;
    const fields = Array.from(`${line}:`.matchAll(/((?:\\.|[^\\:])*):/g), ([, field = '']) => field);
    const plain = fields.map((field) => field.replace(/\\(.)/g, '$1'));
    const matches = wanted.every((values, index) => fields[index] === '*' || values.includes(plain[index] ?? ''));
    if (matches && plain.length > wanted.length) return plain[wanted.length];
  }
  return undefined;
}

function refused(message: string, cause?: unknown): BrackishError {
  return new BrackishError('AUTHENTICATION_FAILED', message, { cause });
}
