import type { Database } from '../../database/database.ts';
import type { EntityManager } from '../../database/entity-manager-api.ts';

/** Starts giving results, and returns the function that stops it. `watchQuery` makes one from a query. */
export type Watch<T> = (onResult: (result: T) => void, onError: (error: unknown) => void) => () => void;

/**
 * All that a page may do. Arguments come from another process, so a function must not trust their types.
 *
 * @example
 * ```ts
 * const api = {
 *   calls: { countFish: () => db.em().count(Fish) },
 *   watches: { fishCount: () => watchQuery(db, (em) => em.count(Fish)) },
 * } satisfies BridgeApi;
 * ```
 */
export interface BridgeApi {
  calls?: Record<string, (...args: never[]) => unknown>;
  watches?: Record<string, (...args: never[]) => Watch<unknown>>;
}

/**
 * `db.watch` in the form that a bridge's `watches` return.
 *
 * @example
 * ```ts
 * const watches = { fishCount: () => watchQuery(db, (em) => em.count(Fish)) };
 * ```
 */
export function watchQuery<T>(db: Database, query: (em: EntityManager) => T | Promise<T>): Watch<T> {
  return (onResult, onError) => db.watch(query, onResult, { onError });
}
