import { BrackishError } from '../../errors.ts';
import type { BridgeApi, Watch } from './api.ts';
import { plainCopy } from './plain-data.ts';
import { CHANNEL, type Exposed, type Reply, type Request } from './protocol.ts';
import { fromSent } from './sent-error.ts';

/** The page's side of the `Api` that the main process serves. */
export interface Bridge<Api extends BridgeApi> {
  readonly calls: {
    readonly [Name in keyof Api['calls']]: Api['calls'][Name] extends (...args: infer Args) => infer Result
      ? (...args: Args) => Promise<Awaited<Result>>
      : never;
  };
  readonly watches: {
    readonly [Name in keyof Api['watches']]: Api['watches'][Name] extends (...args: infer Args) => Watch<infer Result>
      ? (...args: Args) => (onResult: (result: Result) => unknown, onError?: (error: unknown) => void) => () => void
      : never;
  };
}

type Send = (request: Request) => Promise<Reply>;

/**
 * In the page: reaches what `serveBridge` serves. Import `Api` as a type, so that none of its code is bundled.
 *
 * @example
 * ```ts
 * const { calls, watches } = connectBridge<Api>();
 * await calls.addFish('Oarfish', 8);
 * const stop = watches.fishCount()(showCount, showError);
 * ```
 */
export function connectBridge<Api extends BridgeApi>(): Bridge<Api> {
  const exposed = (globalThis as { [CHANNEL]?: Exposed })[CHANNEL];
  if (typeof exposed?.request !== 'function') {
    throw new BrackishError(
      'CONNECTION_FAILED',
      'This page has no bridge. Call exposeBridge(contextBridge, ipcRenderer) in the preload script of its window.',
    );
  }
  const send: Send = (request) =>
    exposed.request(request).catch(() => {
      const message = 'The main process does not answer. Call serveBridge there before the page loads.';
      return { kind: 'failed', error: { isBrackish: true, code: 'CONNECTION_FAILED', message } };
    });

  return {
    calls: byName(async (name, args) => {
      const reply = await send({ kind: 'call', name, args: copyOf(name, args) });
      if ('error' in reply) throw fromSent(reply.error);
      return reply.kind === 'result' ? reply.value : undefined;
    }),
    watches: byName((name, args) => watch(send, name, copyOf(name, args))),
  } as Bridge<Api>;
}

function byName(run: (name: string, args: unknown[]) => unknown): object {
  return new Proxy(
    {},
    {
      // With a `then`, awaiting the object would call the main process.
      get: (_, name) =>
        typeof name === 'string' && name !== 'then' ? (...args: unknown[]) => run(name, args) : undefined,
    },
  );
}

function copyOf(name: string, args: unknown[]): unknown[] {
  return plainCopy(args, `${name}: arguments`) as unknown[];
}

function watch(send: Send, name: string, args: unknown[]): Watch<unknown> {
  return (onResult: (result: unknown) => unknown, onError = logError) => {
    const id = `${Date.now()}${Math.random()}`;
    let isStopped = false;
    const fail = (error: unknown): void => void attempt(() => isStopped || onError(error)).catch(logError);

    async function follow(): Promise<void> {
      const start: Request = { kind: 'watch', id, name, args };
      for (let request: Request = start; !isStopped;) {
        const reply = await send(request);
        if (isStopped) return;
        if (reply.kind === 'result') attempt(() => onResult(reply.value)).catch(fail);
        else if (reply.kind !== 'ended') fail(fromSent(reply.error));
        if (reply.kind === 'failed') return;
        // The main process ends watches at any sign that their page is gone. One that is still here starts again.
        request = reply.kind === 'ended' ? start : { kind: 'next', id };
      }
    }

    follow().catch(fail);
    return () => {
      if (!isStopped) void send({ kind: 'stop', id });
      isStopped = true;
    };
  };
}

async function attempt(listener: () => unknown): Promise<void> {
  await listener();
}

function logError(error: unknown): void {
  console.error('A watch failed:', error);
}
