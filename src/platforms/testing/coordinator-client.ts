import { fork } from 'node:child_process';
import { connect, type Socket } from 'node:net';
import { extname } from 'node:path';
import { BrackishError } from '../../errors.ts';
import { addressOf, runProcess } from './address.ts';
import { GREETING, receive, send, type Reply, type Request } from './protocol.ts';

const ATTEMPTS = 3;

/** A test file's connection to the run's coordinator, which deletes the file's databases when it closes. */
export class CoordinatorClient {
  readonly #socket: Socket;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  #lastId = GREETING;

  /** Joins the run's coordinator, and starts it if no other worker has. It uses no timer, since a test may fake them. */
  static async connect(): Promise<CoordinatorClient> {
    const run = runProcess();
    let failure = '';
    for (let attempt = 0; attempt <= ATTEMPTS; attempt++) {
      if (attempt > 0) failure = await startCoordinator(run);
      const client = new CoordinatorClient(connect(addressOf(run).socket));
      if ('value' in (await client.#reply(GREETING))) return client;
    }
    throw new BrackishError(
      'CONNECTION_FAILED',
      `The process that keeps the test databases did not start${failure && `: ${failure}`}. ` +
        'Keep "brackish" out of bundles, and check that the temporary folder can be written to.',
    );
  }

  constructor(socket: Socket) {
    this.#socket = socket;
    receive<Reply>(socket, (id, reply) => this.#waiting.get(id)?.(reply));
    socket.once('close', () => this.#waiting.forEach((settle) => settle(GONE)));
  }

  async ask(request: Request): Promise<string> {
    const id = ++this.#lastId;
    send(this.#socket, id, request);
    const reply = await this.#reply(id);
    if ('value' in reply) return reply.value;
    throw new BrackishError(reply.code, reply.message);
  }

  async #reply(id: number): Promise<Reply> {
    if (this.#socket.destroyed) return GONE;
    this.#socket.ref();
    const reply = await new Promise<Reply>((settle) => this.#waiting.set(id, settle));
    this.#waiting.delete(id);
    // An idle line must not keep the process from ending.
    if (this.#waiting.size === 0) this.#socket.unref();
    return reply;
  }
}

const GONE: Reply = {
  code: 'CONNECTION_LOST',
  message: 'The process that keeps the test databases was ended. Run the tests again.',
};

/** Resolves once the coordinator listens or has given up, with its reason if it has. */
async function startCoordinator(run: number): Promise<string> {
  const script = new URL(`./coordinator${extname(import.meta.url)}`, import.meta.url);
  // Detached and with no pipes: it outlives this worker, and Ctrl-C must leave it to clean up.
  const coordinator = fork(script, [String(run)], {
    detached: true,
    execArgv: [],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const failure = await new Promise<string>((done) => {
    coordinator.once('message', done);
    coordinator.on('error', (error) => done(error.message));
    coordinator.once('disconnect', () => done('it ended early'));
  });
  if (coordinator.connected) coordinator.disconnect();
  coordinator.unref();
  return failure;
}
