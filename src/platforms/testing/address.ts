import { lstatSync, mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { BrackishError } from '../../errors.ts';

/** macOS takes 103 bytes for a socket's path. */
const MAX_SOCKET_PATH = 100;

/** The process that lasts as long as the run. Vitest's workers are its threads or its forks. */
export function runProcess(): number {
  return process.env['VITEST'] && isMainThread && process.connected ? process.ppid : process.pid;
}

/** Where the coordinator of a run listens. Every worker of the run works out the same address. */
export function addressOf(run: number): { socket: string; folder?: string } {
  const name = `brackish-run-${run}`;
  if (process.platform === 'win32') return { socket: `\\\\.\\pipe\\${name}` };

  const fits = Buffer.byteLength(join(tmpdir(), name, 'socket')) <= MAX_SOCKET_PATH;
  const folder = join(fits ? tmpdir() : '/tmp', name);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  // The name can be guessed, and passwords pass through the socket.
  const found = lstatSync(folder);
  if (!found.isDirectory() || found.uid !== process.getuid?.() || (found.mode & 0o077) !== 0) {
    throw new BrackishError('PERMISSION_DENIED', `${folder} is not private to this user. Delete it, or set TMPDIR.`);
  }
  return { socket: join(folder, 'socket'), folder };
}
