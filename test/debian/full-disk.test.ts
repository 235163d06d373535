// It needs root, to mount a small file system for a server of its own.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Account } from '../../src/platforms/testing/account.ts';
import { startEmbeddedServer } from '../../src/platforms/testing/embedded-server.ts';
import { init, migrate, sql } from '../migrations/support.ts';
import { queryServer } from '../support/providers-server.ts';

test('a full disk changes nothing on Postgres, and the migration succeeds once there is room', async () => {
  const account = new Account();
  const disk = account.makeTemporaryFolder();
  onTestFinished(() => rmSync(disk, { recursive: true }));
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=1m', 'tmpfs', disk]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', disk]));
  const server = await startEmbeddedServer();
  onTestFinished(() => server.stop());

  const [url, folder] = [server.connectionString, join(disk, 'tables')];
  mkdirSync(folder);
  chmodSync(folder, 0o700);
  account.own(folder);
  await queryServer(url, `create tablespace small location '${folder}'`);
  await queryServer(url, 'alter database postgres set default_tablespace = small');
  await migrate(url, [init('postgres')]);
  // More than half of the disk, so that there is no room for the copy that a change of type makes.
  await queryServer(url, "insert into log select repeat('x', 1000) from generate_series(1, 500)");

  const state = (): Promise<unknown[]> =>
    queryServer(
      url,
      `select (select count(*) from fish) as fish, (select sum(length(entry)) from log) as logged,
         (select count(*) from brackish_migrations) as applied, (select pg_typeof(entry)::text from log limit 1) as type`,
    );
  const before = await state();
  const migrations = [
    init('postgres'),
    sql('2_retype', ['delete from fish', 'alter table log alter entry type varchar(2000)']),
  ];
  await expect(migrate(url, migrations)).rejects.toMatchObject({ code: 'DISK_FULL', migration: '2_retype' });
  expect(await state()).toEqual(before);

  execFileSync('mount', ['-o', 'remount,size=8m', disk]);
  await migrate(url, migrations);
  expect(await state()).toEqual([{ fish: '0', logged: '500000', applied: '2', type: 'character varying' }]);
});
