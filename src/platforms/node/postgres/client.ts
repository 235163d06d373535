import type { Writable } from 'node:stream';
import type pg from 'pg';
import type { Client, ClientConfig } from 'pg';
import { BrackishError } from '../../../errors.ts';
import type { Parameters } from '../../../providers/pool.ts';
import type { Frame, FramedResults, PostgresResult } from '../../../providers/postgres/driver.ts';
import { sendCancel } from './cancel.ts';
import { queryBetween } from './framed-query.ts';
import { KeptQueries } from './kept-queries.ts';
import { takeLongRows } from './long-rows.ts';
import { markErrorsWithVersion } from './server-version.ts';

export type ClientClass = new (config?: ClientConfig) => Client;
type Callback = (error: Error | null) => void;

interface Guards {
  requireChannelBinding: boolean;
  /** For signing in. Given to `pg.Pool`, it would also cost a timer for each loan of an idle connection. */
  timeoutMs: number;
}

/** `pg`'s client, made safe to pool. Each instance is in `open` for as long as its socket is. */
export function guardedClient(
  { Client: Base, Query }: typeof pg,
  open: Set<Client>,
  { requireChannelBinding, timeoutMs }: Guards,
): ClientClass {
  return class extends Base {
    readonly #config: ClientConfig | undefined;
    readonly #kept = new KeptQueries(this);

    constructor(config?: ClientConfig) {
      super(config);
      this.#config = config;
      takeLongRows(this.connection);
      markErrorsWithVersion(this.connection);
    }

    override connect(): Promise<Client>;
    override connect(callback: Callback): void;
    override connect(callback?: Callback): Promise<Client> | void {
      const connecting = this.#connect();
      if (callback === undefined) return connecting;
      connecting.then(() => callback(null), callback);
    }

    queryBetween(frame: Frame, sql: string, parameters: Parameters, isPositional: boolean): Promise<FramedResults> {
      return queryBetween(this, Query, frame, sql, parameters, isPositional);
    }

    queryKept(sql: string, parameters: Parameters): Promise<PostgresResult> {
      return this.#kept.run(sql, parameters);
    }

    async copyIn(sql: string, text: Iterable<string>): Promise<void> {
      const { from } = await import('pg-copy-streams');
      await writeAll(this.query(from(sql)), text);
    }

    requestCancel(): Promise<void> {
      return sendCancel(this, new Base(this.#config).connection);
    }

    hangUp(): void {
      this.connection.stream.destroy();
    }

    async #connect(): Promise<Client> {
      open.add(this);
      this.once('end', () => open.delete(this));
      // An error event with no listener kills the process. The statement that meets the dead connection reports it.
      this.on('error', () => {});
      const isBound = requireChannelBinding ? watchChannelBinding(this) : () => true;
      const timer = hangUpAfter(this, timeoutMs);
      try {
        await super.connect();
        if (!isBound()) throw unbound();
        return this;
      } catch (error) {
        // When the failure is on this side, `pg` leaves the socket open, which keeps the process alive.
        this.connection.stream.destroy();
        open.delete(this);
        throw error;
      } finally {
        clearTimeout(timer);
      }
    }
  };
}

/** Not `pipeline`, whose parts outlive a garbage collection: over many loads, that widens the heap. */
function writeAll(stream: Writable, text: Iterable<string>): Promise<void> {
  return new Promise((resolve, reject) => {
    const pieces = text[Symbol.iterator]();
    const write = (): void => {
      try {
        for (let piece = pieces.next(); !piece.done; piece = pieces.next()) if (!stream.write(piece.value)) return;
        stream.end();
      } catch (error) {
        stream.destroy(error as Error);
      }
    };
    stream.on('drain', write).on('finish', resolve);
    stream.on('error', (error) => {
      // It would go on writing what it holds, to a connection that it has let go of.
      stream.destroy(error);
      reject(error);
    });
    write();
  });
}

export const NO_ANSWER = 'timeout expired';

/** Cuts off a server that is silent for too long. Zero waits for ever. */
export function hangUpAfter(client: Pick<Client, 'connection'>, timeoutMs: number): NodeJS.Timeout | undefined {
  const hangUp = (): void => void client.connection.stream.destroy(new Error(NO_ANSWER));
  return timeoutMs > 0 ? setTimeout(hangUp, timeoutMs) : undefined;
}

/** `pg` binds the channel when it can, but cannot insist. This hangs up before a password goes out any other way. */
function watchChannelBinding({ connection }: Client): () => boolean {
  let proven = false;
  const hangUp = (): void => void connection.stream.destroy(unbound());
  connection.on('authenticationCleartextPassword', hangUp);
  connection.on('authenticationMD5Password', hangUp);
  connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) hangUp();
  });
  // `pg` checks the server's proof in this message, and fails the connection if it is wrong.
  connection.on('authenticationSASLFinal', () => (proven = true));
  return () => proven;
}

function unbound(): BrackishError {
  return new BrackishError(
    'AUTHENTICATION_FAILED',
    'channel_binding is "require", but the server did not offer it. It needs TLS and scram-sha-256 in pg_hba.conf.',
  );
}
