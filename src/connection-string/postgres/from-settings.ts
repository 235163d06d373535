import { invalid } from '../syntax/invalid.ts';
import type { Setting } from '../syntax/setting.ts';
import { PostgresConnectionString } from './connection-string.ts';
import { allowsPlainText, type SslMode } from './fields.ts';
import { readHosts } from './hosts.ts';
import { POSTGRES_SETTINGS, type Draft } from './settings.ts';

/** Settings override `base`, which holds what a URI says before its `?`. */
export function postgresFromSettings(settings: readonly Setting[], base: Draft = {}): PostgresConnectionString {
  const draft = { ...base };
  POSTGRES_SETTINGS.apply(draft, settings);
  const { host, hostAddress, port, fallbackApplicationName, ssl, sslAccept, sslFactory, jdbc, ...fields } = draft;

  if (host && hostAddress && host !== hostAddress) {
    throw invalid(
      '"hostaddr" cannot be honoured beside a different "host"',
      'Keep one of them: the name, if the certificate is to be verified',
    );
  }
  // Prisma's `sslcert` is the server's certificate, where libpq's is the client's and comes with a key.
  if (sslAccept !== undefined && fields.sslKey === undefined && fields.sslRootCert === undefined) {
    fields.sslRootCert = fields.sslCert;
    fields.sslCert = undefined;
  }
  return new PostgresConnectionString({
    ...fields,
    hosts: readHosts(hostAddress ?? host, port),
    sslMode: resolveSslMode({ sslMode: fields.sslMode, ssl, sslAccept, sslFactory, jdbc: jdbc === true }),
    applicationName: fields.applicationName ?? fallbackApplicationName,
  });
}

/** Turns other drivers' switches into a mode that is at least as strong as the one they would use. */
function resolveSslMode({ sslMode, ssl, sslAccept, sslFactory, jdbc }: Draft): SslMode | undefined {
  const mustVerify = sslAccept === 'strict' || sslFactory === 'org.postgresql.ssl.DefaultJavaSSLFactory';
  const wantsTls = ssl === 'true' || ssl === 'require' || mustVerify;
  if (!wantsTls) return sslMode ?? (ssl === 'false' ? 'disable' : undefined);
  if (sslMode === 'disable') throw invalid('it asks for TLS, but sslmode is disable', 'Set sslmode alone');

  if (mustVerify) return 'verify-full';
  if (sslMode !== undefined) return allowsPlainText(sslMode) ? 'require' : sslMode;
  // `ssl=true` verifies in pgJDBC, but only encrypts in libpq.
  const verifies = jdbc === true && ssl === 'true' && sslFactory !== 'org.postgresql.ssl.NonValidatingFactory';
  return verifies ? 'verify-full' : 'require';
}
