// Tells from each migration's `previous` which ones a rebase moves. Their times say nothing of which were released.
import { BrackishError } from '../../errors.ts';

/** One provider's migrations in the order in which they run, each with the one that it was generated on top of. */
export type Lineage = ReadonlyMap<string, string | null>;

/** The first migration of each branch, where several were generated on top of the same one. */
export function forkOf(lineage: Lineage): string[] {
  const all = [...lineage.keys()];
  const seen = new Set<string | null>();
  for (const previous of lineage.values()) {
    if (seen.has(previous)) return all.filter((name) => lineage.get(name) === previous);
    seen.add(previous);
  }
  return [];
}

/** The first migration that does not follow the one that it was generated on top of. */
export function misplacedIn(lineage: Lineage, names: readonly string[] = [...lineage.keys()]): string | undefined {
  return names.find((name, at) => lineage.get(name) !== (names[at - 1] ?? null));
}

/** The named migrations, each followed by all that were generated on top of it on any provider. */
export function withFollowers(named: readonly string[], lineages: readonly Lineage[]): string[] {
  const branches = named.map((first) => {
    const branch = new Set([first]);
    for (const name of branch) {
      for (const lineage of lineages) for (const [next, previous] of lineage) if (previous === name) branch.add(next);
    }
    return [...branch].sort();
  });
  // A branch that is part of another keeps its place in that one.
  const isInner = (at: number): boolean => branches.some((other, i) => i !== at && other.includes(named[at] ?? ''));
  return [...new Set(branches.filter((_, at) => !isInner(at)).flat())];
}

/** Refuses a rebase that would leave two branches, or move what both are built on. */
export function checkMove(lineage: Lineage, moving: readonly string[], named: readonly string[]): void {
  const staying = [...lineage.keys()].filter((name) => !moving.includes(name));
  const only = (names: readonly string[]): Lineage => new Map([...lineage].filter(([name]) => names.includes(name)));
  const left = forkOf(only(staying));
  if (left.length > 0) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `That would leave ${left.join(' and ')} on different branches, so nothing was changed. Name the first migration of ` +
        'each branch that is not released. Those that were generated on top of it move with it.',
    );
  }
  const inner = forkOf(only(moving));
  if (inner.length > 0 && inner.every((name) => !named.includes(name))) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `Both branches build on ${named.join(', ')}, so nothing was changed. They start at ${inner.join(' and ')}: name ` +
        'the one that is not released.',
    );
  }
  const lost = misplacedIn(lineage, staying);
  if (lost !== undefined) {
    throw new BrackishError(
      'MIGRATION_INVALID',
      `${lost} was generated after ${lineage.get(lost) ?? 'no other migration'}, which does not come before it, so ` +
        'nothing was changed. Restore what is missing from version control. If it is not released, name it too.',
      { migration: lost },
    );
  }
}
