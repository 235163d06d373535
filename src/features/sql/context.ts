import type { EntityMetadata } from '@mikro-orm/core';
import type { Executor } from '../../execution/executor.ts';
import type { PortableDriver } from '../../orm/driver.ts';
import type { Result, Row } from '../../providers/pool.ts';

/** Where an entity manager's own SQL runs. */
export interface SqlContext {
  driver: PortableDriver;
  /** Asked for each statement, since the entity manager may have joined a transaction meanwhile. */
  executor(): Executor;
  signal: AbortSignal | undefined;
  /** The entity that a value is, if it is one. */
  metaOf(value: unknown): EntityMetadata | undefined;
}

/** The rows, with 64-bit integers as numbers where that loses nothing, so that a count is a number on every provider. */
export function withNumbers({ rows, bigints = [] }: Result, except?: ReadonlyMap<string, unknown>): Row[] {
  for (const name of bigints.filter((column) => !except?.has(column))) {
    for (const row of rows)
      if (row[name] !== null && Number.isSafeInteger(Number(row[name]))) row[name] = Number(row[name]);
  }
  return rows;
}
