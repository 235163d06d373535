import { BrackishError } from '../../errors.ts';

/** A UTC timestamp and a label, such as `20261220010203_init`. Names sort in the order in which migrations run. */
export const MIGRATION_NAME = /^\d{14}_[\p{L}\p{N}_-]+$/u;

const LONGEST_LABEL = 80;

/** The label is part of a file name and of an import, so it is held to what every file system and bundler takes. */
export function labelOf(text: string): string {
  const label = text.trim().replace(/\s+/g, '_');
  if (/^[A-Za-z0-9][\w-]*$/.test(label) && label.length <= LONGEST_LABEL) return label;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `${JSON.stringify(text)} cannot name a migration. Use up to ${LONGEST_LABEL} ASCII letters, digits, _ and -, as in add_habitat.`,
  );
}

/** Comes after every existing name, even within one second or on a clock that is behind. */
export function nextName(label: string, existing: readonly string[], now = new Date()): string {
  const last = existing.toSorted().at(-1)?.slice(0, 14) ?? '';
  if (timestamp(now) > last) return `${timestamp(now)}_${label}`;
  const time = Date.parse(last.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6Z'));
  return `${Number.isNaN(time) ? Number(last) + 1 : timestamp(new Date(time + 1000))}_${label}`;
}

function timestamp(date: Date): string {
  return date.toISOString().replace(/\D/g, '').slice(0, 14);
}

/**
 * Names that put `moving` last, in its order, among the `own` names of the sets that are rebased. A name that is in place
 * stays. `all` has every provider's names: one that was rebased alone has a new name already, which the other takes too.
 */
export function namesAfter(
  moving: readonly string[],
  own: readonly string[],
  all: readonly string[],
): Map<string, string> {
  const names = new Map<string, string>();
  let last =
    own
      .filter((name) => !moving.includes(name))
      .sort()
      .at(-1) ?? '';
  for (const old of moving) {
    const label = old.slice(15);
    const twin = all.find((name) => name > last && name.slice(15) === label && !own.includes(name));
    last = old > last ? old : (twin ?? nextName(label, [...all, last]));
    names.set(old, last);
  }
  return names;
}
