import { test } from 'vitest';
import { sqlite } from '../support/providers.ts';
import { moveMoney } from './run.ts';

test('no money and no acknowledged transfer is lost while SQLite’s writers are killed', async () => {
  await moveMoney(await sqlite.freshDatabase(), (replaceTeller, round) => replaceTeller(round));
}, 180_000);
