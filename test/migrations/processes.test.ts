import { fork } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { freshFolder, providers } from '../support/providers.ts';
import { applied, column, contents } from './inspect.ts';
import { migrate, scenario } from './support.ts';

interface Ending {
  signal: string | null;
  ran: string[];
  statements: number;
  /** Which of the statements was the last commit. */
  commit: number;
}

// Loading the sources is most of a child's work.
const compileCache = await freshFolder();

/** Starts a process, and gives the way to make it migrate once it has loaded. */
async function prepare(provider: string, url: string, length: number, killAt = 0): Promise<() => Promise<Ending>> {
  const child = fork(new URL('child.ts', import.meta.url), [provider, url, String(length), String(killAt)], {
    execArgv: ['--conditions=brackish-source'],
    env: { ...process.env, NODE_COMPILE_CACHE: compileCache },
    silent: true,
  });
  const ended = Promise.all([text(child.stdout!), text(child.stderr!), once(child, 'exit')]).then(([out, errors]) => {
    if (child.exitCode) throw new Error(errors);
    return { signal: child.signalCode, ...JSON.parse(out || '{}') } as Ending;
  });
  await Promise.race([once(child, 'message'), ended]);
  return () => {
    child.send('go');
    return ended;
  };
}

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  it('runs each migration once when eight processes start together', async () => {
    const url = await freshDatabase();
    const starts = await Promise.all(Array.from({ length: 8 }, () => prepare(name, url, 3)));
    const endings = await Promise.all(starts.map((start) => start()));

    expect(endings.flatMap(({ ran }) => ran).sort()).toEqual(['1_init', '2_widen', '3_index']);
    expect(await applied(url)).toEqual(['1_init', '2_widen', '3_index']);
    expect(await column(url, 'select entry from log order by 1')).toEqual(['index', 'widen']);
  }, 180_000);

  it('leaves the old schema or the new, all rows and no lock, wherever it is killed', async () => {
    const seeded = async (): Promise<string> => {
      const url = await freshDatabase();
      await migrate(url, scenario(name, 1));
      return url;
    };
    const reference = await seeded();
    const before = await contents(reference);
    const { statements, commit } = await (await prepare(name, reference, 2))();
    const after = await contents(reference);
    expect(commit).toBeGreaterThan(1);

    // Spread over the migration, and one by one around its history row and its commit.
    const spread = [1, 2, 3, 4].map((fifths) => Math.ceil((statements * fifths) / 5));
    const last = [commit - 1, commit, commit + 1];
    const points = new Set([...spread, ...last].filter((point) => point <= statements));
    await Promise.all(
      [...points].map(async (point) => {
        const url = await seeded();
        expect((await (await prepare(name, url, 2, point))()).signal).toBe('SIGKILL');
        const committed = (await applied(url)).length === 2;
        expect(await contents(url), `killed at statement ${point}`).toEqual(committed ? after : before);
        await migrate(url, scenario(name, 2), { migrationLockTimeoutMs: 30_000 });
        expect(await contents(url)).toEqual(after);
      }),
    );
  }, 180_000);
});
