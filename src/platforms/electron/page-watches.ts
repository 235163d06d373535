import { BrackishError } from '../../errors.ts';
import type { Reply } from './protocol.ts';
import type { WebContentsLike } from './sender.ts';

// Not `did-start-navigation`, which also comes for one that is then refused. An error page gives no `did-navigate`.
const PAGE_GONE = ['did-navigate', 'did-fail-load', 'render-process-gone', 'destroyed'];
const MOST_WATCHES = 1000;
const ENDED: Reply = { kind: 'ended' };

interface Running {
  stop?: () => void;
  /** Only the newest is kept, so a page that is slow or frozen builds up no queue. */
  unread?: Reply | undefined;
  waiting?: ((reply: Reply) => void) | undefined;
}

/** The watches of the page that one window holds. It listens to the window only while there are any. */
export class PageWatches {
  readonly #running = new Map<string, Running>();
  readonly #contents: WebContentsLike;
  readonly #report: (error: unknown) => void;
  readonly #onIdle: () => void;

  constructor(contents: WebContentsLike, report: (error: unknown) => void, onIdle: () => void) {
    this.#contents = contents;
    this.#report = report;
    this.#onIdle = onIdle;
    for (const event of PAGE_GONE) contents.on(event, this.stopAll);
  }

  start(id: string, begin: (put: (reply: Reply) => void) => () => void): Promise<Reply> {
    if (this.#running.has(id) || this.#running.size >= MOST_WATCHES) {
      throw new BrackishError(
        'INVALID_ARGUMENT',
        `A page may have ${MOST_WATCHES} watches, each started once. Stop those that it no longer shows.`,
      );
    }
    const watch: Running = {};
    this.#running.set(id, watch);
    try {
      watch.stop = begin((reply) => {
        if (watch.waiting) watch.waiting(reply);
        else watch.unread = reply;
        watch.waiting = undefined;
      });
    } catch (error) {
      this.stop(id);
      throw error;
    }
    return this.next(id);
  }

  async next(id: string): Promise<Reply> {
    const watch = this.#running.get(id);
    if (!watch) return ENDED;
    const { unread } = watch;
    watch.unread = undefined;
    watch.waiting?.(ENDED);
    return unread ?? new Promise((resolve) => (watch.waiting = resolve));
  }

  stop(id: string): void {
    const watch = this.#running.get(id);
    if (!watch) return;
    this.#running.delete(id);
    watch.waiting?.(ENDED);
    try {
      watch.stop?.();
    } catch (error) {
      this.#report(error);
    }
    if (this.#running.size > 0) return;
    for (const event of PAGE_GONE) this.#contents.removeListener(event, this.stopAll);
    this.#onIdle();
  }

  readonly stopAll = (): void => {
    for (const id of Array.from(this.#running.keys())) this.stop(id);
  };
}
