import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import type { Account } from './account.ts';

const HOST = '127.0.0.1';
const PORT_ATTEMPTS = 5;

// A zone and a collation unlike SQLite's, so that code which leans on a server's defaults is found out.
const ICU_LOCALE = 'en-US';
const SETTINGS = `
listen_addresses = '${HOST}'
unix_socket_directories = ''
timezone = 'America/St_Johns'
max_connections = 200
`;
const THROWAWAY_SETTINGS = `
fsync = off
full_page_writes = off
`;

export interface ClusterOptions {
  account: Account;
  /** The folder with `initdb` and `pg_ctl`. */
  binaries: string;
  /** The folder for the data and the password. */
  home: string;
  /** Whether the data must outlast the server. */
  durable: boolean;
  icuLocale?: string | undefined;
  settings?: readonly string[] | undefined;
}

/** One PostgreSQL data folder and the server on it. */
export class Cluster {
  readonly #options: ClusterOptions;
  readonly #data: string;
  readonly #passwordFile: string;

  constructor(options: ClusterOptions) {
    this.#options = options;
    this.#data = join(options.home, 'data');
    this.#passwordFile = join(options.home, 'password');
  }

  /** Starts the server, and gives its connection string once it takes connections. */
  async start(): Promise<string> {
    if (!existsSync(join(this.#data, 'PG_VERSION'))) this.#create();
    else if (this.#attempt('pg_ctl', 'status') === undefined) {
      throw new Error(`Another server is running on ${this.#data}. Wait for the program that started it to end.`);
    }
    const password = readFileSync(this.#passwordFile, 'utf8');
    const logFile = join(this.#data, 'server.log');
    for (let attempt = 1; ; attempt++) {
      const port = await freePort();
      rmSync(logFile, { force: true });
      const failure = this.#attempt('pg_ctl', 'start', '--wait', '--timeout=300', '-l', logFile, '-o', `-p ${port}`);
      if (failure === undefined) return `postgres://postgres:${password}@${HOST}:${port}/postgres`;
      const log = existsSync(logFile) ? readFileSync(logFile, 'utf8').trim() : '';
      // Another program can take the port between our look and the server's.
      if (attempt === PORT_ATTEMPTS || !log.includes('could not bind')) throw new Error(log || failure);
    }
  }

  stop(): void {
    const failure = this.#attempt('pg_ctl', 'stop', '--wait', `--mode=${this.#options.durable ? 'fast' : 'immediate'}`);
    if (failure !== undefined) throw new Error(`The embedded PostgreSQL server did not stop. ${failure}`);
  }

  #create(): void {
    const { account, durable, icuLocale = ICU_LOCALE, settings = [] } = this.#options;
    mkdirSync(this.#data, { recursive: true, mode: 0o700 });
    writeFileSync(this.#passwordFile, randomBytes(16).toString('hex'), { mode: 0o600 });
    account.own(this.#data);
    account.own(this.#passwordFile);
    const login = ['--username=postgres', '--auth=scram-sha-256', `--pwfile=${this.#passwordFile}`];
    const locale = ['--encoding=UTF8', '--locale=C', '--locale-provider=icu', `--icu-locale=${icuLocale}`];
    const failure = this.#attempt('initdb', ...login, ...locale, ...(durable ? [] : ['--no-sync']));
    if (failure !== undefined) throw new Error(failure);
    const lines = [SETTINGS, durable ? '' : THROWAWAY_SETTINGS, ...settings, ''];
    appendFileSync(join(this.#data, 'postgresql.conf'), lines.join('\n'));
  }

  #attempt(program: string, ...args: string[]): string | undefined {
    return this.#options.account.attempt(join(this.#options.binaries, program), [...args, '-D', this.#data]);
  }
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
