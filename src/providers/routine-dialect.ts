import type { Stored } from '../values/column-type.ts';

export type Element = Stored | null | Element[];

/** What only some engines have: array parameters, stored routines and notifications. */
export interface RoutineDialect {
  /** An array as one parameter. */
  array(elements: readonly Element[]): Stored;
  /** Gives a `name` for each OUT parameter of a procedure. Its parameters are the schema, or null, and the name. */
  readonly outParameters: string;
  /** Its parameters are the channel and the payload. */
  readonly notify: string;
}
