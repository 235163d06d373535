import { test } from 'vitest';
import { moveMoney } from '../load/run.ts';
import { Server } from './servers.ts';

test('no money and no acknowledged transfer is lost while the Postgres server is killed and started again', async () => {
  const server = (await Server.create()).start();
  await moveMoney(server.url, () => server.crashAndStart());
}, 180_000);
