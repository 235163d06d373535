import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { ErrorCode } from '../../errors.ts';
import type { ProviderName } from '../../model/options.ts';

/** Where databases are made. `server` is the user's own PostgreSQL server, if there is one. */
export interface Place {
  readonly provider: ProviderName;
  readonly server: string | undefined;
}

/** What a test file asks of the coordinator. A database is named by its connection string. */
export type Request = { readonly place: Place } & (
  | { readonly action: 'prepare' }
  | { readonly action: 'create'; readonly template: string | undefined }
  | { readonly action: 'remove'; readonly database: string }
);

export type Reply = { readonly value: string } | { readonly code: ErrorCode; readonly message: string };

/** The id of the reply with which the coordinator takes on a client. */
export const GREETING = 0;

export function send(socket: Socket, id: number, message: Request | Reply): void {
  if (socket.writable) socket.write(`${JSON.stringify([id, message])}\n`);
}

export function receive<T extends Request | Reply>(socket: Socket, handle: (id: number, message: T) => void): void {
  createInterface({ input: socket })
    .on('line', (line) => handle(...(JSON.parse(line) as [number, T])))
    // The socket's `close` follows, which is what both ends act on.
    .on('error', () => {});
  socket.on('error', () => {});
}
