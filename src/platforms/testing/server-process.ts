// A process of its own that runs the embedded server for as long as its parent stays connected. An exit hook in the
// parent could not wait for the server to stop, and would never run after a SIGKILL.
import { rmSync } from 'node:fs';
import { messageOf } from '../../errors.ts';
import { Account } from './account.ts';
import { runnableBinaries } from './binaries.ts';
import { Cluster } from './cluster.ts';
import type { EmbeddedServerOptions } from './embedded-server.ts';

export type ServerReport = { connectionString: string } | { failure: string };

const released = new Promise((done) => {
  if (!process.connected) done(undefined);
  for (const event of ['disconnect', 'SIGINT', 'SIGTERM', 'SIGHUP']) process.on(event, done);
});

function report(message: ServerReport): Promise<unknown> {
  // The callback also swallows the error of a parent that has gone already.
  return new Promise((done) => process.send?.(message, done));
}

async function keep({ directory, binaries, icuLocale, settings }: EmbeddedServerOptions): Promise<void> {
  const account = new Account();
  const scratch = account.makeTemporaryFolder();
  try {
    const cluster = new Cluster({
      account,
      binaries: binaries ?? runnableBinaries(account, scratch),
      icuLocale,
      settings,
      home: directory === undefined ? scratch : account.makeLastingFolder(directory),
      durable: directory !== undefined,
    });
    await report({ connectionString: await cluster.start() });
    await released;
    cluster.stop();
  } finally {
    rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  }
}

keep(JSON.parse(process.argv[2] ?? '{}') as EmbeddedServerOptions).then(
  () => process.exit(0),
  async (error: unknown) => {
    if (process.connected) await report({ failure: messageOf(error) });
    else console.error(messageOf(error));
    process.exit(1);
  },
);
