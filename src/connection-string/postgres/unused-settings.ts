import { NO, YES } from '../settings/values.ts';
import { ignored, refused } from '../settings/vocabulary.ts';

// prettier-ignore
export const IGNORED = [
  // libpq
  ignored([
    'client_encoding', 'gssdelegation', 'gsslib', 'keepalives', 'keepalives_count', 'keepalives_idle',
    'keepalives_interval', 'krbsrvname', 'load_balance_hosts', 'max_protocol_version', 'sslcompression',
    'sslkeylogfile', 'tcp_user_timeout',
  ]),
  // Npgsql
  ignored([
    'Array Nullability Mode', 'Auto Prepare Min Usages', 'Cancellation Timeout', 'Connection Pruning Interval',
    'Convert Infinity DateTime', 'EF Admin Database', 'EF Template Database', 'Encoding', 'Enlist',
    'Host Recheck Seconds', 'Include Error Detail', 'Include Failed Batched Command', 'Include Realm',
    'Internal Command Timeout', 'Keepalive', 'Kerberos Service Name', 'Load Table Composites', 'Log Parameters',
    'Max Auto Prepare', 'Multiplexing', 'No Reset On Close', 'Persist Security Info', 'Read Buffer Size',
    'Server Compatibility Mode', 'Socket Receive Buffer Size', 'Socket Send Buffer Size', 'Tcp Keepalive',
    'Tcp Keepalive Interval', 'Tcp Keepalive Time', 'Timezone', 'Trust Server Certificate', 'Use Perf Counters',
    'Write Buffer Size', 'Write Coalescing Buffer Threshold Bytes',
  ]),
  // pgJDBC
  ignored([
    'adaptiveFetch', 'allowEncodingChanges', 'assumeMinServerVersion', 'autosave', 'binaryTransfer',
    'binaryTransferDisable', 'binaryTransferEnable', 'cancelSignalTimeout', 'charSet', 'cleanupSavepoints',
    'databaseMetadataCacheFields', 'databaseMetadataCacheFieldsMiB', 'defaultRowFetchSize', 'disableColumnSanitiser',
    'escapeSyntaxCallMode', 'loggerFile', 'loggerLevel', 'logServerErrorDetail', 'logUnclosedConnections',
    'maxResultBuffer', 'preferQueryMode', 'preparedStatementCacheQueries', 'preparedStatementCacheSizeMiB',
    'prepareThreshold', 'protocolVersion', 'readOnlyMode', 'receiveBufferSize', 'reWriteBatchedInserts',
    'sendBufferSize', 'stringtype', 'tcpNoDelay', 'unknownLength',
  ]),
  // Prisma, node-postgres, Rails and Supabase
  ignored(['pgbouncer', 'pool', 'statement_cache_size', 'supa', 'uselibpqcompat', 'workaround']),
];

export const REFUSED = [
  refused(['gssencmode', 'GSS Encryption Mode'], {
    why: 'GSSAPI encryption is not supported',
    mend: 'Remove it and encrypt with sslmode=verify-full',
    unless: ['disable', 'allow', 'prefer'],
  }),
  refused(['Integrated Security', 'Trusted_Connection'], {
    why: 'Kerberos and Windows logins are not supported',
    mend: 'Remove it and log in with a password or a client certificate',
    unless: NO,
  }),
  refused(
    [
      'oauth_issuer',
      'oauth_client_id',
      'oauth_client_secret',
      'oauth_scope',
      'scram_client_key',
      'scram_server_key',
      'authenticationPluginClassName',
    ],
    { why: 'that way to log in is not supported', mend: 'Remove it and log in with a password or a certificate' },
  ),
  refused(['require_auth', 'requirepeer'], {
    why: 'the driver cannot make that check of the server',
    mend: 'Remove it and verify the server with sslmode=verify-full',
  }),
  refused(['Check Certificate Revocation', 'sslcrldir'], {
    why: 'revocation is checked against one file only',
    mend: 'Name the revocation list with sslcrl',
    unless: NO,
  }),
  refused(['sslcertmode'], {
    why: 'a client certificate is sent whenever there is one and the server asks',
    mend: 'Remove it',
    unless: ['allow'],
  }),
  refused(['sslidentity'], {
    why: 'PKCS #12 files are not supported',
    mend: 'Give the certificate and its key as PEM files, with sslcert and sslkey',
  }),
  refused(['sslsni'], { why: 'the host name is always sent', mend: 'Remove it', unless: YES }),
  refused(['ssl_min_protocol_version'], {
    why: 'the platform picks the TLS version, from 1.2 up',
    mend: 'Remove it and set the minimum on the server',
    unless: ['tlsv1', 'tlsv1.1', 'tlsv1.2'],
  }),
  refused(['ssl_max_protocol_version'], {
    why: 'the platform picks the TLS version, from 1.2 up',
    mend: 'Remove it and set the maximum on the server',
    unless: ['tlsv1.3'],
  }),
  refused(['min_protocol_version'], { why: 'the driver speaks protocol 3.0', mend: 'Remove it', unless: ['3.0'] }),
  refused(['sslfactoryarg', 'sslhostnameverifier', 'sslpasswordcallback', 'socketFactory', 'socketFactoryArg'], {
    why: 'it is for a Java class',
    mend: 'Remove it and use host, sslmode, sslrootcert and sslpassword',
  }),
  refused(['service'], { why: 'pg_service.conf is not read', mend: 'Write out the settings of the service' }),
  refused(['replication'], { why: 'replication connections are not supported', mend: 'Remove it', unless: NO }),
  refused(['readOnly'], {
    why: 'it is for the server to enforce',
    mend: 'Set options to "-c default_transaction_read_only=on"',
    unless: NO,
  }),
  refused(['lock_timeout', 'idle_in_transaction_session_timeout'], {
    why: 'it is a setting of the server',
    mend: 'Pass it in options, as "-c name=value"',
  }),
  refused(['Initial Catalog'], { why: 'it is a key of SQL Server', mend: 'For PostgreSQL, use Host and Database' }),
].flat();
