import { inChild, interleave, median, ratioOf, verdict } from '../measure.ts';
import { fishStatements } from '../migrations.ts';

const OTHER = { postgres: 'sqlite', sqlite: 'postgres' };
const SIZES = [100_000, 1_000_000].map((count) => ({ name: count, count }));

/** The stream reads what the last insert of its size stored, and the copy takes that to the other provider. */
export async function scale(places, provider) {
  const statements = fishStatements();
  const filled = new Map();
  for (const work of ['bulk insert', 'async bulk insert', 'stream', 'copy']) {
    const samples = await interleave(SIZES, { rounds: 3, warmUps: 0 }, async ({ count }) => {
      if (work.endsWith('insert')) filled.set(count, await places.fresh(provider));
      const target = work === 'copy' ? await places.fresh(OTHER[provider]) : undefined;
      const { url } = filled.get(count);
      return inChild('works/scale-child.ts', { work, count, url, targetUrl: target?.url, statements });
    });
    const [small, large] = Object.values(samples).map((runs) => ({
      ms: runs.map(({ ms }) => ms),
      megabytes: runs.map(({ megabytes }) => megabytes),
    }));
    const time = verdict(ratioOf(large.ms, small.ms), 11);
    const memory = verdict(ratioOf(large.megabytes, small.megabytes), 1.5);
    const figures = [small, large].map(
      ({ ms, megabytes }) => `${median(ms).toFixed(0)} ms, ${median(megabytes).toFixed(0)} MB`,
    );
    console.log(`  ${work}, 100,000 → 1,000,000 rows: time ${time}; memory ${memory}\n    ${figures.join(' → ')}`);
  }
}
