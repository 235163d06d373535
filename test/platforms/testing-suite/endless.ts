// A suite that holds its databases until the run is interrupted.
import { writeFileSync } from 'node:fs';
import { openTestDatabase, providers } from 'brackish/testing';
import { test } from 'vitest';
import { model } from './model.ts';

test('never ends', { timeout: 60_000 }, async () => {
  const all = await Promise.all(providers.map((provider) => openTestDatabase(model, provider)));
  writeFileSync('databases.txt', all.map((db) => `${db.connectionString}\n`).join(''));
  await new Promise(() => {});
});
