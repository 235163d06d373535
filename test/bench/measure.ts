import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Gives each contender's list of what `sample` returns. A round runs every contender once, and the next round starts one
 * further on, so that a slow spell of the machine falls on all alike.
 */
export async function interleave(contenders, { rounds, warmUps = 1 }, sample) {
  const samples = new Map(contenders.map(({ name }) => [name, []]));
  for (let round = 0; round < warmUps + rounds; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const contender = contenders[(round + turn) % contenders.length];
      const value = await sample(contender);
      if (round >= warmUps) samples.get(contender.name).push(value);
    }
  }
  return Object.fromEntries(samples);
}

/** Times `work` in milliseconds, from a collected heap, and then has its result checked. */
export async function timed(work, check) {
  globalThis.gc();
  const start = performance.now();
  const result = await work();
  const elapsed = performance.now() - start;
  await check(result);
  return elapsed;
}

/** Runs a script in a new process, and gives the JSON that it prints. */
export function inChild(script, input, flags = []) {
  const args = ['--expose-gc', ...flags, resolve(import.meta.dirname, script), JSON.stringify(input)];
  const { status, stdout } = spawnSync(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  if (status !== 0) throw new Error(`${script} failed.`);
  return JSON.parse(stdout);
}

/** The median of each round's own ratio, which a machine whose speed drifts moves less than a ratio of two medians. */
export function ratioOf(values, baselines) {
  return median(values.map((value, round) => value / baselines[round]));
}

/** Without `most`, the work has no target. */
export function verdict(ratio, most) {
  if (most === undefined) return `${ratio.toFixed(2)} ×`;
  return `${ratio.toFixed(2)} ×, ${ratio <= most ? 'within' : 'MISSES'} ${most} ×`;
}

export function report(work, times, baseline, most) {
  const figures = Object.entries(times).map(([name, ms]) => `${name} ${median(ms).toFixed(1)}`);
  const ratio = verdict(ratioOf(times.Brackish, times[baseline]), most);
  console.log(`  ${work}: ${ratio} ${baseline}\n    ${figures.join(' | ')} (ms)`);
}
