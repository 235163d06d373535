// What changes inside a kept column: the members of an embeddable, the labels of an enum, and the names of entities.
import { labelsOf } from '../ddl/conversion.ts';
import {
  match,
  type ColumnChange,
  type DescribedColumn,
  type Embedded,
  type Matching,
  type Member,
  type MemberChange,
  type MemberChanges,
  type Pair,
} from '../ddl/ddl.ts';
import type { Rename, Renamed } from './renames.ts';

export type RenameProperty = (property: string) => Renamed;

/** What the user has said of one table. */
interface Context {
  renameProperty: RenameProperty;
  /** The new name of an entity, if it stays. */
  renameEntity: (name: string) => string | undefined;
  /** Those that name one of the table's entities. */
  renames: readonly Rename[];
}

export function diffContents(context: Context, pair: Pair<DescribedColumn>): ColumnChange {
  const { before, after } = pair;
  return {
    ...pair,
    members: matchMembers(context, before.embedded, after.embedded),
    entityNames: before.entities && after.entities && matchEntityNames(context, before.entities, after.entities),
    labels: before.entities ? undefined : matchLabels(context, pair),
  };
}

/** `--rename Order.state.old=new`, with the property by its old name or its new one. */
function matchLabels({ renames }: Context, { before, after }: Pair<DescribedColumn>): ColumnChange['labels'] {
  const prefixes = [before, after].map(({ property }) => `${property}.`);
  const find = (column: DescribedColumn, texts: readonly string[]): string | number | undefined =>
    labelsOf(column.type)?.find((label) => texts.includes(String(label)));
  const inside = (path: string): string[] =>
    prefixes.flatMap((prefix) => (path.startsWith(prefix) ? path.slice(prefix.length) : []));
  const labels = renames.flatMap(({ text, from, to }) => {
    const [old, now] = [find(before, inside(from)), find(after, [to, ...inside(to)])];
    return old === undefined || now === undefined ? [] : { before: old, after: now, text };
  });
  return labels.length > 0 ? labels : undefined;
}

/** The labels that are renamed to one that rows may have already, and that keeps its meaning. */
export function mergedLabels({ before, labels = [] }: ColumnChange): NonNullable<ColumnChange['labels']> {
  const staying = labelsOf(before.type)?.filter((label) => !labels.some((renamed) => renamed.before === label)) ?? [];
  return labels.filter(({ after }) => staying.includes(after));
}

function matchMembers(
  context: Context,
  before: Embedded | undefined,
  after: Embedded | undefined,
): MemberChanges | undefined {
  if (!before || !after) return undefined;
  const isSame = (a: Member, b: Member): boolean => context.renameProperty(a.property).name === b.property;
  const members = match(
    before.members,
    after.members,
    (a, b) => a.property !== b.property && isSame(a, b),
    isSame,
    (a, b) => a.key === b.key,
  );
  const kept = members.kept.map((pair) => ({
    ...pair,
    members: matchMembers(context, pair.before.embedded, pair.after.embedded),
  }));
  return { ...members, kept, isList: after.isList };
}

function matchEntityNames(
  { renameEntity }: Context,
  before: Record<string, string>,
  after: Record<string, string>,
): Matching<string> {
  const isSame = (a: string, b: string): boolean => renameEntity(before[a] ?? '') === after[b];
  const names = match(
    Object.keys(before),
    Object.keys(after),
    (a, b) => a === b && isSame(a, b),
    (a, b) => before[a] !== after[b] && isSame(a, b),
    isSame,
    (a, b) => a === b,
  );
  return { ...names, kept: names.kept.filter((pair) => pair.before !== pair.after) };
}

/** The same change, from its end back to its start. */
export function reversedColumn(change: ColumnChange): ColumnChange {
  const { before, after, members, entityNames, labels } = change;
  const merged = mergedLabels(change);
  return {
    before: after,
    after: before,
    members: members && reversedMembers(members),
    labels: labels
      ?.filter((label) => !merged.includes(label))
      .map((label) => ({ ...label, before: label.after, after: label.before })),
    entityNames: entityNames && {
      kept: entityNames.kept.map((pair) => ({ before: pair.after, after: pair.before })),
      dropped: entityNames.added,
      added: entityNames.dropped,
    },
  };
}

function reversedMembers({ kept, added, dropped, isList }: MemberChanges): MemberChanges {
  const flip = ({ before, after, members }: MemberChange): MemberChange => ({
    before: after,
    after: before,
    members: members && reversedMembers(members),
  });
  return { kept: kept.map(flip), added: dropped, dropped: added, isList };
}

/** The members of all of a table's embeddables, at every depth. */
export function membersOf(owners: readonly { members?: MemberChanges }[]): Matching<Member, MemberChange> {
  const levels = owners.flatMap(({ members }) => (members ? [members, membersOf(members.kept)] : []));
  return {
    kept: levels.flatMap(({ kept }) => kept),
    dropped: levels.flatMap(({ dropped }) => dropped),
    added: levels.flatMap(({ added }) => added),
  };
}
