import { raw } from '@mikro-orm/core';
import { writeOrder, type Term } from '../queries/order.ts';
import type { Scope } from '../queries/scope.ts';
import { inlined, readItem, spellOutStars } from '../queries/select-list.ts';
import type { NativeClauses } from './internals.ts';

const WINDOW = /\)\s*over\s*[(\w]/i;

/**
 * Postgres orders a `select distinct` only by what it selects, and SQLite by any one of the rows that it merged. So
 * where the order has another expression, the rows are grouped, and each group takes the place of its first value.
 */
export function orderDistinct(scope: Scope, clauses: NativeClauses, terms: readonly Term[]): void {
  if (clauses.groupBy ?? clauses.having) return;
  const items = spellOutStars(scope, clauses.select ?? []);
  if (items.some((item) => typeof item === 'string' && item.endsWith('*'))) return;
  const selected = new Set(items.map((item) => readItem(scope, item).sql));
  const isSelected = (term: Term): boolean => selected.has(inlined(term, scope, items).key);
  // Raw SQL may be a list of terms, which cannot be put in an aggregate.
  if (terms.every(isSelected) || terms.some(({ type, key }) => !type && /\s(asc|desc)\b[^()]*,[^()]*$/i.test(key)))
    return;

  const { provider } = scope;
  const groups = items.map((_, at) => String(at + 1));
  const isOfEntity = scope
    .metaOf(scope.mainAlias)
    ?.getPrimaryProps()
    .flatMap(({ fieldNames }) => fieldNames)
    .every((column) => items.includes(`${scope.mainAlias}.${column}`));
  // Rows cannot be grouped by a window function. A term that follows from what is selected tells no more of them apart.
  if ([...selected].some((sql) => WINDOW.test(sql))) {
    const others = terms.filter((term) => !isSelected(term));
    const follows = ({ source, repeats }: Term): boolean =>
      source.kind !== 'sql' && (selected.has(source.target.sql) || Boolean(isOfEntity && !repeats));
    if (!provider.queries.ordersByDistinctOn || !others.every(follows)) return;
    clauses.distinct = false;
    clauses.distinctOn = [...groups, ...others.map(({ key }) => key)].map((sql) => raw(sql));
    return;
  }
  const ofGroups = terms.flatMap((term): Term[] => {
    if (isSelected(term)) return [term];
    const { key, type, descending, nullsFirst, canBeNull, repeats } = term;
    // It has one value in a group, of a type that may have no min().
    if (!type && isOfEntity && !repeats) return (groups.push(key), [term]);
    const which = descending ? 'max' : 'min';
    const extreme = type ? provider.queries.extremeKey(which, key, type) : `${which}(${key})`;
    return [
      { ...term, key: canBeNull && nullsFirst ? `(case when count(${key}) = count(*) then ${extreme} end)` : extreme },
    ];
  });
  clauses.distinct = false;
  clauses.select = items;
  clauses.groupBy = groups.map((group) => raw(group));
  clauses.orderBy = writeOrder(provider, ofGroups);
}
