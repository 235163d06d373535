import type { CancelOptions } from '../execution/cancellation.ts';
import type { EntityManager } from './entity-manager-api.ts';

export interface PreparedCallOptions extends CancelOptions {
  /** Runs the query in this entity manager's transaction, or in its watched query. */
  em?: EntityManager | undefined;
  /** `write` reads from the primary, where there are replicas. */
  connectionType?: 'read' | 'write' | undefined;
}

type CallWith<Args> = object extends Args
  ? [args?: Args, options?: PreparedCallOptions]
  : [args: Args, options?: PreparedCallOptions];

/** A compiled query that gives plain rows, which no unit of work tracks. */
export interface PreparedQuery<Args, Row> {
  /** The first row, or null. */
  one(...call: CallWith<Args>): Promise<Row | null>;
  all(...call: CallWith<Args>): Promise<Row[]>;
  /** Reads from one snapshot, 500 rows at a time. Leaving the loop frees its connection. */
  stream(...call: CallWith<Args>): AsyncIterableIterator<Row>;
}
