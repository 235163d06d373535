import { cp, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { parseConnectionString, SqliteConnectionString } from '../../connection-string/index.ts';
import type { Store } from './store.ts';

const WHOLE = { recursive: true, force: true, maxRetries: 5 };

/** Each database has a folder to itself, so that its journal is copied and deleted with it. */
export async function openStore(): Promise<Store> {
  const root = await mkdtemp(join(tmpdir(), 'brackish-sqlite-'));
  return {
    async create(template) {
      const folder = await mkdtemp(join(root, 'case-'));
      const path = join(folder, 'test.db');
      await (template === undefined ? writeFile(path, '') : cp(folderOf(template), folder, { recursive: true }));
      return new SqliteConnectionString({ path }).construct();
    },
    remove: (database) => rm(folderOf(database), WHOLE),
    close: () => rm(root, WHOLE),
  };
}

function folderOf(database: string): string {
  return dirname((parseConnectionString(database) as SqliteConnectionString).path);
}
