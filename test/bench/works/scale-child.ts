// Does one work in a new process, so that the process's peak memory is that work's.
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { copy, open } from 'brackish/node';
import { checkFish, fishAt } from '../fish.ts';
import { fishModel } from '../model.ts';

const { work, count, url, targetUrl, statements } = JSON.parse(process.argv[2]);
const { model, Fish } = fishModel(statements);
await using db = await open(model, url);
await using target = work === 'copy' ? await open(model, targetUrl) : undefined;

function* rows() {
  for (let id = 1; id <= count; id++) yield fishAt(id);
}

async function* asyncRows() {
  for (const row of rows()) yield row;
}

/** On Linux, `maxRSS` starts at the parent's. */
function peakKilobytes() {
  if (!existsSync('/proc/self/status')) return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

const works = {
  'bulk insert': () => db.em().bulkInsert(Fish, rows()),
  'async bulk insert': () => db.em().bulkInsert(Fish, asyncRows()),
  async stream() {
    let id = 0;
    for await (const fish of db.prepare(Fish, { orderBy: { id: 'asc' } }).stream()) checkFish(fish, ++id);
    assert.equal(id, count);
  },
  copy: () => copy(db, target),
};

const start = performance.now();
await works[work]();
const ms = performance.now() - start;
const megabytes = peakKilobytes() / 1024;
const em = (target ?? db).em();
assert.equal(await em.count(Fish), count);
checkFish(await em.findOneOrFail(Fish, count), count);
console.log(JSON.stringify({ ms, megabytes }));
