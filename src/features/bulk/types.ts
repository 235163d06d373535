import type { RequiredEntityData } from '@mikro-orm/core';

/** Values by property, as `em.create` takes them. A relation is its key or its entity. */
export type BulkRows<Entity> = Iterable<RequiredEntityData<Entity>> | AsyncIterable<RequiredEntityData<Entity>>;

export interface BulkInsertOptions {
  /** `skip` leaves out a row whose primary key or unique value is taken. By default such a row fails the call. */
  onConflict?: 'error' | 'skip' | undefined;
  signal?: AbortSignal | undefined;
  /** How long the whole call may take, the wait for its rows included. */
  timeoutMs?: number | undefined;
}

export interface BulkInsertResult {
  inserted: number;
}

export interface BulkUpsertOptions<Entity> {
  /** The properties of the primary key, which is the default, or of a unique index. */
  on?: readonly (keyof Entity & string)[] | undefined;
  /** The index's name, where several partial ones have the same properties. */
  index?: string | undefined;
  signal?: AbortSignal | undefined;
  /** How long the whole call may take, the wait for its rows included. */
  timeoutMs?: number | undefined;
}

export interface BulkUpsertResult extends BulkInsertResult {
  updated: number;
  unchanged: number;
}
