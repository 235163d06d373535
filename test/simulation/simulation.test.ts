import { expect, test } from 'vitest';
import { providers } from '../support/providers.ts';
import { openLane } from './lane.ts';
import { drawCase } from './programs.ts';

// A case is one program with one interruption. The seed fixes both, but not how its parts race. For a longer or another run:
//   BRACKISH_TEST_CASES=10000 BRACKISH_TEST_SEED=2 npx vitest run test/simulation
const cases = Number(process.env.BRACKISH_TEST_CASES ?? 150);
const seed = Number(process.env.BRACKISH_TEST_SEED ?? 1);
/** Cases spend most of their time waiting, so several databases run them side by side. */
const LANES = 8;

test.each(providers)(
  'on $name, what is stored is what callers were told, every call ends, and the pool is whole',
  { timeout: 200_000 + cases * 500 },
  async (provider) => {
    const tally = {};
    let next = 0;
    const runLane = async () => {
      await using lane = await openLane(provider, tally);
      while (next < cases) {
        const number = next++;
        const drawn = drawCase(`${seed}.${number}`, provider.name === 'postgres');
        await lane.run(drawn).catch((error) => {
          next = cases;
          error.message += `\nCase ${number} of seed ${seed}: ${JSON.stringify(drawn)}`;
          throw error;
        });
      }
    };
    const ends = await Promise.allSettled(Array.from({ length: LANES }, runLane));
    for (const { status, reason } of ends) if (status === 'rejected') throw reason;
    if (process.env.BRACKISH_TEST_CASES) console.log(provider.name, tally);
    expect(Object.keys(tally)).toEqual(
      expect.arrayContaining(['success', 'QUERY_CANCELLED', 'TRANSACTION_CLOSED', 'TRANSACTION_ABORTED']),
    );
  },
);
