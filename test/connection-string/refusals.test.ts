import { describe, expect, it } from 'vitest';
import { parseConnectionString } from '../../src/connection-string/index.ts';
import { attempt, refusal } from './support.ts';

describe('pasted text', () => {
  const clean = ['postgres://u:p@h/d', "host=h password='a b'", 'Host=h;PWD="a;b"', 'sqlite:a.db', 'a.db', ':memory:'];

  it.each(clean)('gives the same result as %s', (text) => {
    for (const pasted of [` ${text}\t`, `${text}\r\n`, `\uFEFF${text}`, `"${text}"`, `\uFEFF' ${text} '\n`]) {
      expect(parseConnectionString(pasted).equals(parseConnectionString(text))).toBe(true);
    }
  });

  it.each(['POSTGRES://h/D', 'PostgreSQL://h/D', 'JDBC:POSTGRESQL://h/D', 'SQLITE:A.db', 'FILE:A.db'])(
    'may have its scheme in capitals: %s',
    (text) => {
      const lower = text.replace(/^.*:/, (scheme) => scheme.toLowerCase());
      expect(parseConnectionString(text).equals(parseConnectionString(lower))).toBe(true);
    },
  );
});

describe('a refusal', () => {
  it.each([
    ['', /empty/],
    [' "" \n', /empty/],
    ['ocean', /postgres:\/\/.*sqlite:/],
    ['Host=h;Databse=d', /"Databse" is unknown.*"Database"/],
    ['Host=h;Pasword=p', /"Pasword" is unknown.*"Password"/],
    ['Host=h;Password=p;Databse=d', /setting 3 has an unknown key.*"Database"/],
    ['Host=h;Frobnicate=1', /"Frobnicate" is unknown\. Remove/],
    ['Host=h;constructor=1;__proto__=2', /unknown/],
    ['hots=h', /"host"/],
    ['Data Sorce=a.db', /"Data Source"/],
    ['postgres://u:p@h/d?sslmod=require', /"sslmod" is unknown.*"sslmode"/],
    ['sqlite:a.db?mdoe=ro', /"mode"/],
    ['mysql://u:p@h/d', /"mysql" is not supported/],
    ['jdbc:sqlserver://h;user=u', /"sqlserver" is not supported/],
    ['mongodb+srv://h', /"mongodb" is not supported/],
    ['postgress://h', /mistyped.*postgres:\/\//],
    ['postgres:/h', /mistyped.*postgres:\/\//],
    ['postgresql+asyncpg://h', /driver.*postgresql:\/\//],
    ["psql 'postgres://h'", /psql command/],
    ['DATABASE_URL=postgres://h', /environment variable/],
    ['postgres://h:0', /port.*1 to 65535/],
    ['postgres://h:65536', /port/],
    ['postgres://h:54x2/d', /port/],
    ['Host=h;Port=1e3', /port/],
    ['host=a,b,c port=1,2', /differ in length/],
    ['postgres://[::1/d', /IPv6/],
    ['Host=h Port=1', /runs on/],
    ['Server=db,1433', /host is not valid/],
    ['Host=h;Password="p', /quote in setting 2 is not closed/],
    ['Host=h;Password="p"q', /after its closing quote/],
    ["host=h password='p", /quote in setting 2 is not closed/],
    ['"a.db', /quote/],
    ['Host=h;Password=a;b', /setting 3 has no "="/],
    ['host=h password=a b', /setting 3 has no "="/],
    ['host=h user= password=p', /runs on/],
    ['postgres://u:p@ss@h/d', /%40/],
    ['postgres://u:p/ss@h/d', /%2F/],
    ['postgres://u:12/34@h/d', /%2F/],
    ['postgres://u:p@s/s@h/d', /%2F/],
    ['postgres://u:p/s?s@h/d', /%2F/],
    ['postgres://h?password=a@b', /%40/],
    ['postgres://u:100%@h', /%25/],
    ['postgres://u:%FF@h', /UTF-8/],
    ['postgres://h/a%00', /NUL/],
    ['postgres://h/oce\nan', /line break/],
    ['Host=h;Data Source=a.db', /both providers, "Host".*"Data Source"/],
    ['Password=p;Pooling=true;Command Timeout=1', /picks a provider/],
    ['Host=h;SSL Mode=yes', /"SSL Mode".*verify-full/],
    ['postgres://h?sslmode=', /"sslmode"/],
    ['postgres://h?sslmode=constructor', /"sslmode"/],
    ['postgres://h?ssl=true&sslmode=disable', /asks for TLS/],
    ['host=h sslrootcert=system sslmode=require', /verify-full/],
    ['host=h sslnegotiation=direct sslmode=prefer', /plain text/],
    ['host=h hostaddr=10.0.0.1', /hostaddr/],
    ['host=h gssencmode=require', /cannot be honoured/],
    ['host=h require_auth=scram-sha-256', /cannot be honoured/],
    ['Host=h;Integrated Security=true;Trusted_Connection=false', /cannot be honoured/],
    ['Host=h;Timeout=soon', /"Timeout".*seconds/],
    ['Host=h;Timeout=9999999', /seconds/],
    ['Host=h;Maximum Pool Size=0', /from 1/],
    ['Host=h;MinPoolSize=3;MaxPoolSize=2', /above the maximum/],
    ['Data Source=a.dbPassword=p', /runs on into a password/],
    ['file:a.db?password=p#q', /"#" ends the password.*%23/],
    ['file:a.db?key=p', /no cipher/],
    ['Data Source=a.db;Foreign Keys=False', /always enforces/],
    ['file:a.db?_fk=0', /always enforces/],
    ['Data Source=', /names no SQLite file/],
    ['sqlite://', /names no SQLite file/],
    ['sqlite:a.db;Mode=ReadOnly', /runs on/],
    ['file:/home/c#/a.db', /%23/],
    ['~/a.db', /only a shell/],
  ])('of %j gives the cause and the mend', (text, message) => {
    expect(refusal(text)).toMatch(message);
  });

  it.each([undefined, null, 5432, {}])('of %j says that it is not text', (value) => {
    expect(refusal(() => parseConnectionString(value as string))).toMatch(/not text.*environment variable/);
  });

  it('comes one byte over 64 KiB', () => {
    const padded = (length: number): string => 'Host=h'.padEnd(length, ';');
    expect(parseConnectionString(padded(65_536)).provider).toBe('postgres');
    expect(refusal(padded(65_537))).toMatch(/64 KiB/);
    expect(refusal(`${'é'.repeat(33_000)}.db`)).toMatch(/64 KiB/);
  });
});

describe('the longest text', () => {
  const starts = ['', 'x', 'postgres://', 'postgres://h/?', 'host=', 'Host=', 'Data Source=', 'sqlite://', 'file:'];
  const units = [...Array.from(' ;:/?@,.%\\"\'a1='), '://a', ' host', '.aa', ';db=a', ' db=a', 'db=a&', '://a:'];

  // One quadratic pass over 64 KiB takes seconds, and a linear one milliseconds.
  it.each(starts)('is read in linear time after %j', (start) => {
    for (const unit of units) {
      const text = `${start.padEnd(65_000, unit)}!.db`;
      const before = performance.now();
      attempt(() => parseConnectionString(text));
      expect(performance.now() - before, unit).toBeLessThan(1000);
    }
  });
});
