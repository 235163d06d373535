import type { Link } from '../providers/pool.ts';

/** One connection, on which statements take turns. */
export class Line {
  readonly link: Link;
  #last: Promise<unknown> = Promise.resolve();

  constructor(link: Link) {
    this.link = link;
  }

  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#last.then(work);
    this.#last = result.catch(() => undefined);
    return result;
  }
}
