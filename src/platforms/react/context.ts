import { createContext, useContext } from 'react';
import type { Database } from '../../database/database.ts';
import { BrackishError } from '../../errors.ts';

export const DatabaseContext = createContext<Database | undefined>(undefined);

/**
 * The database of the nearest `DatabaseProvider`. It is open for as long as the component is mounted.
 *
 * @example
 * ```ts
 * const db = useDatabase();
 * const add = () => db.transaction((em) => em.create(Fish, { name: 'Nemo', length: 1 }));
 * ```
 */
export function useDatabase(): Database {
  const db = useContext(DatabaseContext);
  if (db) return db;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    'useDatabase and useLiveQuery found no database. Call them in a component among the children of a <DatabaseProvider>, not in its fallback.',
  );
}
