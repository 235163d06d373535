// SQLCipher 4's default format. A file starts with its salt, and each page ends in an IV and an HMAC.
import { createHmac, pbkdf2, pbkdf2Sync } from 'node:crypto';
import { promisify } from 'node:util';
import { BrackishError } from '../../../errors.ts';

export const [PAGE_BYTES, SALT_BYTES] = [4096, 16];
const [KEY_BYTES, HMAC_BYTES, ROUNDS, HMAC_ROUNDS, HMAC_MASK] = [32, 64, 256_000, 2, 0x3a];
const RAW_KEY = /^x'([\da-f]{64})([\da-f]{32})?'$/i;
const WITH_HMAC_KEY = /^x'[\da-f]{160}'$/i;

/** What encrypts one file. */
export interface FileKey {
  readonly key: Buffer;
  readonly salt: Buffer;
}

/** SQLCipher also takes a raw key with an HMAC key of its own. The driver would read that as a passphrase. */
export function checkKeyForm(text: string): void {
  if (!WITH_HMAC_KEY.test(text)) return;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    'A raw key of 160 digits, which includes an HMAC key, is not supported on Node. Give the first 64 digits alone.',
  );
}

export function isPlain(start: Buffer): boolean {
  return start.toString('latin1', 0, SALT_BYTES) === 'SQLite format 3\0';
}

/** A plain header, even a torn one that its log would repair, is mostly zeros. */
export function looksEncrypted(start: Buffer): boolean {
  return start.length >= PAGE_BYTES && !isPlain(start) && start.subarray(0, 100).filter((byte) => !byte).length < 16;
}

/** The key of a file with this salt. Text in SQLCipher's raw form is the key itself, and may bring its own salt. */
export function deriveSync(text: string, salt: Buffer): FileKey {
  return rawKey(text, salt) ?? { key: pbkdf2Sync(text, salt, ROUNDS, KEY_BYTES, 'sha512'), salt };
}

/** As `deriveSync`, on another thread. */
export async function derive(text: string, salt: Buffer): Promise<FileKey> {
  return rawKey(text, salt) ?? { key: await promisify(pbkdf2)(text, salt, ROUNDS, KEY_BYTES, 'sha512'), salt };
}

function rawKey(text: string, salt: Buffer): FileKey | undefined {
  const [, key, ownSalt] = RAW_KEY.exec(text) ?? [];
  if (key === undefined) return undefined;
  return { key: Buffer.from(key, 'hex'), salt: ownSalt === undefined ? salt : Buffer.from(ownSalt, 'hex') };
}

/** Whether this key wrote any of the pages in `start`. One is enough, since another may be damaged or half written. */
export function fits({ key, salt }: FileKey, start: Buffer): boolean {
  const hmacSalt = salt.map((byte) => byte ^ HMAC_MASK);
  const hmacKey = pbkdf2Sync(key, hmacSalt, HMAC_ROUNDS, KEY_BYTES, 'sha512');
  for (let number = 1; number * PAGE_BYTES <= start.length; number++) {
    const page = start.subarray(number === 1 ? SALT_BYTES : (number - 1) * PAGE_BYTES, number * PAGE_BYTES);
    const hmac = createHmac('sha512', hmacKey)
      .update(page.subarray(0, -HMAC_BYTES))
      .update(Uint8Array.of(number, 0, 0, 0));
    if (hmac.digest().equals(page.subarray(-HMAC_BYTES))) return true;
  }
  return false;
}
