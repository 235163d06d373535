import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, chownSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, parse } from 'node:path';

/** The user that the server runs as: the current one, or `nobody` in place of root, whom PostgreSQL refuses. */
export class Account {
  readonly #ids = process.getuid?.() === 0 ? { uid: idOfNobody('-u'), gid: idOfNobody('-g') } : undefined;

  /** Runs a program to its end, and gives what went wrong if it failed. */
  attempt(program: string, args: readonly string[]): string | undefined {
    // PGPORT, PGOPTIONS and their like are meant for the user's own server.
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('PG'));
    const { error, status, stderr } = spawnSync(program, args, {
      ...this.#ids,
      cwd: parse(program).root || '/',
      env: { ...Object.fromEntries(inherited), LC_ALL: 'C' },
      // On Windows the server inherits pg_ctl's pipes, which then never close.
      stdio: ['ignore', 'ignore', process.platform === 'win32' ? 'ignore' : 'pipe'],
      encoding: 'utf8',
    });
    return status === 0 ? undefined : (error?.message ?? (stderr?.trim() || `${program} ended with ${status}.`));
  }

  /** Hands over a file or folder that was made for the server. */
  own(path: string): void {
    if (this.#ids) chownSync(path, this.#ids.uid, this.#ids.gid);
  }

  /** A new folder that this account can enter. */
  makeTemporaryFolder(): string {
    return this.#makeFolderIn([tmpdir(), '/tmp', '/var/tmp']);
  }

  /**
   * A folder under `directory` that this account can enter, the same one each time. Where `directory` is closed to
   * it, as all of /root is, that is a link to a folder in /var/tmp, which outlasts a restart.
   */
  makeLastingFolder(directory: string): string {
    const folder = join(directory, 'cluster');
    if (!existsSync(folder)) {
      mkdirSync(directory, { recursive: true });
      rmSync(folder, { force: true }); // A link whose target has gone.
      if (this.#canEnter(directory)) this.#open(mkdirSync(folder, { recursive: true }) ?? folder);
      else symlinkSync(this.#makeFolderIn(['/var/tmp', '/tmp']), folder);
    }
    return realpathSync(folder);
  }

  #makeFolderIn(parents: readonly string[]): string {
    const parent = parents.find((path) => this.#canEnter(path));
    if (parent === undefined) {
      throw new Error(`It runs as "nobody", who can enter none of ${parents.join(', ')}. Run as an ordinary user.`);
    }
    return this.#open(mkdtempSync(join(parent, 'brackish-postgres-')));
  }

  #open(folder: string): string {
    if (this.#ids) chmodSync(folder, 0o711);
    return folder;
  }

  #canEnter(folder: string): boolean {
    return this.#ids === undefined || this.attempt('test', ['-x', folder]) === undefined;
  }
}

function idOfNobody(flag: '-u' | '-g'): number {
  try {
    return Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8', stdio: 'pipe' }));
  } catch (cause) {
    throw new Error('PostgreSQL refuses root, and there is no user "nobody". Run as an ordinary user.', { cause });
  }
}
