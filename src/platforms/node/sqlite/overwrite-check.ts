import { fstatSync, readSync, statfsSync, type BigIntStats } from 'node:fs';
import { isDescriptorOf, openDescriptors } from './descriptors.ts';
import { isSameFile, isUnwritten, statsOf } from './file-stats.ts';

/** `likely`: something wrote to the file, but no byte was found to differ. */
export type Overwrite = 'certain' | 'likely' | undefined;

// Words of the -shm file, as SQLite's wal.c lays them out. A checkpoint sets `attempted` before it writes to the
// database, and `done` after. The salt changes when the WAL starts again and both counts go back to 0.
const [FRAMES, SALT, DONE, ATTEMPTED, WORDS] = [4, 8, 24, 32, 33];
const [SAMPLES, SAMPLE_BYTES] = [32, 4096];
/** ext4, XFS, Btrfs, tmpfs and overlayfs stamp a write at once. A shared or remote folder may do so much later. */
const PROMPT_FILE_SYSTEMS = [0xef53, 0x58465342, 0x9123683e, 0x01021994, 0x794c7630];

/**
 * Notices a file that was overwritten in place, as by `cp`. In WAL mode only a checkpoint writes to the file, so a
 * change without one came from outside SQLite. A finding costs the commits in the WAL, so every doubt means "no".
 */
export class OverwriteCheck {
  readonly #path: string;
  readonly #file: number;
  readonly #index: number;
  readonly #header = new Uint32Array(WORDS);
  #seen: { checkpoint: string; stats: BigIntStats; sample: Buffer } | undefined;

  private constructor(path: string, file: number, index: number) {
    this.#path = path;
    this.#file = file;
    this.#index = index;
  }

  /**
   * Reads through SQLite's own descriptors, which a connection must keep open. Closing one of ours would drop every
   * lock that this process has on the file. Undefined where they cannot be listed, as on Windows.
   */
  static of(path: string, file: BigIntStats, index: BigIntStats): OverwriteCheck | undefined {
    const open = openDescriptors() ?? [];
    const [ofFile, ofIndex] = [file, index].map((wanted) => open.find((each) => isDescriptorOf(each, wanted)));
    if (ofFile === undefined || ofIndex === undefined) return undefined;
    const check = new OverwriteCheck(path, ofFile, ofIndex);
    check.#remember(check.#lastCheckpoint());
    return check;
  }

  /** `now` is read before the index is, so that a checkpoint that has changed it shows there. */
  find(now: BigIntStats): Overwrite {
    const seen = this.#seen;
    const finding = seen && !isUnwritten(seen.stats, now) ? this.#compare(seen.stats, seen.sample, now) : 'unwritten';
    const checkpoint = this.#lastCheckpoint();
    if (seen && checkpoint === seen.checkpoint) {
      if (finding === 'unwritten') return undefined;
      if (finding) return finding;
    }
    this.#remember(checkpoint);
    return undefined;
  }

  #compare(before: BigIntStats, sample: Buffer, now: BigIntStats): Overwrite {
    if (now.size !== before.size || this.#sample(now)?.equals(sample) === false) return 'certain';
    // A write sets these two times alike, and leaves the time of access behind. `touch` sets all three.
    const wasWritten = now.mtimeNs === now.ctimeNs && now.atimeNs < now.mtimeNs;
    return wasWritten && PROMPT_FILE_SYSTEMS.includes(statfsSync(this.#path).type) ? 'likely' : undefined;
  }

  #remember(checkpoint: string | undefined): void {
    this.#seen = undefined;
    const stats = checkpoint === undefined ? undefined : statsOf(this.#path);
    const sample = stats && this.#sample(stats);
    if (checkpoint !== undefined && stats && sample) this.#seen = { checkpoint, stats, sample };
  }

  /** Undefined while one is running or the WAL is starting again, and after one was cut short. */
  #lastCheckpoint(): string | undefined {
    const header = this.#header;
    if (readSync(this.#index, header, 0, header.byteLength, 0) < header.byteLength) return undefined;
    const done = header[DONE] ?? 0;
    const isAtRest = done === header[ATTEMPTED] && done <= (header[FRAMES] ?? 0);
    return isAtRest ? `${done} ${header[SALT]} ${header[SALT + 1]}` : undefined;
  }

  /** All of a small file, and evenly spread parts of a large one. */
  #sample(stats: BigIntStats): Buffer | undefined {
    if (!isSameFile(fstatSync(this.#file, { bigint: true }), stats)) return undefined;
    const parts = Math.ceil(Number(stats.size) / SAMPLE_BYTES);
    const count = Math.min(parts, SAMPLES);
    const sample = Buffer.alloc(count * SAMPLE_BYTES);
    for (let at = 0; at < count; at++) {
      readSync(this.#file, sample, at * SAMPLE_BYTES, SAMPLE_BYTES, Math.floor((at * parts) / count) * SAMPLE_BYTES);
    }
    return sample;
  }
}
