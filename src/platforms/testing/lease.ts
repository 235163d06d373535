import type { ProviderName } from '../../model/options.ts';
import { openStore as openPostgres } from './postgres-store.ts';
import type { Place, Request } from './protocol.ts';
import { openStore as openSqlite } from './sqlite-store.ts';
import type { Store } from './store.ts';

const OPENERS: Record<ProviderName, (server: string | undefined) => Promise<Store>> = {
  postgres: openPostgres,
  sqlite: openSqlite,
};

/** The stores of a run, each opened when it is first needed. */
export class Stores {
  readonly #opened = new Map<string, Promise<Store>>();

  at(place: Place): Promise<Store> {
    const key = JSON.stringify(place);
    let store = this.#opened.get(key);
    if (store === undefined) {
      this.#opened.set(key, (store = OPENERS[place.provider](place.server)));
      // In watch mode the user may mend the cause and run again.
      store.catch(() => this.#opened.delete(key));
    }
    return store;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#opened.values()].map(async (store) => (await store).close()));
  }
}

/** The databases of one test file. It can delete no others. */
export class Lease {
  readonly #stores: Stores;
  readonly #databases = new Map<string, Store>();
  readonly #running = new Set<Promise<string>>();

  constructor(stores: Stores) {
    this.#stores = stores;
  }

  handle(request: Request): Promise<string> {
    const work = this.#handle(request).finally(() => this.#running.delete(work));
    this.#running.add(work);
    return work;
  }

  /** Deletes what is left, with any database that was still being made. */
  async end(): Promise<void> {
    await Promise.allSettled(this.#running);
    await Promise.allSettled([...this.#databases].map(([database, store]) => store.remove(database)));
  }

  async #handle(request: Request): Promise<string> {
    const store = await this.#stores.at(request.place);
    if (request.action === 'create') {
      const database = await store.create(request.template);
      this.#databases.set(database, store);
      return database;
    }
    if (request.action === 'remove') {
      await this.#databases.get(request.database)?.remove(request.database);
      this.#databases.delete(request.database);
    }
    return '';
  }
}
