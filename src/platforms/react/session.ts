import type { Database } from '../../database/database.ts';
import type { MigrationProgress } from '../../migrations/index.ts';

/** Why a `DatabaseProvider` does not show its children yet. */
export type OpeningState =
  | { status: 'opening' }
  | { status: 'migrating'; progress: MigrationProgress }
  | { status: 'failed'; error: Error; retry: () => void };

type SessionState = OpeningState | { status: 'open'; db: Database };
type Opener = (onProgress: (progress: MigrationProgress) => void) => Promise<Database>;

/** By connection. A provider that takes another's place waits here, so that the two never hold one file together. */
const closings = new Map<unknown, Promise<unknown>>();

/** One database, from its opening to its closing. Making one does nothing, since React may throw a render away. */
export class Session {
  readonly #target: unknown;
  readonly #open: Opener;
  readonly #listeners = new Set<() => void>();
  #state: SessionState = { status: 'opening' };
  #attempt: Promise<Database | undefined> | undefined;
  #holders = 0;

  constructor(target: unknown, open: Opener) {
    this.#target = target;
    this.#open = open;
  }

  readonly getState = (): SessionState => this.#state;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  start(): void {
    this.#attempt ??= this.#try();
  }

  /** The database closes when the last holder has let go. Returns the function that lets go. */
  hold(): () => void {
    this.#holders += 1;
    return () => {
      this.#holders -= 1;
      if (this.#holders === 0) this.#close();
    };
  }

  readonly #retry = (): void => {
    if (this.#state.status !== 'failed' || this.#holders === 0) return;
    this.#set({ status: 'opening' });
    this.#attempt = this.#try();
  };

  async #try(): Promise<Database | undefined> {
    try {
      await closings.get(this.#target);
      if (this.#holders === 0) return undefined;
      let isOpening = true;
      // The callback stays with the database, and later hears `db.migrations.up()`, which must not unmount the app.
      const db = await this.#open((progress) => {
        if (isOpening) this.#set({ status: 'migrating', progress });
      }).finally(() => (isOpening = false));
      this.#set({ status: 'open', db });
      return db;
    } catch (thrown) {
      this.#set({ status: 'failed', error: toError(thrown), retry: this.#retry });
      return undefined;
    }
  }

  #close(): void {
    // `then` puts it after the children's clean-ups, which React runs right after their parent's.
    const closed = this.#attempt
      ?.then((db) => db?.close())
      .catch((error: unknown) => console.error('Closing the database failed:', error));
    const all = Promise.all([closings.get(this.#target), closed]).then(() => {
      if (closings.get(this.#target) === all) closings.delete(this.#target);
    });
    closings.set(this.#target, all);
  }

  #set(state: SessionState): void {
    this.#state = state;
    for (const listener of Array.from(this.#listeners)) listener();
  }
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown), { cause: thrown });
}
