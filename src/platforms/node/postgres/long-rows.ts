// `pg` makes a string of every field, in the socket's own event, where one that is too long would kill the process.
import { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import type { Connection } from 'pg';
import { BrackishError } from '../../../errors.ts';
import { MAX_VALUE_BYTES, SIZE_LIMIT } from '../../../values/size.ts';

/** A field as the server sent it. One that is too long for a string stays bytes, for its type's parser to judge. */
export type Received = string | Buffer;

/** A message starts with its kind, and a length that counts itself. */
const HEADER = 5;
const DATA_ROW = 0x44;

export function valueTooLarge(): BrackishError {
  return new BrackishError(
    'INVALID_VALUE',
    `A stored value is longer than ${SIZE_LIMIT}, and cannot be read. Leave it out of the query, or read it in parts with SQL.`,
  );
}

/** Has the connection's longest messages read here. All others reach `pg` as they came. */
export function takeLongRows(connection: Connection): void {
  const own = connection as Connection & { attachListeners(stream: EventEmitter): void };
  const attach = own.attachListeners.bind(own);
  let isServer = false;
  connection.once('readyForQuery', () => (isServer = true));
  own.attachListeners = (stream) => {
    const rest = new EventEmitter();
    attach(rest);
    const read = splitter(
      (bytes) => rest.emit('data', bytes),
      (body) => connection.emit('dataRow', { name: 'dataRow', fields: fieldsOf(body) }),
      () =>
        (stream as Duplex).destroy(
          isServer ? valueTooLarge() : new Error('the answer is not that of a PostgreSQL server'),
        ),
    );
    stream.on('data', read).on('end', () => rest.emit('end'));
  };
}

/** Follows the bounds of the messages, whatever chunks they come in. `refuse` is for a long one that is no row. */
function splitter(
  pass: (bytes: Buffer) => void,
  take: (row: Buffer) => void,
  refuse: () => void,
): (chunk: Buffer) => void {
  /** How much is still to come of the message that the last chunk ended in. */
  let left = 0;
  let long: Buffer | undefined;
  let partOfHeader: Buffer | undefined;

  return function read(given: Buffer): void {
    const chunk = partOfHeader ? Buffer.concat([partOfHeader, given]) : given;
    partOfHeader = undefined;
    if (long) {
      const copied = chunk.copy(long, long.length - left);
      if ((left -= copied) > 0) return;
      take(long);
      long = undefined;
      return read(chunk.subarray(copied));
    }
    let at = left;
    for (; at + HEADER <= chunk.length; at += 1 + chunk.readUInt32BE(at + 1)) {
      const length = chunk.readUInt32BE(at + 1) - 4;
      if (length <= MAX_VALUE_BYTES) continue;
      pass(chunk.subarray(0, at));
      if (chunk[at] !== DATA_ROW) return refuse();
      long = Buffer.allocUnsafe((left = length));
      return read(chunk.subarray(at + HEADER));
    }
    left = Math.max(0, at - chunk.length);
    if (at >= chunk.length) return pass(chunk);
    partOfHeader = chunk.subarray(at);
    pass(chunk.subarray(0, at));
  };
}

function fieldsOf(body: Buffer): (Received | null)[] {
  let at = 2;
  return Array.from({ length: body.readUInt16BE(0) }, () => {
    const length = body.readInt32BE(at);
    at += 4;
    if (length < 0) return null;
    const bytes = body.subarray(at, (at += length));
    return length > MAX_VALUE_BYTES ? bytes : bytes.toString();
  });
}
