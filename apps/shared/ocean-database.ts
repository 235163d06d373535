// Ocean's work on a database. The arguments may come from another process, so nothing here trusts their types.
import { BrackishError, foldText, type Database, type EntityManager } from 'brackish';
import { Fish, randomFish } from '../../src/ocean/index.ts';
import {
  PAGE_SIZE,
  type FishChanges,
  type FishPage,
  type FishRow,
  type OceanService,
  type PageQuery,
} from './ocean-service.ts';

export async function readPage(em: EntityManager, query: PageQuery): Promise<FishPage> {
  const search = foldText(String(query.search).trim()).replace(/[\\%_]/g, '\\$&');
  const where = search === '' ? {} : { nameKey: { $like: `%${search}%` } };
  const total = await em.count(Fish, where);
  const pages = Math.max(1, Math.ceil(total / PAGE_SIZE));
  const page = Math.min(Math.max(1, Math.trunc(query.page) || 1), pages);
  const found = await em.find(Fish, where, {
    fields: ['name', 'length'],
    orderBy: { id: 'desc' },
    limit: PAGE_SIZE,
    offset: (page - 1) * PAGE_SIZE,
  });
  return { fish: found.map(toRow), total, page, pages };
}

export async function addRandomFish(db: Database): Promise<FishRow> {
  return toRow(await db.transaction((em) => em.create(Fish, randomFish())));
}

export async function updateFish(db: Database, id: number, { name, length }: FishChanges): Promise<void> {
  const changed = await db.em().nativeUpdate(Fish, byId(id), { name, length });
  if (changed === 0) throw new BrackishError('INVALID_ARGUMENT', 'That fish has been deleted.');
}

export async function deleteFish(db: Database, id: number): Promise<void> {
  await db.em().nativeDelete(Fish, byId(id));
}

/** The service for an app that has the database in its own process. */
export function oceanService(db: Database): OceanService {
  return {
    watchPage: (query, onPage, onError) => db.watch((em) => readPage(em, query), onPage, { onError }),
    addRandomFish: () => addRandomFish(db),
    updateFish: (id, changes) => updateFish(db, id, changes),
    deleteFish: (id) => deleteFish(db, id),
  };
}

/** An object in an id's place would be a filter, and could match every fish. */
function byId(id: number): { id: number } {
  if (!Number.isInteger(id)) throw new BrackishError('INVALID_ARGUMENT', 'A fish is named by its id, a whole number.');
  return { id };
}

function toRow({ id, name, length }: FishRow): FishRow {
  return { id, name, length };
}
