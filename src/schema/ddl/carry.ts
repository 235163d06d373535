// The values that a change moves, as plain data. They are worked out while the old tables still stand, into scratch
// columns and tables, from which the usual steps of a migration then take them.
import type { Column, Table } from '../../model/schema.ts';
import type { Pair } from './ddl.ts';

/** Which rows of a table are one entity's. */
export interface Rows {
  /** In a shared table. */
  discriminator?: { column: string; value: string } | undefined;
  /** A row is in this table, and in none of `without`, which are those of its subtypes. */
  table: Table;
  without: Table[];
}

export interface Place {
  table: Table;
  column: Column;
}

/** A link from the row in hand. Its columns may be in any table of the row's entity. */
export interface Link {
  from: Place[];
  table: Table;
  to: Place[];
}

/** A value, from the old rows. */
export type Value =
  | { kind: 'null' }
  | { kind: 'text'; text: string }
  /** A column's default, in the provider's SQL. */
  | { kind: 'sql'; sql: string }
  | ({ kind: 'column'; labels?: readonly Pair<string | number>[] } & Place)
  /** A value of the row that a link leads to. */
  | { kind: 'lookup'; link: Link; value: Value }
  | { kind: 'choice'; cases: { when: Condition; then: Value }[]; otherwise: Value }
  /** The first that is not null. */
  | { kind: 'first'; values: Value[] };

export type Condition =
  | { kind: 'rows'; rows: Rows[] }
  | { kind: 'equals'; place: Place; text: string }
  | { kind: 'null' | 'set'; value: Value; as: Column }
  | { kind: 'differs'; values: [Value, Value]; as: Column }
  /** The row that a link leads to exists, and meets a condition. */
  | { kind: 'linked'; link: Link; condition: Condition }
  | { kind: 'all'; conditions: Condition[] };

export const NULL: Value = { kind: 'null' };

/** How a scratch column gets its values. */
export type Filling = { comment: string } & (
  | { value: Value }
  /** Numbers the rows in the order of their old key, after the highest of `after`. */
  | { after: { table: Table; value: Value }[] }
  | { isRandomUuid: true }
);

/** A scratch column of an old table, with the type of the column that it is for. */
export type Fill = Place & Filling;

/** The migration fails with the words of `rule` if a row of the old `table` meets `condition`. */
export interface Guard {
  table: Table;
  rule: string;
  condition: Condition;
}

/** Rows of one entity that a table is to get. */
export interface Arrival {
  entity: string;
  from: Rows;
  /** A new table, or the new form of a kept one. */
  into: Table;
  values: { column: Column; value: Value }[];
}

export interface Carry {
  /** Rows that the user has agreed to lose, and that no dropped table takes along. `table` is their hierarchy's root. */
  deletions: { entity: string; table: Table; rows: Rows }[];
  guards: Guard[];
  /** In an order in which they can be filled. */
  fills: Fill[];
  /** Parents first. */
  arrivals: Arrival[];
}
