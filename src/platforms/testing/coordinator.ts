// A process of its own, one for a whole test run, that makes and deletes every test database. Workers come and go
// with their test files and may be killed, so none of them can own the server or be trusted to clean up.
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { isBrackishError, messageOf } from '../../errors.ts';
import { addressOf } from './address.ts';
import { Lease, Stores } from './lease.ts';
import { GREETING, receive, send, type Reply, type Request } from './protocol.ts';

const POLL_MS = 100;
/** Frees the server in watch mode, and where an ended run still seems alive because nothing has reaped it. */
const IDLE_MS = 60_000;

const run = Number(process.argv[2]);
const stores = new Stores();
const clients = new Map<Socket, Promise<void>>();
const server = createServer((socket) =>
  clients.set(
    socket,
    serve(socket).finally(() => clients.delete(socket)),
  ),
);

async function serve(socket: Socket): Promise<void> {
  const lease = new Lease(stores);
  receive<Request>(socket, (id, request) => {
    void lease
      .handle(request)
      .then((value) => ({ value }), replyOf)
      .then((reply) => send(socket, id, reply));
  });
  send(socket, GREETING, { value: '' });
  await new Promise((done) => socket.once('close', done));
  await lease.end();
}

function replyOf(error: unknown): Reply {
  return { code: isBrackishError(error) ? error.code : 'DATABASE_ERROR', message: messageOf(error) };
}

/** False when another worker's coordinator was first. */
async function listen(address: string): Promise<boolean> {
  try {
    await once(server.listen(address), 'listening');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    const probe = connect(address);
    const answers = await once(probe, 'connect').then(
      () => true,
      () => false,
    );
    probe.destroy();
    if (answers) return false;
    // Left by a coordinator that was killed.
    rmSync(address, { force: true });
    await once(server.listen(address), 'listening');
  }
  return true;
}

function endOfRun(): Promise<unknown> {
  return new Promise((done) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, done);
    let idleMs = 0;
    setInterval(() => {
      idleMs = clients.size > 0 ? 0 : idleMs + POLL_MS;
      if (idleMs >= IDLE_MS || !isAlive(run)) done(undefined);
    }, POLL_MS);
  });
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

function report(failure: string): Promise<unknown> {
  // The callback also swallows the error of a worker that has gone already.
  return new Promise((done) => process.send?.(failure, done));
}

async function main(): Promise<void> {
  const { socket, folder } = addressOf(run);
  const listens = await listen(socket);
  const ended = endOfRun();
  await report('');
  if (!listens) return;
  await ended;
  server.close();
  if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
  for (const client of clients.keys()) client.destroy();
  await Promise.all(clients.values());
  await stores.close();
}

main().then(
  () => process.exit(0),
  (error: unknown) => report(messageOf(error)).then(() => process.exit(1)),
);
