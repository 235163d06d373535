import { asyncIteratorOf } from '../async/async-iterator.ts';
import type { Connection, Parameters, Row } from '../providers/pool.ts';
import { cancellable, throwIfAborted } from './cancellation.ts';
import type { RunOptions } from './executor.ts';
import { cleanUp } from './held-connection.ts';

interface Streaming extends RunOptions {
  chunkSize: number;
  translate: (error: unknown) => Error;
  /** Called once, when the stream no longer needs its connection. */
  onEnd?: () => void;
}

/** Reads a query outside a transaction. Its signal ends it even if nobody asks for the next rows. */
export async function* streamOn(
  connection: Connection,
  sql: string,
  parameters: Parameters,
  { chunkSize, positional, signal, translate, onEnd }: Streaming,
): AsyncIterable<Row[]> {
  const chunks = asyncIteratorOf(connection.stream(sql, parameters, { chunkSize, inTransaction: false, positional }));
  let ending: Promise<void> | undefined;
  const end = (): Promise<void> => (ending ??= cleanUp(connection, () => chunks.return?.()).then(onEnd));
  const abandon = (): void => void end();
  try {
    for (;;) {
      const chunk = await cancellable(connection, signal, () => chunks.next());
      if (chunk.done) return;
      throwIfAborted(signal);
      signal?.addEventListener('abort', abandon);
      yield chunk.value;
      signal?.removeEventListener('abort', abandon);
    }
  } catch (cause) {
    throw translate(cause);
  } finally {
    signal?.removeEventListener('abort', abandon);
    await end();
  }
}
