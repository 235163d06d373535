// What every Ocean app shows and does. It knows no provider and no UI toolkit, and imports no library.
import type { FishChanges, FishPage, FishRow, OceanService } from './ocean-service.ts';

export interface Draft {
  id: number;
  name: string;
  /** As typed. */
  length: string;
  problem?: string;
}

/** A new object after each change. */
export interface OceanState extends FishPage {
  /** `loading` lasts until the first page; a later one replaces the old when it comes. `failed`: no page could be read. */
  status: 'loading' | 'ready' | 'empty' | 'failed';
  search: string;
  /** Why the page could not be read, or the last action failed. */
  error: string | undefined;
  /** The fish that is being edited. */
  draft: Draft | undefined;
}

const LONGEST_NAME = 255;
const LONGEST_FISH = 100;

export class OceanViewModel {
  readonly #service: OceanService;
  readonly #listeners = new Set<() => void>();
  #stop: (() => void) | undefined;
  #state: OceanState = {
    status: 'loading',
    fish: [],
    total: 0,
    page: 1,
    pages: 1,
    search: '',
    error: undefined,
    draft: undefined,
  };

  constructor(service: OceanService) {
    this.#service = service;
  }

  readonly getState = (): OceanState => this.#state;

  /** The page is watched while anyone listens. With `getState`, this fits React's `useSyncExternalStore`. */
  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    if (!this.#stop) this.#watch();
    return () => {
      this.#listeners.delete(listener);
      if (this.#listeners.size === 0) this.#watch();
    };
  };

  setSearch(search: string): void {
    this.#show({ search, page: 1 });
  }

  goToPage(page: number): void {
    this.#show({ page: Math.min(Math.max(1, page), this.#state.pages) });
  }

  retry(): void {
    this.#show({ status: 'loading', error: undefined });
  }

  dismissError(): void {
    this.#set({ error: undefined });
  }

  /** Also goes to where the new fish is. Gives nothing if it failed. */
  async addRandomFish(): Promise<FishRow | undefined> {
    const added = await this.#attempt(() => this.#service.addRandomFish());
    if (added && (this.#state.search !== '' || this.#state.page !== 1)) this.setSearch('');
    return added;
  }

  async deleteFish(id: number): Promise<void> {
    await this.#attempt(() => this.#service.deleteFish(id));
  }

  startEditing({ id, name, length }: FishRow): void {
    this.#set({ draft: { id, name, length: String(length) } });
  }

  changeDraft(changes: Partial<Pick<Draft, 'name' | 'length'>>): void {
    const { draft } = this.#state;
    if (draft) this.#set({ draft: { ...draft, ...changes, problem: undefined } });
  }

  cancelEditing(): void {
    this.#set({ draft: undefined });
  }

  /** A draft that cannot be saved stays open, with its `problem`. */
  async saveDraft(): Promise<void> {
    const { draft } = this.#state;
    if (!draft) return;
    let problem: string | undefined;
    try {
      await this.#service.updateFish(draft.id, changesOf(draft));
    } catch (error) {
      problem = messageOf(error);
    }
    if (this.#state.draft === draft) this.#set({ draft: problem === undefined ? undefined : { ...draft, problem } });
  }

  #show(changes: Partial<OceanState>): void {
    this.#set(changes);
    this.#watch();
  }

  #watch(): void {
    this.#stop?.();
    this.#stop = undefined;
    if (this.#listeners.size === 0) return;
    const { search, page } = this.#state;
    const fail = (error: unknown): void => this.#set({ status: 'failed', error: messageOf(error) });
    const show = (found: FishPage): void => {
      const { status, error } = this.#state;
      this.#set({
        ...found,
        status: found.total === 0 ? 'empty' : 'ready',
        error: status === 'failed' ? undefined : error,
      });
      // Deletes have shortened the list, and later additions must not turn the page back.
      if (found.page !== page) this.#watch();
    };
    try {
      this.#stop = this.#service.watchPage({ search, page }, show, fail);
    } catch (error) {
      fail(error);
    }
  }

  async #attempt<T>(action: () => Promise<T>): Promise<T | undefined> {
    if (this.#state.status !== 'failed' && this.#state.error !== undefined) this.dismissError();
    try {
      return await action();
    } catch (error) {
      this.#set({ error: messageOf(error) });
      return undefined;
    }
  }

  #set(changes: Partial<OceanState>): void {
    this.#state = { ...this.#state, ...changes };
    for (const listener of Array.from(this.#listeners)) listener();
  }
}

export function formatLength(metres: number): string {
  return `${metres} m`;
}

function changesOf(draft: Draft): FishChanges {
  const [name, length] = [draft.name.trim(), /^\s*\d+\s*$/.test(draft.length) ? Number(draft.length) : 0];
  if (name === '' || Array.from(name).length > LONGEST_NAME)
    throw new Error(`Give a name of 1 to ${LONGEST_NAME} characters.`);
  if (length < 1 || length > LONGEST_FISH)
    throw new Error(`Give the length in whole metres, from 1 to ${LONGEST_FISH}.`);
  return { name, length };
}

function messageOf(error: unknown): string {
  return String((error as { message?: unknown } | undefined)?.message ?? error);
}
