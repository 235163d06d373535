import type { Column, ForeignKey, Index, Schema, Table, TableName, Trigger, View } from '../../model/schema.ts';
import type { Session } from '../../providers/migration-dialect.ts';
import type { Parameters, Row } from '../../providers/pool.ts';
import type { Provider } from '../../providers/provider.ts';
import type { ValueReport } from './values.ts';

/** A transaction that can also read rows in chunks. */
export interface CatalogSession extends Session {
  stream(sql: string, parameters: Parameters, chunkSize: number): AsyncIterable<Row[]>;
}

/** How a provider reads a live schema. Only the command line loads it. */
export interface Catalog {
  readonly provider: Provider;

  readTable(session: CatalogSession, table: TableName): Promise<LiveTable | undefined>;
  /** Gives the view's `select`. */
  readView(session: CatalogSession, view: TableName): Promise<string | undefined>;
  /** The views that read the schema's tables and are not the schema's own. */
  otherViews(session: CatalogSession, schema: Schema): Promise<string[]>;

  /** What a column is read as when a migration has made it. */
  expected(session: CatalogSession, table: Table, column: Column): Promise<Storage>;
  /** An index without what the engine has no clause for. */
  indexAsMade(index: Index): Index;
  /** Whether a column of another type holds the same values, as plain MikroORM declares it. */
  isConvertible(column: Column, live: LiveColumn): boolean;
  /** Whether two expressions on a table's row mean the same, as values of `column` if one is given. */
  isSameSql(session: CatalogSession, table: Table, a: string, b: string, column?: Column): Promise<boolean>;
  isSameView(session: CatalogSession, view: View, live: string): Promise<boolean>;
  isSameTrigger(trigger: Trigger, live: LivePart): boolean;

  /** Keeps others from writing to the tables until the transaction ends. */
  lock(session: CatalogSession, schema: Schema): Promise<void>;
  /** Finds the values that converting would rewrite, and those that do not fit. It only reads. */
  inspect(session: CatalogSession, table: TableMatch): Promise<ValueReport>;
  /** `supervised` is the runner's view of `session`, for every statement that changes the schema. */
  convert(session: CatalogSession, supervised: CatalogSession, adoption: Adoption): Promise<void>;

  dump(session: CatalogSession): Promise<Dump>;
}

/** Each is in the engine's own words, for messages too. */
export interface Storage {
  type: string;
  collation?: string;
  /** How the column makes up its own values. */
  counter?: string;
}

export interface LiveColumn extends Storage {
  name: string;
  nullable: boolean;
  default?: string;
  generated?: string;
  /** Of a Postgres enum type, or an array of one. */
  isEnum?: boolean;
}

export interface LivePart {
  /** SQLite's checks may have none. */
  name: string;
  sql: string;
  /** It is there but does not hold: an invalid index, a check that was never validated, a disabled trigger. */
  isInactive?: boolean;
}

export interface LiveIndex extends LivePart {
  /** It belongs to a constraint, so `drop index` cannot remove it. */
  isConstraint: boolean;
  deferrable?: Index['deferrable'];
  /** It is part of the table's own text, so a rebuild would lose it. */
  isInline?: boolean;
}

export interface LiveForeignKey extends Omit<ForeignKey, 'name'> {
  /** Absent where names do not matter. */
  name?: string;
  /** Whether the parent is what its name means without a schema. */
  isParentVisible: boolean;
  isInactive?: boolean;
}

export interface LiveTable {
  columns: LiveColumn[];
  primaryKey: { name?: string; columns: string[] };
  indexes: LiveIndex[];
  foreignKeys: LiveForeignKey[];
  checks: LivePart[];
  triggers: LivePart[];
  /** Such as `without rowid` or `partitioned`, none of which a model can ask for. */
  traits: string[];
}

/** A table of the model with its live counterpart, and the live parts that stand for the model's own. */
export interface TableMatch {
  table: Table;
  live: LiveTable;
  indexes: LiveIndex[];
  checks: LivePart[];
  triggers: LivePart[];
}

/** What to convert. Nothing in it differs from the model but in storage. */
export interface Adoption {
  schema: Schema;
  tables: (TableMatch & { values: ValueReport })[];
  /** To be made again from the model's definition. */
  views: View[];
}

export interface Dump {
  statements: string[];
  /** What was found and is not in the statements. */
  omitted: string[];
}

export function shownTable({ namespace, name }: TableName): string {
  return namespace === undefined ? name : `${namespace}.${name}`;
}

/** The live column of a matched table. */
export function liveColumn(
  { provider }: Pick<Catalog, 'provider'>,
  live: LiveTable,
  name: string,
): LiveColumn | undefined {
  return live.columns.find((column) => provider.naming.keyOf(column.name) === provider.naming.keyOf(name));
}
