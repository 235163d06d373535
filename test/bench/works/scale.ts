import { inChild, verdict } from '../measure.ts';
import { fishStatements } from '../migrations.ts';

const OTHER = { postgres: 'sqlite', sqlite: 'postgres' };

/** One run of each work at each size. The stream reads what the insert stored, and the copy takes it to the other provider. */
export async function scale(places, provider) {
  const sizes = [];
  for (const count of [100_000, 1_000_000]) {
    const [source, target] = [await places.fresh(provider), await places.fresh(OTHER[provider])];
    sizes.push({ count, url: source.url, targetUrl: target.url, statements: fishStatements() });
  }
  for (const work of ['bulk insert', 'stream', 'copy']) {
    const [small, large] = sizes.map((size) => inChild('works/scale-child.ts', { work, ...size }));
    const [time, memory] = [verdict(large.ms / small.ms, 11), verdict(large.megabytes / small.megabytes, 1.5)];
    const figures = [small, large].map(({ ms, megabytes }) => `${ms.toFixed(0)} ms, ${megabytes.toFixed(0)} MB`);
    console.log(`  ${work}, 100,000 → 1,000,000 rows: time ${time}; memory ${memory}\n    ${figures.join(' → ')}`);
  }
}
