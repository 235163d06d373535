import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { APP_FOLDER, bundle } from './bundle.ts';
import { electronBinary, electronEnvironment } from './electron-binary.ts';
import { sharedServer } from './shared-server.ts';

const DATA_FOLDER = join(APP_FOLDER, '../../.data/desktop');
/** Starts no server, so the app uses its stored connection or asks for one. Other arguments go to Electron. */
const OWN_SERVER = '--no-embedded';

async function start(args: string[]): Promise<void> {
  const binary = electronBinary();
  await bundle();
  const given = process.env.DATABASE_URL ?? '';
  const onWait = (): void => console.log('The embedded server runs on until the other copies of Ocean have closed.');
  const server = given || args.includes(OWN_SERVER) ? undefined : await sharedServer(DATA_FOLDER, onWait);
  try {
    const electron = spawn(binary, [APP_FOLDER, ...args.filter((arg) => arg !== OWN_SERVER)], {
      stdio: 'inherit',
      env: electronEnvironment(server?.connectionString ?? given),
    });
    await once(electron, 'exit');
    process.exitCode = electron.exitCode ?? 1;
  } finally {
    await server?.stop();
  }
}

await start(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
