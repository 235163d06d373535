import type { Column, Schema, Table } from '../../model/schema.ts';
import type { ColumnType } from '../../values/column-type.ts';
import type { Carry } from './carry.ts';

/** How a provider turns one schema into another. Only the command line loads it: apps carry the finished SQL. */
export interface Ddl {
  /** Every change of type in `change` must have a `source`, or be one that `canConvert` allows. */
  sections(change: SchemaChange): Section[];
}

/** One statement, or its lines. Lines are apart so that they can be indented without touching text inside them. */
export type Statement = string | readonly string[];

/** The statements of one step of a migration, and a sentence on what they do. */
export interface Section {
  comment: string;
  statements: Statement[];
}

/** A step with no statements is left out. */
export function section(comment: string, statements: readonly Statement[]): Section[] {
  return statements.length === 0 ? [] : [{ comment, statements: [...statements] }];
}

/** One thing as it was and as it is to be. */
export interface Pair<T> {
  before: T;
  after: T;
}

/** Which things are the same thing on both sides, whatever their names, and which are on one side only. */
export interface Matching<T, Kept extends Pair<T> = Pair<T>> {
  kept: Kept[];
  dropped: T[];
  added: T[];
}

/** A column with what the database does not know of its values. Snapshots hold this too. */
export interface DescribedColumn extends Column {
  /** For an embeddable that is stored as JSON. */
  embedded?: Embedded;
  /** For a discriminator: the entity that each stored value names. */
  entities?: Record<string, string>;
  /** The most that a value may take, because the column is indexed. */
  maxBytes?: number;
}

export interface Embedded {
  members: Member[];
  isList: boolean;
}

export interface Member {
  /** The whole path, as `address.city`. */
  property: string;
  /** Its name in the document. */
  key: string;
  type: ColumnType;
  embedded?: Embedded;
}

export interface MemberChange extends Pair<Member> {
  members?: MemberChanges;
}

export interface MemberChanges extends Matching<Member, MemberChange> {
  isList: boolean;
}

export interface ColumnChange extends Pair<DescribedColumn> {
  members?: MemberChanges;
  /** A discriminator's stored values. `kept` has only those that are spelled anew. */
  entityNames?: Matching<string>;
  /** An enum's labels that get new names, each with the text of its `--rename`. */
  labels?: (Pair<string | number> & { text: string })[];
  /** The scratch column that holds its new values, in its new type. The old ones then count for nothing. */
  source?: string;
  /** Set where `before` is a scratch column, which becomes a column that is new to the model. */
  isNew?: boolean;
}

export interface TableChange extends Pair<Table> {
  columns: Matching<Column, ColumnChange>;
  /** Columns that `Carry` adds, and that go once their values are in place. */
  scratch?: Column[];
}

export interface SchemaChange extends Pair<Schema> {
  tables: Matching<Table, TableChange>;
  carry?: Carry;
}

/**
 * Pairs two lists by several tests of sameness, the surest first. A test sees only what earlier ones left unpaired.
 * Pairs come in the order of `after`.
 */
export function match<T>(
  before: readonly T[],
  after: readonly T[],
  ...tests: ((before: T, after: T) => boolean)[]
): Matching<T> {
  const dropped = [...before];
  const partners = new Map<T, T>();
  for (const isSame of tests) {
    for (const item of after) {
      const index = partners.has(item) ? -1 : dropped.findIndex((old) => isSame(old, item));
      for (const old of index < 0 ? [] : dropped.splice(index, 1)) partners.set(item, old);
    }
  }
  const kept = after.flatMap((item) => {
    const old = partners.get(item);
    return old === undefined ? [] : [{ before: old, after: item }];
  });
  return { kept, dropped, added: after.filter((item) => !partners.has(item)) };
}
