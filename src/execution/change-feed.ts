import type { Provider } from '../providers/provider.ts';
import { UNKNOWN_WRITE, type Write } from '../sql/tables.ts';

/** Postgres refuses a message of 8,000 bytes, and a character has up to three for each of its units. */
const LONGEST_MESSAGE = 2600;

/**
 * Reports committed writes to the watchers of this database and of other processes. Other versions of Brackish
 * read the message, `{"from":"<id>","writes":[["update","<schema>"|null,"<table>"]]}`, so it can gain keys but not change.
 */
export class ChangeFeed {
  /** Set while something watches. */
  onCommit: ((writes: readonly Write[]) => void) | undefined;
  /** Tells this database's own announcements, whose writes its watchers know of already. */
  #id = newId();
  readonly #announce: ((message: string) => string) | undefined;
  readonly #resend: (announcement: string) => void;

  /** `resend` runs an announcement that may not have been made. */
  constructor(provider: Provider, announces: boolean, resend: (announcement: string) => void) {
    this.#announce = announces ? provider.changes.announce : undefined;
    this.#resend = resend;
  }

  /** The statement that tells other processes of these writes, if there is one. */
  announcement(writes: readonly Write[]): string | undefined {
    if (!this.#announce || writes.length === 0) return undefined;
    const message = this.#messageOf(writes);
    return this.#announce(message.length > LONGEST_MESSAGE ? this.#messageOf([UNKNOWN_WRITE]) : message);
  }

  /** `isInDoubt` is for writes whose announcement, or whose commit itself, may have failed or may yet come. */
  committed(writes: readonly Write[], isInDoubt = false): void {
    // So that a late announcement wakes this database's watchers too.
    if (isInDoubt) this.#id = newId();
    const announcement = isInDoubt ? this.announcement(writes) : undefined;
    if (announcement) this.#resend(announcement);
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

function newId(): string {
  return `${Date.now().toString(36)}${Math.random().toString(36).slice(2)}`;
}
