import { BasePostgreSqlPlatform } from '@mikro-orm/sql';
import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler } from 'kysely';
import type { Provider } from '../provider.ts';
import { changes } from './changes.ts';
import { classify } from './classify.ts';
import { columns } from './columns.ts';
import { copy } from './copy.ts';
import { json } from './json.ts';
import { migrations } from './migrations.ts';
import { queries } from './queries.ts';
import { routines } from './routines.ts';
import { literal, quote, tableSql } from './sql-text.ts';
import { columnSql, storage } from './storage.ts';
import { syntax } from './syntax.ts';
import { transactions } from './transactions.ts';
import { writes } from './writes.ts';

export const postgres: Provider = {
  name: 'postgres',
  Platform: BasePostgreSqlPlatform,
  kysely: {
    createAdapter: () => new PostgresAdapter(),
    createIntrospector: (kysely) => new PostgresIntrospector(kysely),
    createQueryCompiler: () => new PostgresQueryCompiler(),
  },
  naming: { title: 'Postgres', maxNameBytes: 63, hasNamespaces: true, keyOf: (name) => name },
  rowsInALoad: 50_000,
  syntax,
  quote,
  tableSql,
  literal,
  columnSql,
  storage,
  classify,
  columns,
  queries,
  writes,
  json,
  transactions,
  changes,
  routines,
  migrations,
  copy,
};
