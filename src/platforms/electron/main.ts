import { BrackishError } from '../../errors.ts';
import type { BridgeApi, Watch } from './api.ts';
import { PageWatches } from './page-watches.ts';
import { plainCopy } from './plain-data.ts';
import { CHANNEL, type Reply, type Request, type SentError } from './protocol.ts';
import { senderCheck, type IpcEventLike, type WebContentsLike } from './sender.ts';
import { isForThePage, toSent } from './sent-error.ts';

/** The part of Electron's `ipcMain` that the bridge uses. */
export interface IpcMainLike {
  handle(channel: string, listener: (event: IpcEventLike, request: unknown) => unknown): void;
  removeHandler(channel: string): void;
}

/** The options of {@link serveBridge}. */
export interface ServeOptions {
  /** The pages that may use the bridge: origins, such as `app://ocean`, or whole `file:` URLs. Frames never may. */
  allow: readonly string[];
  /** Gets each error whose message is kept from the page. By default they go to `console.error`. */
  onError?: ((error: unknown) => void) | undefined;
}

const REFUSED: SentError = {
  isBrackish: true,
  code: 'PERMISSION_DENIED',
  message: 'This page may not use the bridge. Only the main frame of a page in the allow option of serveBridge may.',
};

/**
 * In the main process: lets the allowed pages use `api`. Returns the function that ends this, and every watch.
 *
 * @example
 * ```ts
 * const api = { calls: { countFish: () => db.em().count(Fish) } };
 * const stop = serveBridge(ipcMain, api, { allow: ['app://ocean'] });
 * ```
 */
export function serveBridge(ipcMain: IpcMainLike, api: BridgeApi, options: ServeOptions): () => void {
  const isAllowed = senderCheck(options?.allow);
  const pages = new Map<WebContentsLike, PageWatches>();

  function report(error: unknown): void {
    try {
      (options.onError ?? logError)(error);
    } catch (thrown) {
      logError(thrown);
    }
  }

  function sent(error: unknown): SentError {
    if (!isForThePage(error)) report(error);
    return toSent(error);
  }

  function startWatch(sender: WebContentsLike, id: string, name: string, watch: Watch<unknown>): Promise<Reply> {
    const page = pages.get(sender) ?? new PageWatches(sender, report, () => pages.delete(sender));
    pages.set(sender, page);
    return page.start(id, (put) => {
      const onError = (error: unknown): void => put({ kind: 'error', error: sent(error) });
      return watch((value) => {
        try {
          put(resultOf(name, value));
        } catch (error) {
          onError(error);
        }
      }, onError);
    });
  }

  async function answer(sender: WebContentsLike, request: Request): Promise<Reply> {
    switch (request.kind) {
      case 'call':
        return resultOf(request.name, await run(api, 'calls', request));
      case 'watch':
        return startWatch(sender, request.id, request.name, run(api, 'watches', request) as Watch<unknown>);
      case 'next':
        return pages.get(sender)?.next(request.id) ?? { kind: 'ended' };
      case 'stop':
        pages.get(sender)?.stop(request.id);
        return { kind: 'ended' };
    }
  }

  ipcMain.handle(CHANNEL, async (event, request): Promise<Reply> => {
    // Before any `await`, after which the frame may hold another page.
    if (!isAllowed(event)) return { kind: 'failed', error: REFUSED };
    try {
      return await answer(event.sender, checked(request));
    } catch (error) {
      return { kind: 'failed', error: sent(error) };
    }
  });

  let isServing = true;
  return () => {
    if (isServing) ipcMain.removeHandler(CHANNEL);
    isServing = false;
    for (const page of Array.from(pages.values())) page.stopAll();
  };
}

function checked(request: unknown): Request {
  const { kind, id, name, args } = (request ?? {}) as Record<string, unknown>;
  const [hasId, hasName] = [typeof id === 'string', typeof name === 'string' && Array.isArray(args)];
  const isValid =
    kind === 'call' ? hasName : hasId && (kind === 'watch' ? hasName : kind === 'next' || kind === 'stop');
  if (isValid) return request as Request;
  throw new BrackishError('INVALID_ARGUMENT', 'That is not a request of the bridge. Use connectBridge in the page.');
}

function run(api: BridgeApi, group: keyof BridgeApi, { name, args }: { name: string; args: unknown[] }): unknown {
  const functions = api[group] ?? {};
  const found = Object.hasOwn(functions, name) ? functions[name] : undefined;
  if (typeof found === 'function') return Reflect.apply(found, functions, args);
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `The bridge has no ${group}.${name}. Add it to what serveBridge is given.`,
  );
}

function resultOf(name: string, value: unknown): Reply {
  return { kind: 'result', value: plainCopy(value, `${name}()`) };
}

function logError(error: unknown): void {
  console.error('A request from a page failed:', error);
}
