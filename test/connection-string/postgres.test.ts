import { describe, expect, it } from 'vitest';
import { writtenHosts } from '../../src/connection-string/postgres/hosts.ts';
import { fieldsOf, parsePostgres } from './support.ts';

type Cases = [text: string, fields: Record<string, unknown>][];

const at = (host: string, port = 5432): { host: string; port: number } => ({ host, port });

function readsEach(cases: Cases): void {
  it.each(cases)('reads %s', (text, fields) => {
    const connection = parsePostgres(text);
    expect(fieldsOf(connection)).toEqual({ hosts: [at('h')], ...fields });
    expect(connection.equals(parsePostgres(connection.construct()))).toBe(true);
  });
}

// prettier-ignore
describe('a libpq URI', () => {
  readsEach([
    ['postgres://u:p%40ss@db.example:5433/ocean?sslmode=require',
      { hosts: [at('db.example', 5433)], user: 'u', password: 'p@ss', database: 'ocean', sslMode: 'require' }],
    ['postgresql://', { hosts: [] }],
    ['postgresql:///ocean', { hosts: [], database: 'ocean' }],
    ['postgres://u:a#b@h/ocean', { user: 'u', password: 'a#b', database: 'ocean' }],
    ['postgres://u:a?b=c&d:e+f@h', { user: 'u', password: 'a?b=c&d:e+f' }],
    ['postgres://u:@h/?', { user: 'u' }],
    ['postgres://:p@h', { password: 'p' }],
    ['postgres://h/%F0%9F%90%9F%2Fa+b#c', { database: '🐟/a+b#c' }],
    ['postgres://u@[::1]:5433', { hosts: [at('::1', 5433)], user: 'u' }],
    ['postgres://[fe80::1%25eth0],[::ffff:10.0.0.1]', { hosts: [at('fe80::1%eth0'), at('::ffff:10.0.0.1')] }],
    ['postgres://h1:5432,h2:5433?target_session_attrs=read-write',
      { hosts: [at('h1'), at('h2', 5433)], targetSessionAttrs: 'read-write' }],
    ['postgres://h1,h2:5433', { hosts: [at('h1'), at('h2', 5433)] }],
    ['postgres://u@/ocean?host=/var/run/postgresql', { hosts: [at('/var/run/postgresql')], user: 'u', database: 'ocean' }],
    ['postgres://%2Ftmp:5433', { hosts: [at('/tmp', 5433)] }],
    ['postgres:///?host=/cloudsql/project:region:ocean', { hosts: [at('/cloudsql/project:region:ocean')] }],
    ['postgres://a:b@x:1/c?host=h&user=u&password=p&dbname=d', { hosts: [at('h', 1)], user: 'u', password: 'p', database: 'd' }],
    ['postgres://h/?user=ann@server', { user: 'ann@server' }],
    ['postgres://h?ssl=true', { sslMode: 'require' }],
    ['postgres://h?sslrootcert=system', { sslRootCert: 'system', sslMode: 'verify-full' }],
  ]);
});

// prettier-ignore
describe('libpq keywords', () => {
  readsEach([
    ["host=h port=5433 dbname=ocean user=u password='a b'",
      { hosts: [at('h', 5433)], database: 'ocean', user: 'u', password: 'a b' }],
    ["host = h\n\tpassword = 'it\\'s \\\\'", { password: "it's \\" }],
    ['host=h password=a\\ b', { password: 'a b' }],
    ['host=h password=a;b', { password: 'a;b' }],
    ['password=a;b host=h', { password: 'a;b' }],
    ["password='a;host=x' host=h", { password: 'a;host=x' }],
    ["host=h user='' password=p", { password: 'p' }],
    ['host=a,b port=1,2', { hosts: [at('a', 1), at('b', 2)] }],
    ['host=a,::1 port=1', { hosts: [at('a', 1), at('::1', 1)] }],
    ['hostaddr=10.0.0.1', { hosts: [at('10.0.0.1')] }],
    ['host=h dbname=x.db', { database: 'x.db' }],
    ["host=h options='-c search_path=a' connect_timeout=-1", { options: '-c search_path=a', connectTimeoutMs: 0 }],
    ['host=h application_name=a fallback_application_name=b', { applicationName: 'a' }],
    ['host=h fallback_application_name=b', { applicationName: 'b' }],
    ['host=h passfile=f sslrootcert=r sslcert=c sslkey=k sslpassword=p sslcrl=l sslnegotiation=direct',
      { passwordFile: 'f', sslRootCert: 'r', sslCert: 'c', sslKey: 'k', sslPassword: 'p', sslCrl: 'l', sslNegotiation: 'direct' }],
  ]);
});

