import pg from 'pg';

/** What the global set-up hands to every test file. */
export interface TestRun {
  /** A URL of the PostgreSQL server, for a user who may create databases. */
  server: string;
  /** What the name of each of this run's databases starts with. */
  prefix: string;
  /** The folder for this run's SQLite files. */
  folder: string;
}

declare module 'vitest' {
  interface ProvidedContext {
    run: TestRun;
  }
}

/** Runs one statement on a connection of its own, past Brackish. */
export async function queryServer<Row extends pg.QueryResultRow>(url: string, sql: string): Promise<Row[]> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 30_000 });
  await client.connect();
  try {
    return (await client.query<Row>(sql)).rows;
  } finally {
    await client.end();
  }
}
