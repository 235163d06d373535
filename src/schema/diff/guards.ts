// What the rows must meet for the new model to read them as the old one did, where no constraint would see to it.
import { isDeepStrictEqual } from 'node:util';
import type { Condition, Guard, Value } from '../ddl/carry.ts';
import { cellOf, ownTable, relationsOf, subjectOf, type Cell, type Relation } from './entities.ts';
import type { Branch } from './links.ts';
import type { Survivor, Survivors } from './survivors.ts';
import type { Values } from './values.ts';

export interface Check {
  /** A sentence for the user. */
  note: string;
  /** None where a constraint fails by itself. */
  guard?: Guard;
}

export function guardsOf(survivors: Survivors, values: Values): Check[] {
  return survivors.all
    .filter(({ isDemoted }) => !isDemoted)
    .flatMap((entity) => {
      const guard = (rule: string, ...conditions: (Condition | undefined)[]): Guard => ({
        table: ownTable(entity.before),
        rule,
        condition: {
          kind: 'all',
          conditions: [...ownRows(survivors, entity), ...conditions.filter((one) => one !== undefined)],
        },
      });
      return [
        ...entity.after.cells.flatMap((cell) => requiredValue(survivors, values, entity, cell, guard)),
        ...entity.after.relations.flatMap((relation) => keptLinks(survivors, values, entity, relation, guard)),
      ];
    });
}

export function ownRows(survivors: Survivors, { before }: Survivor): Condition[] {
  return [{ kind: 'rows', rows: [survivors.rowsOf(before)] }];
}

type MakeGuard = (rule: string, ...conditions: (Condition | undefined)[]) => Guard;

/** A shared table allows null in a subtype's columns, so its own rule has to be checked here. */
function requiredValue(survivors: Survivors, values: Values, entity: Survivor, cell: Cell, guard: MakeGuard): Check[] {
  const { column } = cell;
  if (!cell.isRequired || column.default !== undefined || (column.generated ?? column.sortKeyOf) !== undefined)
    return [];
  const { before, after } = entity;
  const subject = subjectOf({ entity: column.nullable ? after.name : cell.table.entity }, cell);
  const value = values.of(entity, cell);
  const rows = column.nullable || !survivors.isResident(entity, cell.table) ? after.name : cell.table.entity;
  if (!value || value.kind === 'null') {
    const cause = value ? 'loses its links' : 'has no default';
    const note = `${subject} is required and ${cause}, so this fails if ${rows} has rows.`;
    return [column.nullable ? { note, guard: guard(`${subject} needs a value`) } : { note }];
  }
  const sources = relationsOf(after, cell).flatMap((relation) => {
    const old = values.links.oldOf(entity, relation);
    return old?.columns.map((name) => cellOf(before, old.table, name)) ?? [];
  });
  const own = sources.length > 0 ? sources : [values.sourceOf(entity, cell)];
  const wasOptional =
    own.some((source) => source && !source.isRequired) &&
    !(before.isGuessed && before.discriminator && column.nullable);
  if (!wasOptional) return [];
  const note = `${subject} becomes required, so this fails if it is null in any row.`;
  return [
    column.nullable
      ? { note, guard: guard(`${subject} needs a value`, { kind: 'null', value, as: column }) }
      : { note },
  ];
}

function keptLinks(
  survivors: Survivors,
  values: Values,
  entity: Survivor,
  relation: Relation,
  guard: MakeGuard,
): Check[] {
  const old = values.links.oldOf(entity, relation);
  const branches = old ? values.links.branchesOf(entity, old, relation) : [];
  if (!branches.some(({ covered }) => covered.length > 0)) return [];
  const subject = subjectOf({ entity: entity.after.name }, relation);
  const rowsOf = (some: readonly Survivor[]): Condition => ({
    kind: 'rows',
    rows: some.map(({ before }) => survivors.rowsOf(before)),
  });
  const leadsTo = ({ link }: Branch, ...conditions: Condition[]): Condition => ({
    kind: 'linked',
    link,
    condition: { kind: 'all', conditions },
  });
  const checks: Check[] = [];

  for (const branch of branches) {
    const { when, covered, uncovered } = branch;
    // Where the discriminator stays as it is, its own conversion refuses an entity that it can no longer name.
    const kind =
      relation.discriminator === undefined ? undefined : cellOf(entity.after, relation.table, relation.discriminator);
    const isRefusedThere =
      kind &&
      survivors.pairOf(kind)?.entityNames?.dropped.includes(branch.target.stored ?? '') &&
      isDeepStrictEqual(values.of(entity, kind), values.kept(entity, kind));
    const names = (
      uncovered.length > 0 && covered.length === 0 ? [branch.target.entity] : uncovered.map(({ before }) => before)
    )
      .map(({ name }) => name)
      .join(' or ');
    if (uncovered.length > 0 && !isRefusedThere) {
      checks.push({
        note: `${subject} can no longer point at ${names}, so this fails if a row does.`,
        guard: guard(
          `${subject} must not point at ${names}`,
          when,
          covered.length === 0 && when ? undefined : leadsTo(branch, rowsOf(uncovered)),
        ),
      });
    }
    for (const { entity: target, target: now, key } of covered) {
      for (const [at, value] of key.entries()) {
        const cell = cellOf(target.after, ownTable(now.entity), now.columns[at] ?? '');
        const isOld = value.kind === 'column' && branch.link.to.some(({ column }) => column === value.column);
        if (!cell || cell.isRequired || isOld) continue;
        const needed = `${target.after.name}.${cell.property}`;
        checks.push({
          note: `${subject} now points at ${needed}, so this fails if that is null in a row that it links to.`,
          guard: guard(
            `${subject} needs ${needed}`,
            when,
            leadsTo(branch, rowsOf([target]), { kind: 'null', value, as: cell.column }),
          ),
        });
      }
    }
  }

  for (const name of relation.columns) {
    const cell = cellOf(entity.after, relation.table, name) as Cell;
    const [wanted, given] = [values.links.valueOf(entity, relation, name), values.of(entity, cell)] as [
      Value,
      Value | undefined,
    ];
    if (!given || isDeepStrictEqual(wanted, given)) continue;
    checks.push({
      note: `${subject} shares the column ${name}, so this fails if a link needs another value there.`,
      guard: guard(`${subject} must agree with ${name}`, { kind: 'differs', values: [wanted, given], as: cell.column }),
    });
  }
  return checks;
}
