import type { ProviderName } from '../model/options.ts';
import type { Ddl } from '../providers/ddl.ts';
import { postgresDdl } from '../providers/postgres/ddl/ddl.ts';
import { sqliteDdl } from '../providers/sqlite/ddl/ddl.ts';

export const DDL: Readonly<Record<ProviderName, Ddl>> = { postgres: postgresDdl, sqlite: sqliteDdl };
