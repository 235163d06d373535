// A squash takes the name of the last migration that it folds, and records the names of the others. So a history reads
// the same whichever way it was made, to this app and to the one from before the squash.
import { BrackishError } from '../errors.ts';
import type { MigrationEntry } from '../model/migration-entry.ts';

/** The earlier migrations that are folded into this one. */
export function replacedBy(entry: MigrationEntry | undefined): readonly string[] {
  return entry?.class.replaces ?? [];
}

/** What a database lacks of a squash that it is part of the way through. Nothing if it has all of it or none. */
function missingParts(entry: MigrationEntry, applied: ReadonlySet<string>): string[] {
  const replaced = replacedBy(entry);
  return replaced.some((name) => applied.has(name))
    ? [...replaced, entry.name].filter((name) => !applied.has(name))
    : [];
}

export function refuseTooOld(entries: readonly MigrationEntry[], applied: ReadonlySet<string>): void {
  for (const entry of entries) {
    const [missing] = missingParts(entry, applied);
    if (missing === undefined) continue;
    throw new BrackishError(
      'DATABASE_TOO_OLD',
      `The database lacks the migration ${missing}, which this app has only as part of a squash for new databases. Nothing ` +
        `was changed. Open it first with an earlier version of the app, one that has every migration up to ${entry.name}.`,
      { migration: missing },
    );
  }
}
