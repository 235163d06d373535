// Runs one program, and notes what each of its calls was told.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { gate } from '../support/spec.ts';
import { Entry, Tag, TAGS } from './model.ts';

export class Thrown extends Error {}

const never = () => new Promise(() => {});

export class Run {
  /** For each call: its step, the calls of the transactions that it was written in, and its outcome. */
  calls = [];
  watches = [];
  /** Makes the next step inside a transaction throw. */
  throwsNext = false;
  readonly controller = new AbortController();
  #background = [];

  constructor(db, { interruption }) {
    this.db = db;
    this.table = db.provider === 'postgres' ? 'spec.entry' : 'spec_entry';
    this.limits = { signal: this.controller.signal };
    if (interruption.kind === 'timeout') this.limits.timeoutMs = interruption.timeoutMs;
  }

  /** Resolves once every call has settled, awaited or not. */
  async all(steps) {
    await this.#steps(steps, { around: [] }).catch(() => {});
    // A callback goes on after its transaction has been given up, so its pauses count too.
    for (let seen = -1; seen < this.#background.length;) {
      seen = this.#background.length;
      await Promise.allSettled(this.#background);
      await sleep(1);
    }
  }

  async #steps(steps, place) {
    for (const step of steps) {
      if (this.throwsNext && place.em) {
        this.throwsNext = false;
        throw new Thrown();
      }
      await this.#step(step, place).catch((error) => (step.isCaught ? undefined : Promise.reject(error)));
    }
  }

  async #step(step, place) {
    switch (step.type) {
      case 'parallel':
        return Promise.all(step.body.map((inner) => this.#track(this.#steps([inner], place))));
      case 'unawaited':
        return void this.#track(this.#steps(step.body, step.isApart ? { around: [], isApart: true } : place));
      case 'late':
        return void this.#track(place.around.at(-1).ended.then(() => this.#steps(step.body, place)));
      case 'pause':
        return this.#track(sleep(step.ms));
      case 'stall':
        return step.inSource
          ? this.#call(step, place, () => place.em.bulkInsert(Entry, stalling(step)))
          : place.around.at(-1).ended;
      case 'watch':
        return this.#call(step, place, async () => this.#watch());
      case 'transaction':
        return this.#call(step, place, (call) => this.#transaction(step, place, call));
      case 'control':
        return this.#call(step, place, () => place.em.execute(step.sql));
      case 'stream':
        return this.#call(step, place, () => this.#stream(step, this.#em(place)));
      case 'write':
        return this.#call(step, place, () => this.#write(step, this.#em(place)));
    }
  }

  #em({ em }) {
    return em ?? this.db.em().fork({ signal: this.limits.signal });
  }

  #track(promise) {
    this.#background.push(promise.catch(() => {}));
    return promise;
  }

  #call(step, { around }, start) {
    const call = { step, around, isLate: around.some(({ told }) => told === 'failure') };
    const ended = gate();
    call.ended = ended.opened;
    this.calls.push(call);
    const told = (async () => start(call))().then(
      () => void (call.told = 'success'),
      (error) => {
        Object.assign(call, { error, told: error.code === 'COMMIT_UNKNOWN' ? 'unknown' : 'failure' });
        throw error;
      },
    );
    return this.#track(told.finally(ended.open));
  }

  #transaction(step, place, call) {
    const work = async (em) => {
      await this.#steps(step.body, { em, around: [...place.around, call] });
      if (step.throws) throw new Thrown();
    };
    // What began apart from a transaction still runs in its async context, where db.transaction would join it.
    if (step.through === 'em' || place.isApart) return this.#em(place).transactional(work);
    return this.db.transaction(work, place.em ? {} : this.limits);
  }

  async #stream({ how }, em) {
    const stream = em.stream(Tag, { orderBy: { id: 'asc' }, chunkSize: 1 });
    if (how === 'abandoned') return stream.next();
    const ids = [];
    for await (const { id } of stream) if (ids.push(id) === 2 && how === 'left') return;
    expect(ids).toEqual(TAGS);
  }

  #watch() {
    const watch = {};
    watch.stop = this.db.watch(
      (em) => em.count(Entry),
      (count) => (watch.count = count),
      { onError: () => {} },
    );
    this.watches.push(watch);
  }

  #write({ id, api, rows: count, isRefused }, em) {
    const rows = Array.from({ length: count }, (_, n) => ({
      name: `${id}.${n}`,
      step: id,
      tag: isRefused && n === count - 1 ? 404 : 1,
    }));
    const shaped = rows.map((row, n) => (n % 2 === 0 ? row : { ...row, at: new Date(0) }));
    const tagged = rows.map(({ tag, ...row }) => ({ ...row, tags: [tag] }));
    switch (api) {
      case 'insert':
        return em.insert(Entry, { ...tagged[0], tags: [1, isRefused ? 404 : 2] });
      case 'insertMany':
        return em.insertMany(Entry, tagged);
      case 'flush': {
        const own = em.fork({ keepTransactionContext: true });
        for (const row of tagged) own.create(Entry, row);
        return own.flush();
      }
      case 'bulkInsert':
        return em.bulkInsert(Entry, slowly(shaped));
      case 'bulkUpsert':
        return em.bulkUpsert(Entry, shaped);
      case 'upsertMany':
        return em.fork({ keepTransactionContext: true }).upsertMany(Entry, shaped);
      case 'kysely':
        return em.kysely({ Entry }).insertInto('Entry').values(rows).execute();
      case 'script':
        return em.execute(
          rows.map(() => `insert into ${this.table} (name, step, tag_id) values (?, ?, ?)`).join('; '),
          rows.flatMap(Object.values),
        );
    }
  }
}

/** How many entries and links a step stores when it is whole. */
export function sizeOf({ type, api, rows }) {
  if (type !== 'write') return 0;
  return { insert: 3, insertMany: 2 * rows, flush: 2 * rows }[api] ?? rows;
}

async function* slowly(rows) {
  for (const row of rows) yield await sleep(1, row);
}

async function* stalling({ id }) {
  yield { name: `${id}.0`, step: id };
  yield { name: `${id}.1`, step: id, at: new Date(0) };
  await never();
}
