import { randomUUID } from 'node:crypto';
import { raw } from '@mikro-orm/core';
import { expect, it } from 'vitest';
import type { MigrationEntry } from '../../src/model/migration-entry.ts';
import { sqlite } from '../support/providers.ts';
import { code, init, migrate, sql } from './support.ts';

/** Applies one version of a migration, then starts with another. */
async function restart(applied: MigrationEntry, current = applied): Promise<void> {
  const url = await sqlite.freshDatabase();
  await migrate(url, [init('sqlite'), applied]);
  await migrate(url, [init('sqlite'), current]);
}
const logs = (entry: unknown): string => `insert into log values ('${String(entry)}')`;

it('ignores line endings, indentation and the shape of the code', async () => {
  await restart(
    sql('2', ["insert into log\n  values ('x')"]),
    code('2', async (m) => m.addSql("insert into log\r\n\tvalues ('x')\r\n")),
  );
});

it('sees an edit to the first statement of a data migration', async () => {
  const version = (entry: string) => code('2', async (m) => void (await m.execute(logs(entry))));
  await expect(restart(version('a'), version('b'))).rejects.toMatchObject({ code: 'MIGRATION_CHANGED' });
});

it('sees that a migration was emptied', async () => {
  await expect(restart(sql('2', [logs('a')]), sql('2', []))).rejects.toMatchObject({ code: 'MIGRATION_CHANGED' });
});

it('takes neither the clock, random ids nor bound values for an edit', async () => {
  const at = (date: Date) => sql('2', [logs(date.toISOString()), logs(date.getTime())]);
  await restart(at(new Date('2026-01-01')), at(new Date('2027-02-03T04:05:06.789Z')));
  await restart(code('2', (m) => m.addSql(logs(randomUUID()))));
  const bound = (entry: string) => code('2', (m) => m.addSql(raw('insert into log values (?)', [entry])));
  await restart(bound('a'), bound('b'));
});

it('never repeats what follows the first use of the database', async () => {
  let runs = 0;
  await restart(
    code('2', async (m) => {
      try {
        await m.execute(logs('a'));
      } finally {
        runs++;
      }
    }),
  );
  expect(runs).toBe(1);
});

it('never calls a migration again that began with an entity manager, or waited for something else', async () => {
  let runs = 0;
  await restart(code('2', (m) => void (runs++, m.getEntityManager())));
  await restart(
    code('2', async (m) => {
      m.addSql(logs(runs++));
      await new Promise((resolve) => setImmediate(resolve));
    }),
  );
  expect(runs).toBe(2);
});

it('starts although a migration can no longer run', async () => {
  const broken = code('2', () => {
    throw new Error('The file is gone');
  });
  await restart(sql('2', [logs('a')]), broken);
});

it('accepts an edit, and makes no dry run, once the class says `checksum = false`', async () => {
  let runs = 0;
  class Edited extends sql('2', []).class {
    checksum = false;
    override up(): void {
      runs++;
    }
  }
  await restart(sql('2', [logs('a')]), { name: '2', class: Edited });
  expect(runs).toBe(0);
});
