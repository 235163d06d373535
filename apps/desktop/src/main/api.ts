import { watchQuery, type BridgeApi } from 'brackish/electron';
import { addRandomFish, deleteFish, readPage, updateFish } from '../../../shared/ocean-database.ts';
import type { FishChanges, PageQuery } from '../../../shared/ocean-service.ts';
import type { Connection } from './connection.ts';

export type OceanApi = ReturnType<typeof oceanApi>;

/** All that the window can do. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the page's types are inferred from it
export function oceanApi(connection: Connection) {
  return {
    calls: {
      connect: (text: string) => connection.change(text),
      retry: () => connection.start(),
      forget: () => connection.forget(),
      storage: () => connection.storage(),
      addRandomFish: () => addRandomFish(connection.db),
      updateFish: (id: number, changes: FishChanges) => updateFish(connection.db, id, changes),
      deleteFish: (id: number) => deleteFish(connection.db, id),
    },
    watches: {
      status: () => connection.watchStatus,
      page: (query: PageQuery) => watchQuery(connection.db, (em) => readPage(em, query)),
    },
  } satisfies BridgeApi;
}
