import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { open } from 'brackish/node';
import { expect, onTestFinished, vi } from 'vitest';
import { migratedModel } from '../support/spec.ts';
import { Account, ACCOUNTS, entities, Transfer } from './bank.ts';

const OPENING_BALANCE = 1000;

/** Three processes move money while `disturb` is called three times. Then the books must be right. */
export async function moveMoney(
  url: string,
  disturb: (replaceTeller: (at: number) => Promise<void>, round: number) => Promise<void>,
) {
  await using db = await open(migratedModel({ entities, postgres: {}, sqlite: {} }), url);
  await db.em().bulkInsert(
    Account,
    Array.from({ length: ACCOUNTS }, () => ({ balance: OPENING_BALANCE })),
  );

  const acknowledged: string[] = [];
  const startTeller = () => {
    const child = spawn(
      process.execPath,
      ['--conditions=brackish-source', join(import.meta.dirname, 'teller.ts'), url],
      { stdio: ['ignore', 'pipe', 'inherit'] },
    );
    onTestFinished(() => void child.kill('SIGKILL'));
    const teller = { child, count: 0, ended: once(child, 'close') };
    createInterface(child.stdout).on('line', (id) => (acknowledged.push(id), teller.count++));
    return teller;
  };
  const tellers = [startTeller(), startTeller(), startTeller()];
  const kill = async ({ child, ended }) => {
    child.kill('SIGKILL');
    expect((await ended)[0] ?? 0, 'a teller crashed').toBe(0);
  };
  const progress = async () => {
    const before = tellers.map(({ count }) => count);
    await vi.waitFor(() => expect(tellers.every(({ count }, at) => count >= before[at] + 10)).toBe(true), {
      timeout: 60_000,
      interval: 10,
    });
  };
  for (let round = 0; round < 3; round++) {
    await progress();
    await disturb(async (at) => void (await kill(tellers[at]), (tellers[at] = startTeller())), round);
  }
  await progress();
  await Promise.all(tellers.map(kill));

  const [accounts, transfers] = await db.transaction(
    async (em) => [await em.findAll(Account), await em.findAll(Transfer)],
    { isolationLevel: 'repeatable read' },
  );
  expect(accounts.reduce((sum, { balance }) => sum + balance, 0)).toBe(ACCOUNTS * OPENING_BALANCE);
  const stored = new Set(transfers.map(({ id }) => id));
  expect(acknowledged.filter((id) => !stored.has(id))).toEqual([]);
  for (const { id, balance } of accounts) {
    const moved = transfers.reduce(
      (sum, { source, target, amount }) => sum + (target === id ? amount : 0) - (source === id ? amount : 0),
      0,
    );
    expect(balance).toBe(OPENING_BALANCE + moved);
  }
}
