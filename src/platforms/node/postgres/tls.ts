import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import tls, { type ConnectionOptions } from 'node:tls';
import type { PostgresConnectionString, SslMode } from '../../../connection-string/index.ts';
import { BrackishError, messageOf } from '../../../errors.ts';

/** The ways to try a TCP host, in order: with these TLS options, or in plain text (`false`). */
export function encryptions(connection: PostgresConnectionString): (ConnectionOptions | false)[] {
  const needsTls = connection.sslNegotiation === 'direct' || connection.channelBinding === 'require';
  const mode = connection.sslMode ?? 'prefer';
  if (mode === 'disable') return [false];
  const options = tlsOptions(connection, mode);
  if (mode === 'allow' && !needsTls) return [false, options];
  return mode === 'prefer' && !needsTls ? [options, false] : [options];
}

function tlsOptions(connection: PostgresConnectionString, mode: SslMode): ConnectionOptions {
  const { sslRootCert, sslCrl, sslCert, sslKey, sslPassword } = connection;
  const ca = sslRootCert === 'system' ? systemCertificates() : read('sslrootcert', sslRootCert, 'root.crt');
  // As in libpq, a root certificate is checked in every mode that uses TLS.
  const verifies = ca !== undefined || mode === 'verify-full';
  if (mode === 'verify-ca' && !verifies) {
    throw refused('sslmode=verify-ca has no authority to check against. Name its certificate with sslrootcert');
  }
  if (sslCrl !== undefined && !verifies) {
    throw refused('sslcrl has no effect unless the server is verified. Add sslrootcert, or use sslmode=verify-full');
  }
  const crl = verifies ? read('sslcrl', sslCrl, 'root.crl') : undefined;
  const cert = read('sslcert', sslCert, 'postgresql.crt');
  const key = cert === undefined && sslKey === undefined ? undefined : read('sslkey', sslKey, 'postgresql.key');
  if ((cert === undefined) !== (key === undefined)) {
    throw refused('A client certificate and its key go together. Give both sslcert and sslkey');
  }
  const checks = {
    rejectUnauthorized: verifies,
    ...(mode === 'verify-full' ? {} : { checkServerIdentity: () => undefined }),
  };
  if (!verifies && cert === undefined) return checks;
  try {
    // Made once, which also keeps the key and its passphrase out of the options that the driver holds.
    const secureContext = tls.createSecureContext({
      ca,
      cert,
      key,
      passphrase: sslPassword,
      crl: crl && pemBlocks(crl),
    });
    return { secureContext, ...checks };
  } catch (cause) {
    throw refused(`The TLS files cannot be used: ${messageOf(cause)}. Give PEM files, and check sslpassword`, cause);
  }
}

function systemCertificates(): string[] {
  return [...tls.getCACertificates('default'), ...tls.getCACertificates('system')];
}

/** Node reads only the first revocation list of a text. */
function pemBlocks(text: string): string[] {
  return text.match(/-----BEGIN [^]+?-----END [^-]+-----/g) ?? [text];
}

/** Reads the file that a setting names, or else libpq's default file if there is one. */
function read(setting: string, given: string | undefined, defaultName: string): string | undefined {
  const folder =
    process.platform === 'win32' ? join(process.env.APPDATA ?? '', 'postgresql') : join(homedir(), '.postgresql');
  const path = given ?? join(folder, defaultName);
  if (given === undefined && !existsSync(path)) return undefined;
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (cause) {
    // The setting may hold a pasted key instead of a path, and the system's error would repeat it.
    if (path.includes('-----BEGIN')) throw refused(`${setting} holds PEM text. Give the path of a file`);
    throw refused(`The file of ${setting} cannot be read: ${messageOf(cause)}. Check its path and its rights`, cause);
  }
  // Node takes an empty list of authorities to mean its own, which trusts far more than was asked.
  if (!text.includes('-----BEGIN')) throw refused(`The file of ${setting}, ${path}, is not PEM. Convert it to PEM`);
  return text;
}

function refused(message: string, cause?: unknown): BrackishError {
  return new BrackishError('CONNECTION_STRING_INVALID', `${message}.`, { cause });
}
