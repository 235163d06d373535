// `npm run bench [-- <works and providers>]`. docs/performance.md has the method.
import { cpus, totalmem } from 'node:os';
import { startPlaces } from './places.ts';
import { entityManager } from './works/entity-manager.ts';
import { insert, lookup, read } from './works/fast-paths.ts';
import { large } from './works/large.ts';
import { notify } from './works/notify.ts';
import { scale } from './works/scale.ts';
import { start } from './works/start.ts';

const WORKS = { insert, lookup, read, em: entityManager, start, scale, notify, large };
const PROVIDERS = ['postgres', 'sqlite'];

const args = process.argv.slice(2);
const known = [...Object.keys(WORKS), ...PROVIDERS];
const unknown = args.find((arg) => !known.includes(arg));
if (unknown !== undefined) {
  console.error(`There is no "${unknown}" to measure. Name any of: ${known.join(', ')}.`);
  process.exit(2);
}
const chosen = (names) =>
  names.some((name) => args.includes(name)) ? names.filter((name) => args.includes(name)) : names;

await using places = await startPlaces();
console.log(`${cpus().length} × ${cpus()[0].model}, ${(totalmem() / 2 ** 30).toFixed(0)} GB`);
console.log(`Node ${process.versions.node}, PostgreSQL ${places.postgresVersion}`);
for (const provider of chosen(PROVIDERS)) {
  console.log(`\n${provider}`);
  for (const work of chosen(Object.keys(WORKS))) await WORKS[work](places, provider);
}
