// One database on which cases run in turn, and the checks that follow each.
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { isBrackishError } from 'brackish';
import { open } from 'brackish/node';
import pg from 'pg';
import { expect, vi } from 'vitest';
import { startProxy } from '../support/proxy.ts';
import { model, Tag, TAGS } from './model.ts';
import { Run, sizeOf, Thrown } from './run.ts';

/** Only catches a hang. */
const BOUND_MS = 90_000;
/** An interruption whose statement never comes, because the program stalls first, comes after this long. */
const AT_THE_LATEST_MS = 150;

const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

export async function openLane({ name, freshDatabase }, tally) {
  const url = await freshDatabase();
  const proxy = name === 'postgres' ? await startProxy(url) : undefined;
  let onStatement = () => {};
  const connect = () =>
    open(model, proxy ? `${proxy.url}?command_timeout=1&connect_timeout=2&max_pool_size=4` : url, {
      lockTimeoutMs: 300,
      onQuery: () => (proxy ? undefined : onStatement()),
    });
  // On Postgres a statement counts when it is sent, so that the interruption meets it on its way.
  proxy?.onSent(() => onStatement());
  let db = await patiently(connect);
  await db.em().bulkInsert(
    Tag,
    TAGS.map((id) => ({ id })),
  );
  const direct = await (proxy ? onPostgres(url) : onSqlite(url));

  async function run({ interruption, steps }) {
    const { kind, statement, newOnes } = interruption;
    const current = new Run(db, { interruption });
    const interrupt = {
      throw: () => (current.throwsNext = true),
      abort: () => current.controller.abort(),
      close: () => void db.close(),
      cut: () => proxy.cut(),
      silence: () => proxy.silence({ newOnes }),
    }[kind];
    let count = 0;
    onStatement = () => ++count === statement && interrupt?.();
    const backstop = { abort: interrupt, close: interrupt, timeout: () => current.controller.abort() }[kind];
    const timer = backstop && setTimeout(backstop, AT_THE_LATEST_MS);

    const bound = new AbortController();
    const late = sleep(BOUND_MS, 'late', { signal: bound.signal }).catch(() => {});
    const ending = await Promise.race([current.all(steps), late]);
    bound.abort();
    expect(
      ending && current.calls.filter(({ told }) => !told).map(({ step }) => step.id),
      'steps that hang',
    ).toBeUndefined();
    onStatement = () => {};
    clearTimeout(timer);
    // It also ends the streams that were abandoned.
    backstop?.();
    if (kind === 'silence') await until(() => expect(db.poolCounters().inUse, 'connections in use').toBe(0));
    if (kind === 'silence') {
      proxy.restore();
      proxy.cut();
    }
    if (kind === 'close') await db.close();

    await until(() => expect(db.poolCounters(), 'the pool').toMatchObject({ inUse: 0, waiting: 0 }));
    await until(async () => expect(await direct.openTransactions(), 'open transactions').toBe(0));
    const { sizes, entries } = await direct.stored();
    checkCalls(current.calls, sizes, tally);
    if (kind !== 'close')
      await until(() => current.watches.forEach(({ count }) => expect(count, 'a watch').toBe(entries)));
    for (const { stop } of current.watches) stop();
    if (kind === 'close') db = await patiently(connect);
    await patiently(() => db.transaction((em) => em.execute(`delete from ${current.table}`)));
    tally[kind] = (tally[kind] ?? 0) + 1;
  }

  return {
    run,
    async [Symbol.asyncDispose]() {
      await db.close();
      await direct.close();
      await proxy?.[Symbol.asyncDispose]();
    },
  };
}

/** What is stored is what callers were told: a step is whole if it and all around it succeeded, and else absent. */
function checkCalls(calls, sizes, tally) {
  const unknowns = new Map();
  for (const call of calls) {
    const { step, around, told, error, isLate } = call;
    const outcome = error && !(error instanceof Thrown) ? error.code : told;
    tally[outcome] = (tally[outcome] ?? 0) + 1;
    if (error && !(error instanceof Thrown) && !isBrackishError(error)) throw error;
    if (isLate && step.type !== 'watch') expect(told, `step ${step.id}, after its transaction failed`).toBe('failure');
    if (step.type === 'control' || step.isRefused) expect(told, `step ${step.id}`).not.toBe('success');

    const [size, path] = [sizes.get(step.id) ?? 0, [...around, call]];
    const unknown = path.findLast((part) => part.told === 'unknown');
    if (path.some((part) => part.told === 'failure')) expect(size, `rows of step ${step.id}, which failed`).toBe(0);
    else if (!unknown) expect(size, `rows of step ${step.id}, which succeeded`).toBe(sizeOf(step));
    else if (step.type === 'write') {
      expect([0, sizeOf(step)], `rows of step ${step.id}`).toContain(size);
      unknowns.set(unknown, [...(unknowns.get(unknown) ?? []), size > 0]);
    }
  }
  for (const [{ step }, stored] of unknowns) expect(new Set(stored).size, `outcomes within step ${step.id}`).toBe(1);
}

/** The timeouts that keep cases short can also end the work between them, on a busy machine. */
async function patiently(work) {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries === 5) throw error;
    }
  }
}

const storedSql = (entry) =>
  `select step, 1 + (select count(*) from ${entry}_tags where entry_name = name) as size from ${entry}`;

function summed(rows) {
  const sizes = new Map();
  for (const { step, size } of rows) sizes.set(step, (sizes.get(step) ?? 0) + Number(size));
  return { sizes, entries: rows.length };
}

async function onPostgres(url) {
  const client = new pg.Client(url);
  await client.connect();
  const busy = `select 1 from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()
    and backend_type = 'client backend' and state <> 'idle'`;
  return {
    openTransactions: async () => (await client.query(busy)).rowCount,
    stored: async () => summed((await client.query(storedSql('spec.entry'))).rows),
    close: () => client.end(),
  };
}

function onSqlite(url) {
  const file = new Sqlite(url.replace('sqlite:', ''), { timeout: 0 });
  return {
    openTransactions: () => (file.exec('begin immediate; rollback'), 0),
    stored: () => summed(file.prepare(storedSql('spec_entry')).all()),
    close: () => file.close(),
  };
}
