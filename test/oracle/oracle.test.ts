// Plain MikroORM on Postgres is the oracle. A case is a random model, with a graph of entities that is stored, changed and read.
import { expect, it } from 'vitest';
import { postgres } from '../support/providers.ts';
import { compare } from './compare.ts';
import { describeModel, type Pick } from './shapes.ts';

// For a longer or another run:
//   BRACKISH_TEST_CASES=2000 BRACKISH_TEST_SEED=1 npm run test:long -- test/oracle
const cases = Number(process.env.BRACKISH_TEST_CASES ?? 30);
const seed = Number(process.env.BRACKISH_TEST_SEED ?? 1);

/** Mulberry32, so that a case is the same whichever others run. */
function seeded(state: number): Pick {
  return (choices) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return choices[((mixed ^ (mixed >>> 14)) >>> 0) % choices.length]!;
  };
}

it('stores, changes and loads random models as MikroORM does', { timeout: 60_000 + cases * 10_000 }, async () => {
  const servers = { oracle: await postgres.freshDatabase(), own: await postgres.freshDatabase() };
  const tally = { steps: 0, agreed: 0, faultsOfMikroOrm: 0, sharedErrors: 0, sharedWrongAnswers: 0, refused: 0 };
  for (let own = seed; own < seed + cases; own++) {
    const { model, steps, agreed, oracleFault, refusal, sharedFault, isSilent, fault } = await compare(
      seeded(own),
      servers,
    );
    tally.steps += steps.length;
    tally.agreed += agreed;
    tally.faultsOfMikroOrm += Number(oracleFault !== undefined);
    if (sharedFault) tally[isSilent ? 'sharedWrongAnswers' : 'sharedErrors']++;
    tally.refused += Number(refusal !== undefined);
    expect.soft(fault, `Seed ${own}\n${describeModel(model)}\n${steps.join('\n')}\n${fault}`).toBeUndefined();
  }
  process.stdout.write(`Ran ${cases} models from seed ${seed}: ${JSON.stringify(tally)}\n`);
  // Both failing would agree too.
  expect(tally.agreed / tally.steps).toBeGreaterThan(0.9);
});
