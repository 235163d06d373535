import type { MigrationEntry } from '../model/migration-entry.ts';
import type { Session } from '../providers/migration-dialect.ts';
import type { Direction, MigrationContext } from './context.ts';
import { type HistoryRow, readHistory, readHistoryAfter } from './history.ts';
import type { Planner } from './plan.ts';
import { replacedBy } from './squash.ts';

/** The history during one run. It is asked before every migration, so it reads and checks only what is new. */
export class KnownHistory {
  readonly #context: MigrationContext;
  readonly #planner: Planner;
  /** In the order of the history. It may still hold rows that this run has reverted, which `#names` does not. */
  #rows: HistoryRow[] = [];
  #names = new Set<string>();
  #unchecked: HistoryRow[] = [];
  /** The furthest place in the app's list that is applied. */
  #furthest = -1;

  /** `rows` have been checked. */
  constructor(context: MigrationContext, planner: Planner, rows: readonly HistoryRow[]) {
    this.#context = context;
    this.#planner = planner;
    this.#add(rows);
    this.#unchecked = [];
  }

  has(name: string): boolean {
    return this.#names.has(name);
  }

  /** True for the last migration of the list, and for one that comes late: what follows it has already run. */
  isLastOrLate({ name }: MigrationEntry): boolean {
    const position = this.#planner.positionOf(name);
    return position === this.#context.entries.length - 1 || position < this.#furthest;
  }

  /** Call it under the lock. */
  async refresh(session: Session): Promise<void> {
    let last = this.#rows[this.#rows.length - 1];
    for (; last && !this.has(last.name); last = this.#rows[this.#rows.length - 1]) this.#rows.pop();
    const added = last && (await readHistoryAfter(this.#context, session, last, this.#names.size));
    const rows = added ?? (await readHistory(this.#context, session));
    if (!added) [this.#rows, this.#names, this.#unchecked, this.#furthest] = [[], new Set(), [], -1];
    this.#add(rows);
  }

  async check(allowNewer: boolean): Promise<void> {
    await this.#planner.check(this.#unchecked, allowNewer);
    // What was let through now must still stop a later migration.
    if (!allowNewer) this.#unchecked = [];
  }

  /** The row of a migration that was applied comes with the next `refresh`. */
  noteRun(entry: MigrationEntry, direction: Direction): void {
    if (direction === 'down') for (const name of [...replacedBy(entry), entry.name]) this.#names.delete(name);
  }

  #add(rows: readonly HistoryRow[]): void {
    for (const row of rows) {
      this.#rows.push(row);
      this.#unchecked.push(row);
      this.#names.add(row.name);
      this.#furthest = Math.max(this.#furthest, this.#planner.positionOf(row.name));
    }
  }
}
