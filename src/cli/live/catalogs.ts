import { inTransaction, type Executor } from '../../database/executor.ts';
import type { MigrationContext } from '../../migrations/index.ts';
import type { ProviderName } from '../../model/options.ts';
import type { Catalog } from '../../providers/catalog.ts';
import { postgresCatalog } from '../../providers/postgres/catalog/catalog.ts';
import { sqliteCatalog } from '../../providers/sqlite/catalog/catalog.ts';

export const CATALOGS: Readonly<Record<ProviderName, Catalog>> = { postgres: postgresCatalog, sqlite: sqliteCatalog };

/** Runs work that cannot write, and that sees the database at one moment. */
export function reading<T>({ connections }: MigrationContext, work: (session: Executor) => Promise<T>): Promise<T> {
  return inTransaction(connections, work, { readOnly: true, isolationLevel: 'repeatable read' });
}
