import { copyFileSync, realpathSync, truncateSync, unlinkSync, type BigIntStats } from 'node:fs';
import type Driver from 'better-sqlite3';
import { keyMissing, notEncrypted } from '../../../providers/sqlite/key.ts';
import type { Engine } from './engine.ts';
import type { GuardedFile } from './file-guard.ts';
import { ifPossible, isSameFile, isUnwritten, statsOf, type Stats } from './file-stats.ts';
import { OverwriteCheck, type Overwrite } from './overwrite-check.ts';

/** Two spare connections. They keep the -wal and -shm files in place, and their order decides what closing does. */
interface Hold {
  /** As the last to close, it cannot fold the WAL into the file, nor delete it. */
  readonly reader: Driver.Database;
  /** As the last to close, it does both. Missing for a read-only database. */
  readonly writer: Driver.Database | undefined;
  readonly wal: BigIntStats;
  readonly shm: BigIntStats;
  readonly overwrites: OverwriteCheck | undefined;
}

const live = new Set<LiveFile>();

/**
 * A database's own file, with its -wal and -shm. SQLite finds those two by name, so it would apply them to any file
 * that takes the database's place, and delete those of another.
 */
export class LiveFile implements GuardedFile {
  readonly #engine: Engine;
  readonly #path: string;
  readonly #readOnly: boolean;
  /** Without links, as SQLite names it. */
  #realPath: string;
  #file: Stats;
  /** As `change` last saw it. */
  #seen: Stats;
  #create: boolean;
  #hold: Hold | undefined;
  #overwrite: Overwrite;

  constructor(engine: Engine, path: string, { readOnly, create }: { readOnly: boolean; create: boolean }) {
    this.#engine = engine;
    this.#path = this.#realPath = path;
    this.#readOnly = readOnly;
    this.#create = create;
  }

  connect(role: 'writer' | 'reader'): Driver.Database {
    if (!this.#file) this.#refuseOtherEngine();
    const database = this.#engine.connect(this.#realPath, {
      readonly: role === 'reader',
      fileMustExist: !this.#create,
      isOpen: this.#file !== undefined,
    });
    // A file that is deleted while it is open must not come back empty.
    this.#create = false;
    try {
      this.#file ??= statsOf((this.#realPath = realpathSync(database.name)));
      live.add(this);
      return database;
    } catch (error) {
      database.close();
      throw error;
    }
  }

  hold(): void {
    if (this.#hold || !this.#file) return;
    const spares: Driver.Database[] = [];
    try {
      for (const role of this.#readOnly ? (['reader'] as const) : (['reader', 'writer'] as const)) {
        const spare = this.connect(role);
        spares.push(spare);
        // The first read takes the lock that tells other connections that they are not the last.
        spare.exec('pragma busy_timeout = 0; pragma schema_version');
      }
      const [reader, writer] = spares;
      const { wal, shm } = this.#logs();
      if (!reader || !wal || !shm || reader.pragma('journal_mode', { simple: true }) !== 'wal') return;
      this.#hold = { reader, writer, wal, shm, overwrites: OverwriteCheck.of(this.#realPath, this.#file, shm) };
    } finally {
      if (!this.#hold) for (const spare of spares) spare.close();
    }
  }

  letGo(): void {
    this.#hold?.reader.close();
    this.#hold?.writer?.close();
    this.#hold = undefined;
  }

  change(): string | undefined {
    if (!this.#file) return undefined;
    const now = (this.#seen = statsOf(this.#realPath));
    if (!now) return 'was deleted or moved';
    if (!isSameFile(now, this.#file)) return 'was replaced by another file';
    const hold = this.#hold;
    if (hold) {
      if ((this.#overwrite ??= hold.overwrites?.find(now))) return 'was overwritten';
      const { wal, shm } = this.#logs();
      if (!isSameFile(wal, hold.wal)) return 'lost its -wal file';
      if (!isSameFile(shm, hold.shm)) return 'lost its -shm file';
    }
    const isReached = this.#path === this.#realPath || isSameFile(statsOf(this.#path, true), now);
    return isReached ? undefined : 'had a link in its path changed';
  }

  looksUntouched(): boolean {
    const now = statsOf(this.#path, true);
    return isSameFile(now, this.#seen) && isUnwritten(this.#seen, now);
  }

  emptyWal(): boolean {
    // The first does the slow part without the write lock. Neither waits for a reader.
    return !this.#hold?.writer || (this.#checkpoint('passive') && this.#checkpoint('truncate'));
  }

  close(wroteLast: boolean): void {
    live.delete(this);
    const hold = this.#hold;
    if (!hold) return;
    const isIntact = ifPossible(() => this.#settle(hold, wroteLast));
    if (!isIntact) hold.writer?.close();
    this.letGo();
  }

  /** An engine tells the other's files by their header, which a file that is just being created does not have yet. */
  #refuseOtherEngine(): void {
    const { isKeyed } = this.#engine;
    for (const other of live) {
      if (other.#engine.isKeyed === isKeyed || !isSameFile(other.#file, statsOf(this.#path, true))) continue;
      throw isKeyed ? notEncrypted(this.#path) : keyMissing(this.#path);
    }
  }

  /** Saves what can be saved, and tells whether all three files are still ours. A checkpoint goes by descriptor. */
  #settle(hold: Hold, wroteLast: boolean): boolean {
    const [now, { wal, shm }] = [statsOf(this.#realPath), this.#logs()];
    const [walPath, shmPath] = [`${this.#realPath}-wal`, `${this.#realPath}-shm`];
    const [ownsWal, ownsShm] = [isSameFile(wal, hold.wal), isSameFile(shm, hold.shm)];
    const isInPlace = isSameFile(now, this.#file);

    if (isInPlace && !this.#overwrite) {
      // Where another program has begun a log of its own, our pages no longer fit the file.
      if (ownsWal ? ownsShm || !shm : !wal?.size) this.#checkpoint('passive');
      if (ownsShm && !ownsWal) unlinkSync(shmPath);
      return ownsWal && ownsShm;
    }

    const walHasPages = ownsWal && wal !== undefined && wal.size > 0;
    // Another program has opened the new file and written to our WAL, so that now holds its commits.
    if (walHasPages && now && wal.mtimeNs > now.ctimeNs && !wroteLast) return false;
    if (walHasPages && isInPlace) {
      if (this.#overwrite === 'likely') copyFileSync(walPath, `${walPath}.${Date.now()}.bak`);
      // Other connections have it open too, and would fold it into the new contents.
      ifPossible(() => truncateSync(walPath));
    }
    if (ownsWal) ifPossible(() => unlinkSync(walPath));
    if (ownsShm) ifPossible(() => unlinkSync(shmPath));
    // The old file may live on under another name.
    if (!isInPlace) this.#checkpoint('passive');
    return false;
  }

  /** Whether all of the WAL is now in the file. */
  #checkpoint(mode: 'passive' | 'truncate'): boolean {
    type Counts = { busy: number; log: number; checkpointed: number };
    const counts = ifPossible(() => this.#hold?.writer?.prepare<[], Counts>(`pragma wal_checkpoint(${mode})`).get());
    return counts?.busy === 0 && counts.log === counts.checkpointed;
  }

  #logs(): { wal: Stats; shm: Stats } {
    return { wal: statsOf(`${this.#realPath}-wal`), shm: statsOf(`${this.#realPath}-shm`) };
  }
}
