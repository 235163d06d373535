// A suite as a user writes it. testing.test.ts copies it into a project and runs Vitest there.
import { appendFileSync } from 'node:fs';
import { open } from 'brackish/node';
import { openTestDatabase, providers } from 'brackish/testing';
import { describe, expect, test } from 'vitest';
import { model, Note } from './model.ts';

const record = (db) => appendFileSync('databases.txt', `${db.connectionString}\n`);

describe.each(providers)('%s', (provider) => {
  test.concurrent.each([1, 2, 3])('test %i has only the migrated rows and its own', async () => {
    await using db = await openTestDatabase(model, provider);
    record(db);
    expect(db.provider).toBe(provider);
    expect(await db.em().insert(Note, { text: 'mine' })).toBe(2);
    expect(await db.em().count(Note)).toBe(2);
  });

  test('the connection string reaches the database until it is closed', async () => {
    const db = await openTestDatabase(model, provider);
    await db.em().insert(Note, { text: 'shared' });
    {
      await using other = await open(model, db.connectionString);
      expect(await other.em().count(Note)).toBe(2);
    }
    await db[Symbol.asyncDispose]();
    await db.close();
    await expect(open(model, db.connectionString, { createDatabase: false })).rejects.toMatchObject({
      code: 'DATABASE_NOT_FOUND',
    });
  });

  test('skipping the migrations gives an empty database, here left open', async () => {
    const db = await openTestDatabase(model, provider, { migrate: 'skip' });
    record(db);
    await expect(db.em().count(Note)).rejects.toMatchObject({ code: 'SCHEMA_MISMATCH' });
  });
});
