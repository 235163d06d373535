import { randomBytes } from 'node:crypto';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { inject } from 'vitest';
import { queryServer } from './providers-server.ts';

export interface TestProvider {
  readonly name: 'postgres' | 'sqlite';
  /** A connection string to a new, empty database, which is removed when the run ends. */
  readonly freshDatabase: () => Promise<string>;
}

export const postgres: TestProvider = {
  name: 'postgres',
  async freshDatabase() {
    const { server, prefix } = inject('run');
    const name = prefix + randomBytes(6).toString('hex');
    await queryServer(server, `create database ${name} template template0`);
    const url = new URL(server);
    url.pathname = name;
    return url.href;
  },
};

export const sqlite: TestProvider = {
  name: 'sqlite',
  async freshDatabase() {
    const file = join(await freshFolder(), 'test.db');
    await writeFile(file, '');
    return `sqlite:${file}`;
  },
};

/** For `describe.each(providers)('$name', ({ freshDatabase }) => …)`. */
export const providers: readonly TestProvider[] = [postgres, sqlite];

/** A new, empty folder outside the checkout, which is removed when the run ends. */
export function freshFolder(): Promise<string> {
  return mkdtemp(join(inject('run').folder, 'case-'));
}
