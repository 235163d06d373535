import { open } from 'brackish/node';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { postgres, sqlite } from '../support/providers.ts';
import { Comparison } from './comparison.ts';
import { model } from './model.ts';
import { scenarios } from './operations.ts';

// A case is one generated operation, compared on both providers. For a longer or another run:
//   BRACKISH_TEST_CASES=100000 BRACKISH_TEST_SEED=2 npx vitest run test/differential
const cases = Number(process.env.BRACKISH_TEST_CASES ?? 2500);
const seed = Number(process.env.BRACKISH_TEST_SEED ?? 1);

it(
  'gives the same values and errors on both providers for generated reads and writes',
  { timeout: 120_000 + cases * 100 },
  async () => {
    await using onPostgres = await open(model, await postgres.freshDatabase());
    await using onSqlite = await open(model, await sqlite.freshDatabase());
    const comparison = new Comparison(onPostgres, onSqlite);
    const { tally } = comparison;
    const property = fc.asyncProperty(scenarios, (scenario) => comparison.run(scenario));

    // Scenarios differ in length, so they are run until there have been enough cases.
    for (let round = 0; tally.cases < cases; round++) {
      // A fault names its one operation in full, which shrinking a whole scenario would take minutes to improve on.
      const { failed, errorInstance } = await fc.check(property, {
        seed: seed * 100_000 + round,
        numRuns: 1,
        unbiased: true,
        endOnFailure: true,
      });
      if (failed) throw new Error(`A fault with seed ${seed}, after ${tally.cases} cases.`, { cause: errorInstance });
    }
    process.stdout.write(`Compared ${tally.cases} cases with seed ${seed}: ${JSON.stringify(tally)}\n`);

    // Both providers failing, or finding nothing, would agree too.
    expect(tally.readsWithRows / tally.reads).toBeGreaterThan(0.55);
    expect(tally.writesWithEffect / tally.writes).toBeGreaterThan(0.45);
    expect(tally.byOracle / tally.reads).toBeGreaterThan(0.3);
    expect(tally.refused / tally.cases).toBeGreaterThan(0.01);
  },
);
