import { raw, type EntityMetadata } from '@mikro-orm/core';
import { QueryType, type QueryBuilder } from '@mikro-orm/sql';
import { BrackishError } from '../../errors.ts';
import type { PortableQueryBuilderHelper } from '../../orm/query-builder-helper.ts';
import type { Row } from '../../providers/pool.ts';
import { invalidQuery } from '../../queries/operators.ts';
import type { Target } from '../../queries/scope.ts';
import { totalMeasure, valueMeasure, type Measure } from './measures.ts';

const SECTIONS = { groupBy: 'group', sum: 'sum', avg: 'avg', min: 'min', max: 'max' } as const;

type Requested = Partial<Record<keyof typeof SECTIONS, readonly string[]>>;

export function checkAggregateOptions(options: object): void {
  const known = ['where', 'filters', ...Object.keys(SECTIONS)];
  for (const [key, value] of Object.entries(options)) {
    if (!known.includes(key))
      throw new BrackishError('INVALID_ARGUMENT', `em.aggregate has no option "${key}". It has: ${known.join(', ')}.`);
    if (key in SECTIONS && value !== undefined && !Array.isArray(value)) {
      throw new BrackishError(
        'INVALID_ARGUMENT',
        `em.aggregate takes ${key} as a list of properties, such as ${key}: ['length'].`,
      );
    }
  }
}

/** Runs one statement over the rows that `query` finds. */
export async function aggregate(meta: EntityMetadata, query: QueryBuilder, options: Requested): Promise<Row[]> {
  const { scope } = query.helper as PortableQueryBuilderHelper;
  const targetOf = (property: string): Target => {
    const [target, ...others] = scope.resolve(`${query.alias}.${property}`, QueryType.SELECT) ?? [];
    if (!target || others.length > 0 || target.field.source === 'member') {
      invalidQuery(
        `${meta.className}.${property} is not a property with a column of its own, so it cannot be aggregated.`,
      );
    }
    return target;
  };

  const select = ['count(*)'];
  const figures = Object.entries(SECTIONS).flatMap(([option, section]) =>
    (options[option as keyof Requested] ?? []).map((property) => {
      const target = targetOf(property);
      const measure: Measure =
        section === 'sum' || section === 'avg'
          ? totalMeasure(scope.provider, target, section)
          : valueMeasure(scope.provider, target, section === 'group' ? undefined : section);
      const start = select.push(...measure.select) - measure.select.length;
      return {
        section,
        property,
        read: (values: unknown[]) => measure.read(values.slice(start, start + measure.select.length)),
      };
    }),
  );

  const groups = options.groupBy ?? [];
  const rows = await query
    .select(select.map((sql, at) => raw(`${sql} as ${scope.provider.quote(`~${at}`)}`)) as never)
    .groupBy(groups.map((property) => raw(targetOf(property).sql)) as never)
    .orderBy(groups.map((property) => ({ [property]: 'asc' })) as never)
    .execute<Row[]>('all', false);

  return rows.map((row) => {
    const values = select.map((_, at) => row[`~${at}`]);
    const result: Record<string, Row> = { group: {}, sum: {}, avg: {}, min: {}, max: {} };
    for (const { section, property, read } of figures)
      Object.assign(result[section] ?? {}, { [property]: read(values) });
    return { count: Number(values[0]), ...result };
  });
}
