// Moves money, and prints each transfer's id once it is acknowledged. It ends by itself, at either limit.
import { randomInt, randomUUID } from 'node:crypto';
import { writeSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { open } from 'brackish/node';
import { Account, ACCOUNTS, model, Transfer } from './bank.ts';

const MOST_TRANSFERS = 5000;
const deadline = Date.now() + 100_000;
const PASSING = [
  'CONNECTION_FAILED',
  'CONNECTION_LOST',
  'COMMIT_UNKNOWN',
  'LOCK_TIMEOUT',
  'SERIALIZATION_FAILURE',
  'DEADLOCK',
];

const db = await open(model, process.argv[2], { migrate: 'skip', waitForServerMs: 30_000 });
for (let count = 0; count < MOST_TRANSFERS && Date.now() < deadline; count++) {
  const transfer = {
    id: randomUUID(),
    source: randomInt(ACCOUNTS) + 1,
    target: randomInt(ACCOUNTS) + 1,
    amount: randomInt(1, 50),
  };
  const move = async (em) => {
    (await em.findOneOrFail(Account, transfer.source)).balance -= transfer.amount;
    (await em.findOneOrFail(Account, transfer.target)).balance += transfer.amount;
    em.create(Transfer, transfer);
  };
  try {
    await db.transaction(move, { isolationLevel: 'serializable', retries: 10 });
    writeSync(1, `${transfer.id}\n`);
  } catch (error) {
    if (!PASSING.includes(error.code)) throw error;
    await pause(50);
  }
}
await db.close();
