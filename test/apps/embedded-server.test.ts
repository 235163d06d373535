import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, realpathSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startEmbeddedServer } from '../../src/platforms/testing/embedded-server.ts';
import { queryServer } from '../support/providers-server.ts';
import { freshFolder } from '../support/providers.ts';

async function dataFolderOf(url: string): Promise<string> {
  const [row] = await queryServer<{ data_directory: string }>(url, 'show data_directory');
  return row!.data_directory;
}

test('a throwaway server is private, has unfriendly defaults, and leaves nothing behind', async () => {
  const server = await startEmbeddedServer();
  onTestFinished(() => server.stop());
  const url = server.connectionString;

  expect(
    await queryServer(
      url,
      `select current_setting('listen_addresses') as hosts, current_setting('unix_socket_directories') as sockets,
        current_setting('server_encoding') as encoding, 'a' < 'B' as linguistic, extract(timezone from now()) <> 0 as zoned`,
    ),
  ).toEqual([{ hosts: '127.0.0.1', sockets: '', encoding: 'UTF8', linguistic: true, zoned: true }]);
  await expect(queryServer(url.replace(/:\w+@/, ':wrong@'), 'select 1')).rejects.toMatchObject({ code: '28P01' });

  const data = await dataFolderOf(url);
  await server.stop();
  expect(existsSync(dirname(data))).toBe(false);
});

test.each(['SIGINT', 'SIGKILL'] as const)('the server goes when its program is ended by %s', async (signal) => {
  const module = new URL('../../src/platforms/testing/embedded-server.ts', import.meta.url).href;
  const script = `import('${module}').then((m) => m.startEmbeddedServer()).then((s) => console.log(s.connectionString))`;
  const program = spawn(process.execPath, ['-e', script], { detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  onTestFinished(() => void program.kill());
  const url = String((await once(program.stdout, 'data'))[0]).trim();
  const data = await dataFolderOf(url);

  // The whole group, as a terminal does. The server's process shares the error pipe, so `close` waits for it too.
  process.kill(-program.pid!, signal);
  await once(program, 'close');
  expect(existsSync(dirname(data))).toBe(false);
  await expect(queryServer(url, 'select 1')).rejects.toThrow();
});

test('a server in a private folder keeps its rows, and a second one on that folder is refused', async () => {
  const directory = await freshFolder();
  chmodSync(directory, 0o700);
  const first = await startEmbeddedServer({ directory });
  const home = realpathSync(join(directory, 'cluster'));
  onTestFinished(() => rmSync(home, { recursive: true, force: true }));
  onTestFinished(() => first.stop());

  await expect(startEmbeddedServer({ directory })).rejects.toThrow(/Another server is running/);
  await queryServer(first.connectionString, 'create table kept as select 7 as n');
  await first.stop();

  const second = await startEmbeddedServer({ directory });
  onTestFinished(() => second.stop());
  expect(await queryServer(second.connectionString, 'select n from kept')).toEqual([{ n: 7 }]);
  expect(statSync(directory).mode & 0o777).toBe(0o700);
});
