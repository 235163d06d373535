import type { BrackishError } from '../../errors.ts';
import { checkFields, integer, text } from '../settings/field-checks.ts';
import { invalid, typeOf } from '../syntax/invalid.ts';
import { splitOnce } from '../syntax/uri.ts';

export interface Host {
  readonly host: string;
  readonly port: number;
}

/** A host as it was given, before any default. */
export interface WrittenHost {
  readonly host: string | undefined;
  readonly port: number | undefined;
}

const DEFAULT_PORT = 5432;
const MAX_PORT = 65535;
const NAME = /^[\w.\u00a1-\uffff-]+$/;
const IPV6 = /^[\da-f]*:[\da-f]*:[\da-f:.]*(?:%[\w.-]+)?$/i;

/** Kept beside the hosts, so that they stay plain `{ host, port }` objects and the mark follows one into a copy. */
const withDefaultPort = new WeakSet<object>();

/** The hosts without their defaults, for `PGHOST` and `PGPORT` to fill in. */
export function writtenHosts({ hosts }: { readonly hosts: readonly Host[] }): WrittenHost[] {
  return hosts.map((entry) => ({
    host: entry.host === '' ? undefined : entry.host,
    port: withDefaultPort.has(entry) ? undefined : entry.port,
  }));
}

/** A folder, on any system, or a name in Linux's abstract namespace. */
export function isSocket(host: string): boolean {
  return /^(?:[/@]|[a-z]:[\\/])/i.test(host);
}

export function isIpv6(host: string): boolean {
  return IPV6.test(host);
}

export function checkHosts(value: unknown): readonly Host[] {
  if (!Array.isArray(value)) throw invalid(`"hosts" is ${typeOf(value)}`, 'Give a list of { host, port }');
  const hosts = Array.from(value, checkHost);
  const saysNothing = hosts.length === 1 && hosts.every((entry) => entry.host === '' && withDefaultPort.has(entry));
  return Object.freeze(saysNothing ? [] : hosts);
}

function checkHost(given: unknown): Host {
  if (typeof given !== 'object' || given === null) {
    throw invalid(`an item of "hosts" is ${typeOf(given)}`, 'Give a list of { host, port }');
  }
  const { host = '', port } = checkFields<Host>(given, { host: text, port: integer(1, MAX_PORT) });
  if (host !== '' && !isHost(host)) throw badHost();
  const entry = Object.freeze({ host, port: port ?? DEFAULT_PORT });
  if (port === undefined || withDefaultPort.has(given)) withDefaultPort.add(entry);
  return entry;
}

function isHost(host: string): boolean {
  // A comma separates hosts even when it is escaped, and a number alone is a port: `Server=db,1433`.
  if (isSocket(host)) return !host.includes(',');
  return isIpv6(host) || (NAME.test(host) && !/\s|^\d+$/.test(host));
}

/**
 * Pairs a list of hosts with a list of ports, as in `host=a,b port=1,2`. One port serves every host, and a port that
 * is written with its host, as Npgsql allows, comes first. Also reads `PGHOST` and `PGPORT`.
 */
export function readHosts(hostList = '', portList = ''): WrittenHost[] {
  const ports = portList.split(',').map(readPort);
  const entries = hostList === '' ? ports.map(() => '') : hostList.split(',');
  if (ports.length > 1 && ports.length !== entries.length) {
    throw invalid('its lists of hosts and ports differ in length', 'Give one port for all hosts, or one for each');
  }
  return entries.map((entry, index) => {
    const written = isSocket(entry) ? entry : entry.trim();
    const [host, port] = isSocket(written) || isIpv6(written) ? [written, ''] : splitHostAndPort(written);
    return { host: host === '' ? undefined : host, port: readPort(port) ?? ports[ports.length > 1 ? index : 0] };
  });
}

/** Splits `name:port` or `[address]:port`. The port is '' when there is none. */
export function splitHostAndPort(entry: string): [string, string] {
  if (!entry.startsWith('[')) {
    const [host, port = ''] = splitOnce(entry, ':');
    return [host, port];
  }
  const [address, rest] = splitOnce(entry.slice(1), ']');
  if (rest === undefined || !address.includes(':') || !/^(?::|$)/.test(rest)) {
    throw invalid('an IPv6 address is not valid', 'Write it in brackets, with the port after them: [::1]:5432');
  }
  return [address, rest.slice(1)];
}

function readPort(written: string): number | undefined {
  const digits = written.trim();
  if (digits === '') return undefined;
  const port = /^\d+$/.test(digits) ? Number(digits) : NaN;
  if (port >= 1 && port <= MAX_PORT) return port;
  throw badPort();
}

export function badPort(): BrackishError {
  return invalid('a port is not valid', `Give a whole number from 1 to ${MAX_PORT}`);
}

function badHost(): BrackishError {
  return invalid(
    'a host is not valid',
    'Give a name, an IP address or the absolute path of a socket folder, and check the separator that follows it',
  );
}
