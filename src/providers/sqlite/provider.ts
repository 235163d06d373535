import { SqlitePlatform } from '@mikro-orm/sql';
import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from 'kysely';
import type { Provider } from '../provider.ts';
import { changes } from './changes.ts';
import { classify } from './classify.ts';
import { columns } from './columns.ts';
import { copy } from './copy.ts';
import { json } from './json.ts';
import { migrations } from './migrations.ts';
import { queries } from './queries.ts';
import { literal, quote, tableSql } from './sql-text.ts';
import { columnSql, storage } from './storage.ts';
import { syntax } from './syntax.ts';
import { transactions } from './transactions.ts';
import { writes } from './writes.ts';

export const sqlite: Provider = {
  name: 'sqlite',
  Platform: SqlitePlatform,
  kysely: {
    createAdapter: () => new SqliteAdapter(),
    createIntrospector: (kysely) => new SqliteIntrospector(kysely),
    createQueryCompiler: () => new SqliteQueryCompiler(),
  },
  naming: {
    title: 'SQLite',
    maxNameBytes: Infinity,
    hasNamespaces: false,
    keyOf: (name) => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
    reserved: /^sqlite_/i,
  },
  rowsInALoad: 1000,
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
  migrations,
  copy,
};
