import type { BrackishError } from '../../errors.ts';
import { invalid } from '../syntax/invalid.ts';
import { checkUnquotedValue } from '../syntax/setting.ts';
import { checkOneLine } from '../syntax/text.ts';
import { percentDecode, readQuery, splitOnce, type Decode } from '../syntax/uri.ts';
import type { PostgresConnectionString } from './connection-string.ts';
import { postgresFromSettings } from './from-settings.ts';
import { badPort, splitHostAndPort } from './hosts.ts';
import type { Draft } from './settings.ts';

/** Reads `postgres://[user[:password]@][host[:port],…][/database][?settings]` by libpq's rules. */
export function parsePostgresUri(text: string): PostgresConnectionString {
  checkOneLine(text);
  const { draft, query } = readUri(text.slice(text.indexOf('//') + 2), percentDecode);
  return postgresFromSettings(readQuery(query, percentDecode), draft);
}

/** Reads `jdbc:postgresql:[//host[:port],…/][database][?settings]`. */
export function parseJdbcUri(text: string): PostgresConnectionString {
  checkOneLine(text);
  const rest = text.slice('jdbc:postgresql:'.length);
  if (/^\/[^/?]/.test(rest)) throw invalid('its scheme is mistyped', 'Start it with jdbc:postgresql://');
  // The driver decodes as a web form does.
  const decode: Decode = (written) => percentDecode(written.replace(/\+/g, ' '));
  const { draft, query } = readUri(rest.startsWith('//') ? rest.slice(2) : `/${rest.replace(/^\//, '')}`, decode);
  return postgresFromSettings(readQuery(query, decode, ['ssl']), { ...draft, jdbc: true });
}

function readUri(text: string, decode: Decode): { draft: Draft; query: string } {
  // As in libpq, only "@" and "/" end the credentials, so a password may hold "#" and "?".
  const [credentials = ''] = /^[^@/]*@/.exec(text) ?? [];
  const [user, password = ''] = splitOnce(credentials.slice(0, -1), ':');
  const [location, query = ''] = splitOnce(text.slice(credentials.length), '?');
  const [authority, database = ''] = splitOnce(location, '/');

  if (splitOnce(user, '?')[1]?.includes('=') === true || /[?&](?:user|(?:ssl)?password)=/i.test(credentials)) {
    throw invalid('an "@" in a setting reads as the end of a user name', 'Write it as %40, or put "/" before the "?"');
  }
  if (authority.includes('@')) throw rawCharacter();
  // In `ann:12/34@db/ocean`, libpq would take the user for a host and the password for a port and a database.
  if (database.includes('@') && `${credentials}${location}`.includes(':')) throw rawCharacter();

  const entries = authority.split(',').map(splitHostAndPort);
  // Checked before the settings, since such a port may be the start of a password that runs on into them.
  if (entries.some(([, port]) => /\D/.test(percentDecode(port).trim()))) {
    throw query.includes('@') ? rawCharacter() : badPort();
  }
  checkUnquotedValue('user', user);
  checkUnquotedValue('host', authority);
  checkUnquotedValue('dbname', database);

  const draft = {
    user: percentDecode(user),
    password: percentDecode(password),
    host: entries.map(([host]) => percentDecode(host)).join(','),
    port: entries.map(([, port]) => percentDecode(port)).join(','),
    database: decode(database),
  };
  return { draft, query };
}

function rawCharacter(): BrackishError {
  return invalid(
    'the URI has a raw "@" or "/" in its password, user name or database',
    'Percent-encode them: write "@" as %40 and "/" as %2F',
  );
}
