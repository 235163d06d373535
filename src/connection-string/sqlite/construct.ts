import { percentEncode, writeQuery } from '../syntax/uri.ts';
import { MEMORY, type CheckedFields } from './fields.ts';

export function constructSqliteUri(fields: CheckedFields): string {
  return writeUri(fields, percentEncode);
}

export function redactSqliteUri(fields: CheckedFields): string {
  return writeUri(fields, () => '***');
}

function writeUri(
  { path, readOnly, create, busyTimeoutMs, key }: CheckedFields,
  writeKey: (key: string) => string,
): string {
  const mode = readOnly ? 'ro' : create ? undefined : 'rw';
  return `sqlite:${writePath(path)}${writeQuery({ mode, busy_timeout: busyTimeoutMs, password: key && writeKey(key) })}`;
}

function writePath(path: string): string {
  if (path === MEMORY) return path;
  if (/^[a-z]:[\\/](?!\/)/i.test(path)) return `${path.slice(0, 2)}${escapePath(path.slice(2))}`;
  // A second slash would be folded into the first, and a "~" would be refused as a home folder.
  if (path.startsWith('/')) return `///${escapePath(path.slice(1)).replace(/^\//, '%2F')}`;
  return escapePath(path).replace(/^~/, '%7E');
}

/** Escapes only what has a meaning to the parser, since this text is also what people read in a log. */
function escapePath(path: string): string {
  return path.replace(/[^\w./\\~\u00a1-\uffff-]|\s/g, percentEncode);
}
