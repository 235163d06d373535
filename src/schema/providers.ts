import type { ProviderName } from '../model/options.ts';
import type { Catalog } from './catalog/catalog.ts';
import { postgresCatalog } from './catalog/postgres/catalog.ts';
import { sqliteCatalog } from './catalog/sqlite/catalog.ts';
import type { Ddl } from './ddl/ddl.ts';
import { postgresDdl } from './ddl/postgres/ddl.ts';
import { postgresScript } from './ddl/postgres/script.ts';
import type { ScriptWriter } from './ddl/script.ts';
import { sqliteDdl } from './ddl/sqlite/ddl.ts';
import { sqliteScript } from './ddl/sqlite/script.ts';

export const DDL: Readonly<Record<ProviderName, Ddl>> = { postgres: postgresDdl, sqlite: sqliteDdl };
export const CATALOGS: Readonly<Record<ProviderName, Catalog>> = { postgres: postgresCatalog, sqlite: sqliteCatalog };
export const SCRIPT_WRITERS: Readonly<Record<ProviderName, ScriptWriter>> = {
  postgres: postgresScript,
  sqlite: sqliteScript,
};
