import type { Dependency } from '../../providers/change-dialect.ts';
import type { Syntax } from '../../sql/scanner.ts';
import { namesIn, type Name, type Write } from '../../sql/tables.ts';

/** `certain`: a table that the query read was written. `possible`: a cascade, trigger or function may connect the two. */
export type Effect = 'certain' | 'possible' | 'none';

/** How the tables of a database bear on one another. */
export class Dependencies {
  readonly #facts = new Map<string, Dependency[]>();
  readonly #syntax: Syntax;

  constructor(facts: readonly Dependency[], syntax: Syntax) {
    this.#syntax = syntax;
    for (const fact of facts) {
      const name = fact.name.toLowerCase();
      this.#facts.set(name, [...(this.#facts.get(name) ?? []), { ...fact, namespace: fact.namespace.toLowerCase() }]);
    }
  }

  effectOf(writes: readonly Write[], names: readonly Name[]): Effect {
    const read = this.#readBy(names);
    const isRead = (name: Name): boolean => this.#about(name).some((fact) => read.has(fact));
    if (writes.some(isRead)) return 'certain';
    if (writes.length > 0 && Array.from(read).some(({ kind }) => kind === 'routine')) return 'possible';

    const reached = [...writes];
    const followed = new Set<Dependency>();
    for (let write = reached.pop(); write; write = reached.pop()) {
      const facts = this.#about(write);
      // A table that is not known here is a temporary one, or newer than these facts.
      if (facts.length === 0 || isRead(write)) return 'possible';
      for (const fact of facts) {
        if (fact.kind === 'trigger' || fact.kind === 'view') return 'possible';
        const follows = fact.kind === 'insert' || fact.kind === write.verb || write.verb === 'delete';
        if (fact.child === null || !follows || followed.has(fact)) continue;
        followed.add(fact);
        // Taken for a delete, which reaches furthest.
        reached.push({ verb: 'delete', namespace: undefined, name: fact.child.toLowerCase() });
      }
    }
    return 'none';
  }

  #readBy(names: readonly Name[], read = new Set<Dependency>()): Set<Dependency> {
    for (const fact of names.flatMap((name) => this.#about(name))) {
      if (read.has(fact)) continue;
      read.add(fact);
      if (fact.kind === 'view') this.#readBy(namesIn(fact.definition ?? '', this.#syntax), read);
    }
    return read;
  }

  #about({ namespace, name }: Name): Dependency[] {
    return this.#facts.get(name)?.filter((fact) => (namespace ?? fact.namespace) === fact.namespace) ?? [];
  }
}
