// Compares the app's migrations with a history. Nothing here touches a database.
import { BrackishError } from '../errors.ts';
import type { MigrationEntry } from '../model/migration-entry.ts';
import { wasEdited } from './checksum.ts';
import type { MigrationContext } from './context.ts';
import type { HistoryRow } from './history.ts';
import { refuseTooOld, replacedBy } from './squash.ts';

/**
 * Where one migration stands in a database.
 *
 * @example
 * ```ts
 * const pending = (await db.migrations.status()).filter(({ state }) => state === 'pending');
 * ```
 */
export interface MigrationStatus {
  name: string;
  /** `changed` was edited after it was applied. `unknown` is in the database, but not in this app. */
  state: 'applied' | 'pending' | 'changed' | 'unknown';
  /** Absent while it is pending. */
  appliedAt?: Date;
}

export class Planner {
  readonly #context: MigrationContext;
  readonly #entries: Map<string, MigrationEntry>;
  readonly #positions: Map<string, number>;
  readonly #squashes: MigrationEntry[];
  readonly #folded: Set<string>;
  /** By checksum and name, so that each migration is run dry only once. */
  readonly #edited = new Map<string, boolean>();

  constructor(context: MigrationContext) {
    this.#context = context;
    this.#entries = entriesByName(context.entries);
    this.#positions = new Map(context.entries.map(({ name }, index) => [name, index]));
    this.#squashes = context.entries.filter((entry) => replacedBy(entry).length > 0);
    this.#folded = new Set(this.#squashes.flatMap(replacedBy));
  }

  /** The app's migrations in their order, then those that only the database has. */
  async status(history: readonly HistoryRow[]): Promise<MigrationStatus[]> {
    const all = new Map<string, MigrationStatus>();
    for (const name of this.#entries.keys()) all.set(name, { name, state: 'pending' });
    for (const status of await this.#statusOfRows(history)) all.set(status.name, status);
    return [...all.values()];
  }

  /** Refuses a history, or the latest rows of one, that this app did not write. */
  async check(history: readonly HistoryRow[], allowNewer: boolean): Promise<void> {
    refuseTooOld(this.#squashes, new Set(history.map(({ name }) => name)));
    const status = await this.#statusOfRows(history);
    const unknown = status.filter(({ state }) => state === 'unknown');
    if (unknown[0] && !allowNewer) {
      throw new BrackishError(
        'DATABASE_NEWER',
        `The database has migrations that this app does not know: ${listOf(unknown)}. Nothing was changed. Upgrade the app. ` +
          'The option allowNewerDatabase lets an older app open such a database, but never migrate it. If they were rebased ' +
          'or removed, restore a released one from version control, and make a development database anew.',
        { migration: unknown[0].name },
      );
    }
    const changed = status.filter(({ state }) => state === 'changed');
    if (changed[0]) {
      throw new BrackishError(
        'MIGRATION_CHANGED',
        `These migrations were edited after this database applied them: ${listOf(changed)}. Nothing was changed. ` +
          'Undo the edit and put the change in a new migration. If the edit is harmless, add `checksum = false` to the class. ' +
          'If they were rebased, restore a released one from version control, and make a development database anew.',
        { migration: changed[0].name },
      );
    }
  }

  /** Every migration that the history lacks, however early its name: one merged from a branch is never skipped. */
  pending(history: readonly HistoryRow[], to?: string): MigrationEntry[] {
    const applied = new Set(history.map(({ name }) => name));
    const end = to === undefined ? undefined : this.#indexOf(to) + 1;
    return this.#context.entries.slice(0, end).filter(({ name }) => !applied.has(name));
  }

  /** The migrations to revert, the last applied first. */
  revertible(history: readonly HistoryRow[], to?: string | 0): MigrationEntry[] {
    const applied = history.flatMap(({ name }) => this.#entries.get(name) ?? []).reverse();
    if (to === undefined) return applied.slice(0, 1);
    const kept = to === 0 ? -1 : this.#indexOf(to);
    return applied.filter(({ name }) => this.#indexOf(name) > kept);
  }

  /** A migration's place in the app's list, or -1. */
  positionOf(name: string): number {
    return this.#positions.get(name) ?? -1;
  }

  async #statusOfRows(history: readonly HistoryRow[]): Promise<MigrationStatus[]> {
    const all: MigrationStatus[] = [];
    for (const row of history.filter(({ name }) => !this.#folded.has(name))) {
      all.push({ name: row.name, state: await this.#stateOf(row), appliedAt: row.appliedAt });
    }
    return all;
  }

  #indexOf(name: string): number {
    const index = this.positionOf(name);
    if (index >= 0) return index;
    const squash = this.#context.entries.find((entry) => replacedBy(entry).includes(name));
    if (squash)
      throw new BrackishError(
        'INVALID_ARGUMENT',
        `${name} is squashed into ${squash.name}. Nothing was changed. Name that one.`,
      );
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `There is no migration named "${name}". Nothing was changed. Give a whole name, as the status lists it.`,
    );
  }

  async #stateOf({ name, checksum }: HistoryRow): Promise<MigrationStatus['state']> {
    const entry = this.#entries.get(name);
    if (!entry) return 'unknown';
    const key = `${checksum} ${name}`;
    const edited = this.#edited.get(key) ?? (await wasEdited(() => this.#context.instantiate(entry), checksum));
    this.#edited.set(key, edited);
    return edited ? 'changed' : 'applied';
  }
}

export function listOf(migrations: readonly { name: string }[]): string {
  const shown = migrations.slice(0, 5).map(({ name }) => name);
  const more = migrations.length - shown.length;
  return shown.join(', ') + (more > 0 ? ` and ${more} more` : '');
}

function entriesByName(entries: readonly MigrationEntry[]): Map<string, MigrationEntry> {
  const byName = new Map<string, MigrationEntry>();
  for (const [index, entry] of entries.entries()) {
    if (typeof entry?.name !== 'string' || entry.name === '' || typeof entry.class !== 'function') {
      throw new BrackishError(
        'MIGRATION_INVALID',
        `Migration ${index + 1} of the list is not { name, class }. Give each a name and a subclass of Migration.`,
      );
    }
    if (byName.has(entry.name)) {
      throw new BrackishError(
        'MIGRATION_INVALID',
        `The migration ${entry.name} is listed twice. Remove or rename one.`,
        {
          migration: entry.name,
        },
      );
    }
    byName.set(entry.name, entry);
  }
  return byName;
}
