// `better-sqlite3` blocks the thread, and awaiting its results gives timers and I/O no turn. So long work has to pause.
// The clock and the timer are imported, since a test may fake the global ones.
import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';

const LONGEST_TURN_MS = 20;

const schedule = setImmediate;
/** The event loop is the thread's, so all databases share this. */
let turn: { endsAt: number; ended: Promise<void> } | undefined;

/** Gives the event loop's next turn to wait for, if statements have kept it waiting for too long. */
export function overdueTurn(): Promise<void> | undefined {
  if (turn) return performance.now() > turn.endsAt ? turn.ended : undefined;
  const ended = new Promise<void>((resolve) => schedule(() => resolve((turn = undefined))));
  turn = { endsAt: performance.now() + LONGEST_TURN_MS, ended };
  return undefined;
}
