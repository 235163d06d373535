import { BrackishError, parseConnectionString, type Database, type MigrationProgress } from 'brackish';
import type { Watch } from 'brackish/electron';
import { open } from 'brackish/node';
import { model } from '../../../../src/ocean/index.ts';
import type { ConnectionStore } from './connection-store.ts';

/** All that the window learns of the connection. */
export type Status =
  | { phase: 'setup' | 'connecting' | 'waiting' }
  | { phase: 'migrating'; number: number; total: number }
  /** `serial` differs for each database that is opened. */
  | { phase: 'ready'; serial: number; source: 'environment' | 'stored' | 'unsaved' };

type State = Status | { phase: 'failed'; error: unknown };

export interface Storage {
  canSave: boolean;
  isFilled: boolean;
  /** DATABASE_URL wins at each start. */
  isOverridden: boolean;
}

/** The app's one database, and how far it has come. The newest attempt to open one wins. */
export class Connection {
  readonly #store: ConnectionStore;
  readonly #fromEnvironment: string | undefined;
  readonly #listeners = new Set<() => void>();
  #db: Database | undefined;
  #state: State = { phase: 'connecting' };
  /** What to go back to when a change fails. Undefined while `start` is under way. */
  #settled: State | undefined;
  #attempt = 0;

  constructor(store: ConnectionStore, fromEnvironment: string | undefined) {
    this.#store = store;
    this.#fromEnvironment = fromEnvironment;
  }

  get db(): Database {
    if (!this.#db) throw new BrackishError('DATABASE_CLOSED', 'Connect to a database first.');
    return this.#db;
  }

  /** A failure goes out as the watch's error, so that the bridge keeps the host and the user from the page. */
  readonly watchStatus: Watch<Status> = (onStatus, onError) => {
    const tell = (): void => (this.#state.phase === 'failed' ? onError(this.#state.error) : onStatus(this.#state));
    this.#listeners.add(tell);
    tell();
    return () => this.#listeners.delete(tell);
  };

  /** Opens the database of the environment, or else the stored one. */
  async start(): Promise<void> {
    if (this.#db) return;
    const attempt = ++this.#attempt;
    this.#settled = undefined;
    this.#show(attempt, { phase: 'connecting' });
    try {
      const text = this.#fromEnvironment ?? (await this.#store.load().catch(unreadable));
      if (text === undefined) return this.#settle(attempt, { phase: 'setup' });
      const source = this.#fromEnvironment === undefined ? 'stored' : 'environment';
      if (await this.#open(attempt, text)) this.#settle(attempt, { phase: 'ready', serial: attempt, source });
    } catch (error) {
      this.#settle(attempt, { phase: 'failed', error });
    }
  }

  /** The open database and the stored string stay as they are until the new one has worked. */
  async change(text: string): Promise<void> {
    const attempt = ++this.#attempt;
    try {
      if (!(await this.#open(attempt, String(text).trim()))) return;
    } catch (error) {
      if (this.#settled) this.#show(attempt, this.#settled);
      else if (attempt === this.#attempt) void this.start();
      throw error;
    }
    const isSaved = await this.#store.save(String(text).trim()).catch(console.error);
    this.#settle(attempt, { phase: 'ready', serial: attempt, source: isSaved ? 'stored' : 'unsaved' });
  }

  async forget(): Promise<void> {
    await this.#store.clear();
    await this.close();
    this.#settle(this.#attempt, { phase: 'setup' });
  }

  async storage(): Promise<Storage> {
    const isOverridden = this.#fromEnvironment !== undefined;
    return { canSave: await this.#store.canSave(), isFilled: this.#store.isFilled, isOverridden };
  }

  async close(): Promise<void> {
    const db = this.#db;
    this.#attempt++;
    this.#db = undefined;
    await db?.close();
  }

  /** False if a newer attempt has taken over. */
  async #open(attempt: number, text: string): Promise<boolean> {
    const target = parseConnectionString(text);
    // A SQLite string would let the page name any file on the disk.
    if (target.provider !== 'postgres') {
      throw new BrackishError('INVALID_ARGUMENT', 'Ocean needs PostgreSQL, as in postgres://user:password@host/ocean.');
    }
    const onMigrationProgress = (progress: MigrationProgress): void => {
      if (progress.type === 'waiting') this.#show(attempt, { phase: 'waiting' });
      if (progress.type !== 'start') return;
      this.#show(attempt, { phase: 'migrating', number: progress.number, total: progress.total });
    };
    const db = await open(model, target, { onMigrationProgress });
    const isCurrent = attempt === this.#attempt;
    const unwanted = isCurrent ? this.#db : db;
    if (isCurrent) this.#db = db;
    unwanted?.close().catch(console.error);
    return isCurrent;
  }

  #settle(attempt: number, state: State): void {
    if (attempt === this.#attempt) this.#settled = state;
    this.#show(attempt, state);
  }

  #show(attempt: number, state: State): void {
    if (attempt !== this.#attempt) return;
    this.#state = state;
    for (const tell of this.#listeners) tell();
  }
}

function unreadable(error: unknown): never {
  console.error(error);
  throw new BrackishError(
    'INVALID_VALUE',
    'The saved connection could not be decrypted. Unlock the keychain and try again, or enter it anew.',
  );
}