// prettier-ignore
describe('the Npgsql form', () => {
  readsEach([
    ['host=localhost;port=5434;database=ocean;user id=u;password=p;',
      { hosts: [at('localhost', 5434)], database: 'ocean', user: 'u', password: 'p' }],
    ['Server=h;DB=ocean;UID=u;PWD="a;b";SSL Mode=VerifyFull;Maximum Pool Size=20',
      { database: 'ocean', user: 'u', password: 'a;b', sslMode: 'verify-full', maxPoolSize: 20 }],
    [' HOST = h ;; User Name = a b ; PSW = \' it\'\'s "x" \' ', { user: 'a b', password: ' it\'s "x" ' }],
    ['Host=h;UserId=a\\b;Password="a""b\\"', { user: 'a\\b', password: 'a"b\\' }],
    ['Host=x;Port=bad;Server=h;Port=5432;Database=d;DB=', {}],
    ['password=a b=c;host=h', { password: 'a b=c' }],
    ['password=p;user id=u;host=h', { user: 'u', password: 'p' }],
    ['host=h ; port = 5432', {}],
    ['Host=a:1, b,[::1]:3;Port=2', { hosts: [at('a', 1), at('b', 2), at('::1', 3)] }],
    ['Host=h;Options=-c search_path=a;Search Path=a,b', { options: '-c search_path=a', searchPath: 'a,b' }],
    ['Host=h;Timeout=15;Command Timeout=0;Connection Idle Lifetime=300;ConnectionLifetime=1.5',
      { connectTimeoutMs: 15_000, commandTimeoutMs: 0, idleLifetimeMs: 300_000, connectionLifetimeMs: 1500 }],
    ['Host=h;Pooling=False;MinPoolSize=0;Read Buffer Size=1;Integrated Security=false', { pooling: false, minPoolSize: 0 }],
    ['Host=h;Target Session Attributes=PreferStandby;SslMode=VerifyCA', { targetSessionAttrs: 'prefer-standby', sslMode: 'verify-ca' }],
    ['Host=h;SSL Mode=VerifyFull;Trust Server Certificate=true', { sslMode: 'verify-full' }],
  ]);
});

// prettier-ignore
describe('a JDBC URL', () => {
  readsEach([
    ['jdbc:postgresql://h/ocean?user=u&password=p', { database: 'ocean', user: 'u', password: 'p' }],
    ['jdbc:postgresql:ocean', { hosts: [], database: 'ocean' }],
    ['jdbc:postgresql:/', { hosts: [] }],
    ['jdbc:postgresql://h/?ApplicationName=a+b&password=a%2Bb@c=', { applicationName: 'a b', password: 'a+b@c=' }],
    ['jdbc:postgresql://h/?ssl=true', { sslMode: 'verify-full' }],
    ['jdbc:postgresql://h/?ssl', { sslMode: 'verify-full' }],
    ['jdbc:postgresql://h/?sslmode=require&ssl=true', { sslMode: 'require' }],
    ['jdbc:postgresql://h/?ssl=true&sslfactory=org.postgresql.ssl.NonValidatingFactory', { sslMode: 'require' }],
    ['jdbc:postgresql://h/?sslmode=require&sslfactory=org.postgresql.ssl.DefaultJavaSSLFactory', { sslMode: 'verify-full' }],
    ['jdbc:postgresql://h/?currentSchema=a&connectTimeout=2&socketTimeout=3&targetServerType=secondary',
      { searchPath: 'a', connectTimeoutMs: 2000, commandTimeoutMs: 3000, targetSessionAttrs: 'standby' }],
  ]);
});

// prettier-ignore
describe('a string in the style of a hosting service', () => {
  readsEach([
    ['postgresql://h?sslmode=require&channel_binding=require&options=endpoint%3Dep-1',
      { sslMode: 'require', channelBinding: 'require', options: 'endpoint=ep-1' }],
    ['postgres://postgres.abc:p@h:6543/postgres?sslmode=require&supa=base-pooler.x&pgbouncer=true',
      { hosts: [at('h', 6543)], user: 'postgres.abc', password: 'p', database: 'postgres', sslMode: 'require' }],
    ['host=h sslmode=verify-full sslrootcert=./global-bundle.pem password=h:5432/?Action=connect&DBUser=u&Sig=a%2F',
      { sslMode: 'verify-full', sslRootCert: './global-bundle.pem', password: 'h:5432/?Action=connect&DBUser=u&Sig=a%2F' }],
    ['Server=h;Database=postgres;Port=5432;User Id=ann@h;Password=p;Ssl Mode=Require;',
      { database: 'postgres', user: 'ann@h', password: 'p', sslMode: 'require' }],
    ['postgres://h?sslmode=no-verify', { sslMode: 'require' }],
    ['postgres://h?schema=public&connection_limit=5&pool_timeout=2&statement_timeout=250',
      { searchPath: 'public', maxPoolSize: 5, poolTimeoutMs: 2000, commandTimeoutMs: 250 }],
    ['postgres://h?sslmode=require&sslaccept=strict&sslcert=ca.pem', { sslMode: 'verify-full', sslRootCert: 'ca.pem' }],
  ]);
});

describe('the hosts as written', () => {
  it.each([
    ['dbname=ocean', []],
    ['postgres://h', [{ host: 'h' }]],
    ['postgres://h:5432', [{ host: 'h', port: 5432 }]],
    ['port=5433', [{ port: 5433 }]],
    ['postgres://a,:2', [{ host: 'a' }, { port: 2 }]],
  ])('of %s survive a copy and a trip through text', (text, hosts) => {
    const connection = parsePostgres(text);
    expect(writtenHosts(connection)).toEqual(hosts);
    expect(writtenHosts(connection.with({ user: 'u' }))).toEqual(hosts);
    expect(writtenHosts(parsePostgres(connection.construct()))).toEqual(hosts);
  });
});
