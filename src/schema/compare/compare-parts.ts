// Each of these gives the live parts that stand for the model's own: those of its names, then those of its meaning.
import type { Index } from '../../model/schema.ts';
import { kindOf, nameAfter, splitStatements } from '../../sql/statements.ts';
import type { LiveIndex, LivePart } from '../catalog/catalog.ts';
import { indexShapeOf } from '../catalog/sql.ts';
import { createIndexSql } from '../ddl/sql.ts';
import { isSameSql, type TableComparison } from './difference.ts';

async function pairUp<Own extends { name: string }, Live extends LivePart>(
  { isSameName }: TableComparison,
  owns: readonly Own[],
  lives: readonly Live[],
  isAlike: (own: Own, live: Live) => Promise<boolean>,
): Promise<{ partners: Map<Own, Live>; others: Live[] }> {
  const [partners, others] = [new Map<Own, Live>(), new Set(lives)];
  for (const test of [(own: Own, live: Live) => Promise.resolve(isSameName(own.name, live.name)), isAlike]) {
    for (const own of owns) {
      for (const live of others) {
        if (partners.has(own) || !(await test(own, live))) continue;
        partners.set(own, live);
        others.delete(live);
      }
    }
  }
  return { partners, others: [...others] };
}

export async function compareIndexes(comparison: TableComparison): Promise<LiveIndex[]> {
  const { table, live, differs, handMade, isSameName } = comparison;
  const { partners, others } = await pairUp(comparison, table.indexes, live.indexes, async (own, found) => {
    const declared = { ...own, keys: own.keys.filter(({ tieBreaker }) => !tieBreaker) };
    return (await isSameIndex(comparison, own, found)) || isSameIndex(comparison, declared, found);
  });
  for (const own of table.indexes) {
    const found = partners.get(own);
    const report = (text: string, convertible = true): void =>
      differs('index', `the index ${own.name} ${text}`, convertible);
    // An index that is not unique changes no answer, so it may be added or replaced.
    if (!found) report('is missing', !own.unique);
    else if (indexShapeOf(found.sql).unique !== own.unique)
      report(own.unique ? 'is not unique' : 'is unique', !own.unique && own.deferrable !== undefined);
    else if (found.isConstraint && !own.deferrable) report('is a constraint');
    else if (own.unique && found.deferrable !== own.deferrable) report(`is not deferrable initially ${own.deferrable}`);
    else if (!isSameName(found.name, own.name)) report(`is named ${found.name}`);
    else if (found.isInactive) report('is invalid');
    else if (!(await isSameIndex(comparison, own, found))) {
      const isComputed =
        own.statement !== undefined || own.where !== undefined || own.keys.some((key) => key.expression);
      report(`has another definition: ${found.sql}`, !own.unique || isComputed);
    }
  }
  for (const { name, sql, isInline } of others) {
    const columns = indexShapeOf(sql).keys.map((key) => key.sql);
    if (isInline) differs('index', `the unique constraint on (${columns.join(', ')}) is not in the model`);
    else handMade('index', name);
  }
  return [...partners.values()];
}

async function isSameIndex(comparison: TableComparison, index: Index, live: LiveIndex): Promise<boolean> {
  const { catalog, table } = comparison;
  const own = indexShapeOf(createIndexSql(catalog.provider, table, catalog.indexAsMade(index)));
  const found = indexShapeOf(live.sql);
  if (own.unique !== found.unique || own.options !== found.options || own.keys.length !== found.keys.length)
    return false;
  for (const [at, key] of own.keys.entries()) {
    if (key.options !== found.keys[at]?.options || !(await isSameSql(comparison, key.sql, found.keys[at].sql)))
      return false;
  }
  return isSameSql(comparison, own.where, found.where);
}

export async function compareChecks(comparison: TableComparison): Promise<LivePart[]> {
  const { table, live, differs, isSameName } = comparison;
  const { partners, others } = await pairUp(comparison, table.checks, live.checks, (own, found) =>
    isSameSql(comparison, own.expression, found.sql),
  );
  for (const own of table.checks) {
    const found = partners.get(own);
    const report = (text: string, convertible = true): void =>
      differs('check', `the check ${own.name} ${text}`, convertible);
    // A guard only holds a column to the type that it has already.
    if (!found) report('is missing', own.guard === true);
    else if (!isSameName(found.name, own.name)) report(found.name ? `is named ${found.name}` : 'has no name');
    else if (found.isInactive) report('was never validated');
    else if (!(await isSameSql(comparison, own.expression, found.sql)))
      report(`is (${found.sql}), and the model's is (${own.expression})`);
  }
  for (const { name, sql } of others)
    differs('check', `the check ${name ? `${name} ` : ''}(${sql}) is not in the model`);
  return [...partners.values()];
}

export function compareTriggers({ catalog, table, live, differs, handMade, isSameName }: TableComparison): LivePart[] {
  const matched: LivePart[] = [];
  for (const trigger of table.triggers) {
    // Plain MikroORM has a unique index in its place.
    const holdsKey = table.indexes.some(({ name, deferrable }) => deferrable && name === trigger.name);
    // The model's name for a trigger is only a key. The real ones are in its statements.
    const names = trigger.create
      .flatMap((sql) => splitStatements(sql, catalog.provider.syntax))
      .filter((statement) => kindOf(statement) === 'create trigger')
      .flatMap((statement) => nameAfter(statement, 'trigger') ?? []);
    for (const name of names) {
      const found = live.triggers.find((other) => isSameName(other.name, name));
      if (found) matched.push(found);
      if (!found) differs('trigger', `the trigger ${name} is missing`, holdsKey);
      else if (found.isInactive) differs('trigger', `the trigger ${name} is disabled`);
      else if (!catalog.isSameTrigger(trigger, found))
        differs('trigger', `the trigger ${name} has another definition`, true);
    }
  }
  for (const found of live.triggers) if (!matched.includes(found)) handMade('trigger', found.name);
  return matched;
}
