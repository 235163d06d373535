// The drivers can open, write and delete a database, but not rename or list files. So all else is done through SQLite.
import { missingCopy, unreadableCopy } from '../../database/incoming-copy.ts';
import { literal } from '../../providers/sqlite/sql-text.ts';
import { assertWhole, closingAfter, isEmpty, isReadable, vacuumInto } from '../../providers/sqlite/whole-file.ts';
import { MobileClient } from './client.ts';
import type { MobileDriver } from './driver.ts';

type Work<T> = (client: MobileClient) => Promise<T>;

/** The databases on a phone's disk, with the key that one of them and all its copies have. */
export class MobileFiles {
  readonly driver: MobileDriver;
  readonly key: string | undefined;
  readonly #timeoutMs: number;

  constructor(driver: MobileDriver, key: string | undefined, timeoutMs: number) {
    this.driver = driver;
    this.key = key;
    this.#timeoutMs = timeoutMs;
  }

  /** Runs `work` on a connection of its own. Gives nothing if there is no such file. */
  async with<T>(path: string, how: { create?: boolean; isPlain?: boolean }, work: Work<T>): Promise<T | undefined> {
    const key = how.isPlain ? undefined : this.key;
    const handle = await this.driver.connect(path, { readOnly: false, create: how.create ?? false, key });
    if (!handle) return undefined;
    return closingAfter(new MobileClient(handle), async (client) => {
      // What is wrong with the file is for `work` to find.
      for (const setting of [`busy_timeout = ${this.#timeoutMs}`, 'temp_store = memory'])
        await client.run(`pragma ${setting}`, []).catch(() => undefined);
      return work(client);
    });
  }

  /** An empty file counts as missing. */
  async exists(path: string): Promise<boolean> {
    return (await this.with(path, {}, isEmpty)) === false;
  }

  async remove(path: string): Promise<void> {
    // Made first, since both drivers fail on a missing file.
    await (await this.driver.connect(path, { readOnly: false, create: true }))?.close();
    await this.driver.remove(path);
  }

  /** Where SQLite finds a file that is missing or empty. It makes the file and its folder. */
  async reserve(path: string): Promise<string> {
    return (await this.with(path, { create: true }, fullPathOf)) as string;
  }

  /** Leaves a file that outlasts a kill, to say that some step has begun. It holds nothing of the app's. */
  async mark(path: string): Promise<void> {
    await this.with(path, { create: true }, (client) => client.run('create table if not exists mark (mark)', []));
  }

  /** Copies one of our own files to one that is missing or empty. A kill leaves that one empty. */
  async copy(from: string, to: string): Promise<void> {
    const target = await this.reserve(to);
    const isCopied = await this.with(from, {}, (client) => vacuumInto(client, target).then(() => true));
    if (!isCopied) throw missingCopy();
  }

  /** The same for a file from elsewhere, once it has proved whole. If it is not encrypted, the copy still is. */
  async take(from: string, to: string): Promise<void> {
    const target = await this.reserve(to);
    const isCopied = await this.with(from, {}, async (client) => {
      if (!(await isReadable(client))) return false;
      await assertWhole(client);
      await vacuumInto(client, target);
      return true;
    });
    if (isCopied === undefined) throw missingCopy();
    if (isCopied) return;
    if (this.key === undefined) throw unreadableCopy(false);
    const source = await this.with(from, { isPlain: true }, async (client) => {
      if (!(await isReadable(client))) throw unreadableCopy(true);
      await assertWhole(client);
      return fullPathOf(client);
    });
    await this.with(to, { create: true }, (client) => encrypt(client, source as string));
  }
}

async function fullPathOf(client: MobileClient): Promise<string> {
  return String((await client.run('pragma database_list', [])).rows[0]?.file);
}

/** Fills an empty encrypted database from a plain one. */
async function encrypt(client: MobileClient, source: string): Promise<void> {
  await client.run(`attach ${literal(source)} as source key ''`, []);
  await client.run("select sqlcipher_export('main', 'source')", []);
  // That leaves out the two numbers that an app may keep in the file's header.
  for (const name of ['user_version', 'application_id']) {
    const { rows } = await client.run(`pragma source.${name}`, []);
    await client.run(`pragma main.${name} = ${Number(rows[0]?.[name])}`, []);
  }
}
