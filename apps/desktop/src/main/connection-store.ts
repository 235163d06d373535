import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { SafeStorage } from 'electron';

type Vault = Pick<
  SafeStorage,
  'isAsyncEncryptionAvailable' | 'getSelectedStorageBackend' | 'encryptStringAsync' | 'decryptStringAsync'
>;

/** Keeps the connection string encrypted by the system's keychain, or not at all. */
export class ConnectionStore {
  readonly #file: string;
  readonly #vault: Vault;

  constructor(file: string, vault: Vault) {
    this.#file = file;
    this.#vault = vault;
  }

  get isFilled(): boolean {
    return existsSync(this.#file);
  }

  async canSave(): Promise<boolean> {
    return (await this.#encrypt('probe')) !== undefined;
  }

  /** Rejects if the keychain is locked, or no longer has the key. */
  async load(): Promise<string | undefined> {
    if (!this.isFilled) return undefined;
    const { result, shouldReEncrypt } = await this.#vault.decryptStringAsync(await readFile(this.#file));
    if (shouldReEncrypt) await this.save(result).catch(console.error);
    return result;
  }

  /** False if it cannot be kept safely. */
  async save(text: string): Promise<boolean> {
    const encrypted = await this.#encrypt(text);
    if (!encrypted) return false;
    const draft = `${this.#file}.${process.pid}`;
    await mkdir(dirname(this.#file), { recursive: true });
    await writeFile(draft, encrypted, { mode: 0o600, flush: true });
    await rename(draft, this.#file);
    return true;
  }

  clear(): Promise<void> {
    return rm(this.#file, { force: true });
  }

  async #encrypt(text: string): Promise<Buffer | undefined> {
    const isLinux = process.platform === 'linux';
    if (isLinux && ['basic_text', 'unknown'].includes(this.#vault.getSelectedStorageBackend())) return undefined;
    if (!(await this.#vault.isAsyncEncryptionAvailable())) return undefined;
    const encrypted = await this.#vault.encryptStringAsync(text).catch(() => undefined);
    // On Linux, "v10" marks Chromium's built-in key, which it falls back on when the keyring does not answer.
    return isLinux && encrypted?.toString('latin1', 0, 3) === 'v10' ? undefined : encrypted;
  }
}
