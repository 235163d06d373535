// Draws programs as plain data, so that a failure can print the one that it came from.
import { createHash } from 'node:crypto';

export const WRITES = ['insert', 'insertMany', 'flush', 'bulkInsert', 'bulkUpsert', 'upsertMany', 'kysely', 'script'];
/** After these the program is sure to be ended from outside, so it may stall. */
const ENDING = ['abort', 'timeout', 'close'];

export function drawCase(seed, hasNetwork) {
  const random = randomFrom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const pick = (items) => items[below(items.length)];
  const local = ['none', 'throw', 'throw', 'abort', 'abort', 'abort', 'timeout', 'timeout', 'timeout', 'close'];
  // A silence takes seconds to end, and so is rare.
  const network = random() < 0.04 ? 'silence' : random() < 0.2 ? 'cut' : undefined;
  const kind = (hasNetwork && network) || pick(local);
  const interruption = { kind, statement: 1 + below(25), timeoutMs: 1 + below(40), newOnes: random() < 0.5 };
  let ids = 0;

  const list = (place) => Array.from({ length: 1 + below(3) }, () => step(place));
  const step = (place) => ({ id: ++ids, isCaught: random() < 0.5, ...action(place) });
  const action = (place) => {
    const { depth, inTransaction, isAwaited } = place;
    const deeper = { ...place, depth: depth + 1 };
    const chance = random();
    if (depth < 4 && chance < (inTransaction ? 0.2 : 0.6)) {
      const through = pick(['db', 'db', 'em']);
      return { type: 'transaction', through, throws: random() < 0.15, body: list({ ...deeper, inTransaction: true }) };
    }
    if (depth < 4 && random() < 0.12) return { type: 'parallel', body: list(deeper) };
    if (depth < 4 && random() < 0.15) {
      // `db.em()` is outside the transaction, and on SQLite has to wait for its end.
      const isApart = random() < 0.3;
      return {
        type: 'unawaited',
        isApart,
        body: list({ ...deeper, isAwaited: false, inTransaction: inTransaction && !isApart }),
      };
    }
    // Work that goes on only once its transaction has ended, as a timer's would.
    if (depth < 4 && inTransaction && random() < 0.12)
      return { type: 'late', body: list({ ...deeper, isAwaited: false }) };
    const other = random();
    if (other < 0.18) return { type: 'pause', ms: below(25) };
    if (other < 0.21 && inTransaction && isAwaited && ENDING.includes(kind))
      return { type: 'stall', inSource: random() < 0.5 };
    if (other < 0.3)
      return { type: 'stream', how: pick(['whole', 'left', ENDING.includes(kind) ? 'abandoned' : 'left']) };
    if (other < 0.34) return { type: 'watch' };
    if (other < 0.36 && inTransaction) return { type: 'control', sql: pick(['rollback', 'commit']) };
    return { type: 'write', api: pick(WRITES), rows: 2 + below(3), isRefused: random() < 0.08 };
  };
  return { interruption, steps: list({ depth: 0, inTransaction: false, isAwaited: true }) };
}

function randomFrom(seed) {
  let count = 0;
  return () => createHash('sha1').update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
}
