import Sqlite from 'better-sqlite3';
import { queryServer } from '../support/providers-server.ts';

export function fileOf(url: string): string {
  return url.slice('sqlite:'.length);
}

/** Runs one statement past Brackish, and gives its rows as arrays. On SQLite, foreign keys are off. */
export async function query(url: string, sql: string): Promise<unknown[][]> {
  if (!url.startsWith('sqlite:')) return (await queryServer(url, sql)).map((row) => Object.values(row));
  const database = new Sqlite(fileOf(url));
  try {
    database.pragma('foreign_keys = off');
    const statement = database.prepare<[], unknown[]>(sql);
    if (statement.reader) return statement.raw().all();
    statement.run();
    return [];
  } finally {
    database.close();
  }
}

export async function column(url: string, sql: string): Promise<unknown[]> {
  return (await query(url, sql)).map(([value]) => value);
}

export function applied(url: string): Promise<unknown[]> {
  return column(url, 'select name from brackish_migrations order by ordinal');
}

/** Every row of the tables that `init` makes. */
export async function contents(url: string): Promise<Record<string, unknown[][]>> {
  const all: Record<string, unknown[][]> = {};
  for (const table of ['tank', 'fish', 'keeper', 'log'])
    all[table] = await query(url, `select * from ${table} order by 1`);
  return all;
}

/** A promise, and the way to resolve it. */
export function gate(): { passed: Promise<void>; open: () => void } {
  let open = (): void => {};
  const passed = new Promise<void>((resolve) => (open = resolve));
  return { passed, open };
}
