import type { Syntax } from '../providers/migration-dialect.ts';
import type { Provider } from '../providers/provider.ts';
import { UNKNOWN_WRITE, writesOf, type Write } from './changed-tables.ts';

/** Postgres refuses a message of 8,000 bytes, and a character has up to three for each of its units. */
const LONGEST_MESSAGE = 2600;

/**
 * Carries word of committed writes to the watchers of this database and of other processes. Other versions of Brackish
 * read the message, `{"from":"<id>","writes":[["update","<schema>"|null,"<table>"]]}`, so it can gain keys but not change.
 */
export class ChangeFeed {
  /** Set while something watches. */
  onCommit: ((writes: readonly Write[]) => void) | undefined;
  readonly #id = `${Date.now().toString(36)}${Math.random().toString(36).slice(2)}`;
  readonly #syntax: Syntax;
  readonly #announce: ((message: string) => string) | undefined;

  constructor(provider: Provider, announces: boolean) {
    this.#syntax = provider.migrations.syntax;
    this.#announce = announces ? provider.changes.announce : undefined;
  }

  writesOf(sql: string): readonly Write[] {
    return writesOf(sql, this.#syntax);
  }

  /** The statement to run in the transaction that makes these writes, if there is one. */
  announcement(writes: readonly Write[]): string | undefined {
    if (!this.#announce || writes.length === 0) return undefined;
    const message = this.#messageOf(writes);
    return this.#announce(message.length > LONGEST_MESSAGE ? this.#messageOf([UNKNOWN_WRITE]) : message);
  }

  committed(writes: readonly Write[]): void {
    if (writes.length > 0) this.onCommit?.(writes);
  }

  /** Takes an announcement. One that cannot be read counts as a write to anything. */
  heard(message: string): void {
    let writes = [UNKNOWN_WRITE];
    try {
      const read = JSON.parse(message) as { from: string; writes: [Write['verb'], string | null, string][] };
      if (read.from === this.#id) return;
      writes = read.writes.map(([verb, namespace, name]) => ({ verb, namespace: namespace ?? undefined, name }));
    } catch {
      // A program that is not Brackish may send a bare `notify`.
    }
    this.committed(writes);
  }

  #messageOf(writes: readonly Write[]): string {
    return JSON.stringify({
      from: this.#id,
      writes: writes.map(({ verb, namespace, name }) => [verb, namespace, name]),
    });
  }
}
