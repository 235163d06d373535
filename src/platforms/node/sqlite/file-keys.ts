import { randomBytes } from 'node:crypto';
import { notEncrypted, wrongKey } from '../../../providers/sqlite/key.ts';
import {
  checkKeyForm,
  derive,
  deriveSync,
  fits,
  isPlain,
  PAGE_BYTES,
  SALT_BYTES,
  type FileKey,
} from './cipher-format.ts';

type ReadStart = (path: string, length: number) => Buffer;

const START_BYTES = 4 * PAGE_BYTES;

/**
 * Turns the text of a key into the key of each file. That is slow by design, so it is done once for each salt, and not
 * by the driver for each connection. The key is tried here too: with a wrong one, SQLite would still apply the log
 * that a crash has left.
 */
export class FileKeys {
  readonly #text: string;
  readonly #readStart: ReadStart;
  readonly #bySalt = new Map<string, FileKey>();
  readonly #byPath = new Map<string, FileKey>();
  readonly #newSalt = randomBytes(SALT_BYTES);

  constructor(text: string, readStart: ReadStart) {
    checkKeyForm(text);
    this.#text = text;
    this.#readStart = readStart;
  }

  /** Does the slow part of `of` on another thread. */
  async prepare(path: string | undefined): Promise<void> {
    const start = path === undefined ? Buffer.alloc(0) : this.#readStart(path, SALT_BYTES);
    const salt = this.#saltOf(start);
    if (isPlain(start) || this.#bySalt.has(salt.toString('hex'))) return;
    this.#bySalt.set(salt.toString('hex'), await derive(this.#text, salt));
  }

  /** @throws `WRONG_KEY` */
  of(path: string, isOpen = false): FileKey {
    const known = isOpen ? this.#byPath.get(path) : undefined;
    if (known) return known;
    this.#byPath.delete(path);
    const start = this.#readStart(path, START_BYTES);
    if (isPlain(start)) throw notEncrypted(path);
    const salt = this.#saltOf(start);
    const key = this.#bySalt.get(salt.toString('hex')) ?? deriveSync(this.#text, salt);
    this.#bySalt.set(salt.toString('hex'), key);
    if (start.length === 0) return key;
    // Another process may just have been writing the only page.
    if (!fits(key, start) && !fits(key, this.#readStart(path, START_BYTES))) throw wrongKey(path);
    this.#byPath.set(path, key);
    return key;
  }

  #saltOf(start: Buffer): Buffer {
    return start.length === 0 ? this.#newSalt : start.subarray(0, SALT_BYTES);
  }
}
