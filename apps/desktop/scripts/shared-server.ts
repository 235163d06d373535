// One embedded server for all running copies. The first starts it, and tells the others its address over a local
// socket, which each holds open while it runs. So a copy that is killed leaves nothing to clean up.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, rm } from 'node:fs/promises';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { join, relative, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { startEmbeddedServer, type EmbeddedServer } from '../../../src/platforms/testing/embedded-server.ts';

const ATTEMPTS = 5;

/** For the copy that started the server, `stop` waits until the others have stopped, and calls `onWait` if it must. */
export async function sharedServer(directory: string, onWait = (): void => {}): Promise<EmbeddedServer> {
  // Whoever reaches the socket gets the password.
  const folder = join(directory, 'share');
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const address = addressIn(folder);
  for (let attempt = 1; ; attempt++) {
    const joined = await joinServer(address);
    if (joined) return joined;
    const door = createServer();
    try {
      await once(door.listen(address), 'listening');
    } catch (error) {
      // Another copy was quicker.
      if (attempt < ATTEMPTS) continue;
      throw error;
    }
    return host(door, directory, onWait);
  }
}

function addressIn(folder: string): string {
  const hash = createHash('sha256').update(resolve(folder)).digest('hex');
  // Relative, since a socket's path may have only about 100 bytes.
  return process.platform === 'win32' ? `\\\\.\\pipe\\ocean-${hash}` : relative('.', join(folder, 'socket'));
}

async function joinServer(address: string): Promise<EmbeddedServer | undefined> {
  const socket = connect(address);
  try {
    await once(socket, 'connect');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ECONNREFUSED') await rm(address, { force: true });
    return undefined;
  }
  socket.on('error', () => {});
  for await (const connectionString of createInterface(socket)) {
    return { connectionString, stop: async () => void socket.destroy() };
  }
  return undefined;
}

async function host(door: Server, directory: string, onWait: () => void): Promise<EmbeddedServer> {
  const guests = new Set<Socket>();
  const starting = startEmbeddedServer({ directory: join(directory, 'postgres') });
  door.on('connection', (guest) => {
    guests.add(guest);
    guest.on('error', () => {}).on('close', () => guests.delete(guest));
    guest.resume();
    starting.then(
      ({ connectionString }) => guest.write(`${connectionString}\n`),
      () => guest.destroy(),
    );
  });
  const server = await starting.catch((error: unknown) => {
    door.close();
    throw error;
  });
  return {
    connectionString: server.connectionString,
    async stop() {
      if (guests.size > 0) onWait();
      for (const guest of guests) await new Promise((done) => guest.once('close', done));
      door.close();
      await server.stop();
    },
  };
}
