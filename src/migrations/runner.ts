import type { Migration } from '@mikro-orm/migrations';
import { BrackishError, isBrackishError, messageOf } from '../errors.ts';
import type { MigrationEntry } from '../model/migration-entry.ts';
import { apply, type Guard } from './apply.ts';
import { withBaselineAdvice } from './baseline-advice.ts';
import type { Direction, MigrationContext } from './context.ts';
import { type HistoryRow, readHistory } from './history.ts';
import { KnownHistory } from './known-history.ts';
import type { Settings } from './options.ts';
import { listOf, type MigrationStatus, Planner } from './plan.ts';
import { busyOnTimeout, whenFree } from './wait-for-lock.ts';

/** Plans from a history that is read with no lock, then applies each step under the lock if it is still due. */
export class Runner {
  readonly #context: MigrationContext;
  readonly #settings: Settings;
  readonly #planner: Planner;

  constructor(context: MigrationContext, settings: Settings) {
    this.#context = context;
    this.#settings = settings;
    this.#planner = new Planner(context);
  }

  async status(): Promise<MigrationStatus[]> {
    return this.#planner.status(await this.#history());
  }

  async verify(): Promise<void> {
    const history = await this.#history();
    await this.#planner.check(history, this.#settings.allowNewerDatabase);
    const pending = this.#planner.pending(history);
    if (!pending[0]) return;
    throw new BrackishError(
      'MIGRATIONS_PENDING',
      `The database lacks these migrations: ${listOf(pending)}. ` +
        "Apply them first, by opening it with migrate: 'latest' over a connection that may write.",
      { migration: pending[0].name },
    );
  }

  async up(to?: string): Promise<string[]> {
    const history = await this.#history();
    const entries = this.#planner.pending(history, to);
    await this.#planner.check(history, this.#settings.allowNewerDatabase && entries.length === 0);
    return this.#run('up', entries, history).catch(async (error: unknown) => {
      throw history.length === 0 ? await withBaselineAdvice(this.#context, error) : error;
    });
  }

  async down(to?: string | 0, guard?: Guard): Promise<string[]> {
    const history = await this.#history();
    await this.#planner.check(history, false);
    const entries = this.#planner.revertible(history, to);
    // Found out first, or the later migrations would be reverted for nothing, and their data lost.
    const final = entries.find((entry) => !hasDown(this.#context.instantiate(entry)));
    if (final) {
      throw new BrackishError(
        'MIGRATION_INVALID',
        `Migration ${final.name} cannot be reverted. Nothing was changed. Give it a down() method.`,
        { migration: final.name },
      );
    }
    return this.#run('down', entries, history, guard);
  }

  async #run(
    direction: Direction,
    entries: readonly MigrationEntry[],
    planned: HistoryRow[],
    guard?: Guard,
  ): Promise<string[]> {
    if (entries.length === 0) return [];
    const [context, settings] = [this.#context, this.#settings];
    if (context.pool.readOnly) {
      throw new BrackishError('READ_ONLY', 'The connection is read-only. Migrate over one that may write.');
    }
    const backup = settings.backupBeforeMigrating;
    if (backup) await this.#backUp(backup === true ? undefined : backup.keep);

    const ran: string[] = [];
    const history = new KnownHistory(context, this.#planner, planned);
    for (const [index, entry] of entries.entries()) {
      const { name } = entry;
      const isDue = (): boolean => history.has(name) === (direction === 'down');
      if (!isDue()) continue;
      const progress = { migration: name, direction, number: index + 1, total: entries.length };
      const mustKeep = direction === 'up' && history.isLastOrLate(entry);
      const migration = context.instantiate(entry);
      const applied = await whenFree(settings, () =>
        apply(context, {
          entry,
          direction,
          migration,
          timeoutMs: settings.migrationLockTimeoutMs,
          mustKeep: mustKeep ? context.schema : undefined,
          isDue: async (session) => {
            await history.refresh(session);
            await history.check(settings.allowNewerDatabase && !isDue());
            return isDue();
          },
          guard,
          onStart: () => settings.report({ type: 'start', ...progress }),
        }),
      );
      if (!applied) continue;
      history.noteRun(entry, direction);
      ran.push(name);
      settings.report({ type: 'finish', ...progress });
    }
    return ran;
  }

  #history(): Promise<HistoryRow[]> {
    return whenFree(this.#settings, () => readHistory(this.#context, this.#context.pool).catch(busyOnTimeout));
  }

  async #backUp(keep: number | undefined): Promise<void> {
    const file = await whenFree(this.#settings, async () => {
      try {
        return await this.#context.pool.withBackups((backups) => backups.writeAutomatic(keep))?.catch(busyOnTimeout);
      } catch (error) {
        throw new BrackishError(
          isBrackishError(error) ? error.code : 'MIGRATION_FAILED',
          `The backup failed, so no migration was run. ${messageOf(error)}`,
          { cause: error },
        );
      }
    });
    if (file !== undefined) this.#settings.report({ type: 'backup', file });
  }
}

/** MikroORM's own `down` only throws. Its class is known by its methods, since an app may hold another copy of it. */
function hasDown(migration: Migration): boolean {
  const owns = (holder: object, key: string): boolean => Object.getOwnPropertyNames(holder).includes(key);
  let holder: object | null = migration;
  while (holder && !owns(holder, 'down')) holder = Object.getPrototypeOf(holder) as object | null;
  return holder !== null && !owns(holder, 'getQueries');
}
