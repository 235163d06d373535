// Servers of a test's own, on loopback, that it may stop, kill and promote. They end with the test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { Account } from '../../src/platforms/testing/account.ts';
import { freePort } from '../../src/platforms/testing/cluster.ts';
import { query } from '../schema/databases.ts';

const BINARIES = process.env.BRACKISH_TEST_POSTGRES15_BIN || '/usr/lib/postgresql/15/bin';
const account = new Account();

function run(program: string, ...args: string[]): void {
  const failure = account.attempt(join(BINARIES, program), args);
  if (failure !== undefined) throw new Error(failure);
}

function ownFolder(): string {
  const home = account.makeTemporaryFolder();
  onTestFinished(() => rmSync(home, { recursive: true, force: true, maxRetries: 5 }));
  mkdirSync(join(home, 'own'), { mode: 0o700 });
  account.own(join(home, 'own'));
  return join(home, 'own');
}

export class Server {
  readonly port: number;
  readonly url: string;
  readonly #data = ownFolder();

  private constructor(port: number) {
    this.port = port;
    this.url = `postgres://postgres@127.0.0.1:${port}/postgres`;
    onTestFinished(() => void account.attempt(join(BINARIES, 'pg_ctl'), ['stop', '-m', 'immediate', '-D', this.#data]));
  }

  /** Not yet started. With `primary`, a streaming standby of that one. */
  static async create(primary?: Server): Promise<Server> {
    const server = new Server(await freePort());
    const data = server.#data;
    if (primary) run('pg_basebackup', '-d', primary.url, '-D', data, '-R', '--checkpoint=fast', '--no-sync');
    else run('initdb', '-D', data, '-U', 'postgres', '--auth=trust', '--encoding=UTF8', '--locale=C', '--no-sync');
    appendFileSync(
      join(data, 'postgresql.conf'),
      `listen_addresses = '127.0.0.1'\nunix_socket_directories = ''\nport = ${server.port}\n`,
    );
    return server;
  }

  start(): this {
    return this.control('start', '-l', join(this.#data, 'server.log'));
  }

  control(...args: string[]): this {
    run('pg_ctl', ...args, '--wait', '-D', this.#data);
    return this;
  }

  /** SIGKILL for the server and all its processes, and then a new start, which recovers from the log. */
  async crashAndStart(): Promise<void> {
    const pid = Number(readFileSync(join(this.#data, 'postmaster.pid'), 'utf8').split('\n')[0]);
    process.kill(pid, 'SIGSTOP');
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
    for (const each of [...children.map(Number), pid]) process.kill(each, 'SIGKILL');
    await vi.waitFor(() => this.start(), { timeout: 30_000, interval: 200 });
  }
}

/** PgBouncer in transaction mode before a database. It hands out its few server connections in turn. */
export async function startPooler(url: string): Promise<string> {
  const [folder, port, target] = [ownFolder(), await freePort(), new URL(url)];
  const config = `[databases]
pooled = host=${target.hostname} port=${target.port} dbname=${target.pathname.slice(1)} user=${target.username} password=${target.password}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
`;
  writeFileSync(join(folder, 'pgbouncer.ini'), config);
  const user = process.getuid?.() === 0 ? ['-u', 'nobody'] : [];
  const pooler = spawn('/usr/sbin/pgbouncer', [...user, join(folder, 'pgbouncer.ini')], { stdio: 'ignore' });
  await once(pooler, 'spawn');
  onTestFinished(() => void pooler.kill('SIGKILL'));
  const pooled = `postgres://postgres@127.0.0.1:${port}/pooled`;
  await vi.waitFor(() => query(pooled, 'select 1'), 20_000);
  return pooled;
}
