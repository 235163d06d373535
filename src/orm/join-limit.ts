import { LoadStrategy, ReferenceKind, type EntityMetadata, type PopulateOptions } from '@mikro-orm/core';
import type { AbstractSqlDriver } from '@mikro-orm/sql';
import type { Mapping } from '../mapping/mapping.ts';

type Hint = PopulateOptions<object>;

/**
 * Gives the relations beyond what the engine can join queries of their own. It changes the hints that MikroORM has
 * made for this call, which its loader goes by afterwards.
 */
export function fitJoins(
  driver: Pick<AbstractSqlDriver, 'joinedProps'> & { mapping: Mapping },
  root: EntityMetadata,
  options: object,
): void {
  const { populate } = options as { populate?: Hint[] };
  const { maxPopulatedTables } = driver.mapping.provider.queries;
  if (maxPopulatedTables === undefined || !Array.isArray(populate) || populate.length === 0) return;

  let room = maxPopulatedTables;
  const fit = (meta: EntityMetadata, hints: Hint[]): void => {
    for (const hint of driver.joinedProps(meta, hints, options as never) as Hint[]) {
      const prop = meta.properties[String(hint.field).replace(/:.*/, '')];
      if (!prop?.targetMeta) continue;
      const pivots = prop.kind === ReferenceKind.MANY_TO_MANY ? 1 : 0;
      const tables = (prop.polymorphTargets ?? [prop.targetMeta]).reduce(
        (sum, target) => sum + tablesOf(target),
        pivots,
      );
      if (tables > room && !hint.filter) separate(hint);
      else {
        room -= tables;
        fit(prop.targetMeta, hint.children ?? []);
      }
    }
  };
  fit(root, populate);
}

/** Its own relations too: MikroORM takes exponential time to merge a long joined chain into a reference. */
function separate(hint: Hint): void {
  // The join for a filter decides which rows are found.
  if (!hint.filter) hint.strategy = LoadStrategy.SELECT_IN;
  for (const child of hint.children ?? []) separate(child);
}

function tablesOf(meta: EntityMetadata): number {
  let tables = 1 + (meta.allTPTDescendants?.length ?? 0);
  for (let parent = meta.tptParent; parent; parent = parent.tptParent) tables++;
  return tables;
}
