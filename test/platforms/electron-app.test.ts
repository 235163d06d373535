import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { sharedServer } from '../../apps/desktop/scripts/shared-server.ts';
import { ConnectionStore } from '../../apps/desktop/src/main/connection-store.ts';
import { Connection } from '../../apps/desktop/src/main/connection.ts';
import { queryServer } from '../support/providers-server.ts';
import { freshFolder, postgres } from '../support/providers.ts';
import { standInStorage } from './electron-stand-in.ts';

test.each(['unavailable', 'absent', 'silent'])(
  'nothing is saved on Linux when the keychain is %s',
  async (keychain) => {
    const platform = vi.spyOn(process, 'platform', 'get').mockReturnValue('linux');
    onTestFinished(() => platform.mockRestore());
    const folder = await freshFolder();
    const store = new ConnectionStore(join(folder, 'connection.bin'), standInStorage(keychain));
    expect([await store.canSave(), await store.save('secret'), await readdir(folder)]).toEqual([false, false, []]);
  },
);

test('a change that fails while the app is still connecting goes back to the first connection', async () => {
  const store = new ConnectionStore(join(await freshFolder(), 'connection.bin'), standInStorage());
  const connection = new Connection(store, await postgres.freshDatabase());
  onTestFinished(() => connection.close());
  const ready = new Promise((done, fail) => connection.watchStatus((now) => now.phase === 'ready' && done(now), fail));
  const starting = connection.start();
  await expect(connection.change('nonsense')).rejects.toMatchObject({ code: 'CONNECTION_STRING_INVALID' });
  await starting;
  expect(await ready).toMatchObject({ source: 'environment' });
});

test('two copies share one embedded server, which outlasts the one that started it', async () => {
  const folder = await freshFolder();
  const onWait = vi.fn();
  const first = await sharedServer(folder, onWait);
  const second = await sharedServer(folder);
  expect(second.connectionString).toBe(first.connectionString);
  const stopped = first.stop();
  await queryServer(second.connectionString, 'select 1');
  await second.stop();
  await stopped;
  expect(onWait).toHaveBeenCalledOnce();
  await expect(queryServer(second.connectionString, 'select 1')).rejects.toThrow();
});
