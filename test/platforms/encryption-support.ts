import { spawnSync } from 'node:child_process';
import { SqliteConnectionString } from 'brackish';
import { expect } from 'vitest';

/** Raw keys, which skip the slow derivation. */
export const [KEY, OTHER_KEY] = ['5ec2e7', '07be12'].map((digits) => `x'${digits.padEnd(64, 'a')}'`);

export const keyed = (path: string, key = KEY) => new SqliteConnectionString({ path, key }).construct();

/** Runs SQL through the cipher's own driver in another process, with that driver's own key derivation. */
export function withCipher(path: string, key: string, sql: string, { isKilled = false } = {}): void {
  const script = `
    const [, path, key, sql] = process.argv;
    const db = require('better-sqlite3-multiple-ciphers')(path, { timeout: 0 });
    db.exec("pragma cipher = 'sqlcipher'; pragma legacy = 4");
    db.key(Buffer.from(key));
    db.exec(sql);
    ${isKilled ? "process.kill(process.pid, 'SIGKILL')" : 'db.close()'};`;
  const { stderr } = spawnSync(process.execPath, ['--input-type=commonjs', '--eval', script, path, key, sql]);
  expect(String(stderr)).toBe('');
}
