import { type EntityProperty } from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import type { LinkDriverInternals } from './internals.ts';

/** Corrects the rows that the driver gives for relations with a `targetKey` or with several targets. */
export function mapLinks(driver: object): void {
  if (Object.hasOwn(driver, 'loadFromUnionTargetPolymorphicPivotTable')) return;
  const internals = driver as LinkDriverInternals;
  const mapJoined = internals.mapJoinedProps.bind(driver);
  const loadMixed = internals.loadFromUnionTargetPolymorphicPivotTable.bind(driver);

  // A target that is joined but not loaded, as for a filter, is looked for by its primary key. That is not selected, or
  // would take the place of the `targetKey`.
  internals.mapJoinedProps = (data, meta, hints, builder, row, seen, parentPath) => {
    const others = hints.filter(({ field, dataOnly, filter }) => {
      const [name = '', ref] = field.split(':');
      const link: EntityProperty | undefined = meta.properties[name];
      if (!link?.targetKey || link.polymorphic || dataOnly || !(ref ? filter : link.mapToPk)) return true;
      const path = `${parentPath ?? `[populate]${meta.name}`}.${name}`;
      const alias = builder.getAliasForJoinPath(path, { matchPopulateJoins: true });
      const column = `${alias}__${link.referencedColumnNames[0]}`;
      if (row[column] === null) data[name] = null;
      Reflect.deleteProperty(row, column);
      return false;
    });
    mapJoined(data, meta, others, builder, row, seen, parentPath);
  };

  // Each type of target has its own query, and each would be cut to the page.
  internals.loadFromUnionTargetPolymorphicPivotTable = async (prop, owners, where, order, context, options, ref) => {
    const { limit, offset = 0, ...rest } = (options ?? {}) as Row & { limit?: number; offset?: number };
    const items = await loadMixed(prop, owners, where, order, context, rest, ref);
    const end = limit === undefined ? undefined : offset + limit;
    return Object.fromEntries(Object.entries(items).map(([owner, own]) => [owner, own.slice(offset, end)]));
  };
}
