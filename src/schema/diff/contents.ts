// What changes inside a kept column: the members of an embeddable, and the names of entities.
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
import { renamedEntity, renamedProperty, type Rename } from './renames.ts';

export function diffContents(renames: readonly Rename[], entity: string, pair: Pair<DescribedColumn>): ColumnChange {
  const { before, after } = pair;
  return {
    ...pair,
    members: matchMembers(renames, entity, before.embedded, after.embedded),
    entityNames: before.entities && after.entities && matchEntityNames(renames, before.entities, after.entities),
  };
}

function matchMembers(
  renames: readonly Rename[],
  entity: string,
  before: Embedded | undefined,
  after: Embedded | undefined,
): MemberChanges | undefined {
  if (!before || !after) return undefined;
  const isSame = (a: Member, b: Member): boolean => renamedProperty(renames, entity, a.property).name === b.property;
  const members = match(
    before.members,
    after.members,
    (a, b) => a.property !== b.property && isSame(a, b),
    isSame,
    (a, b) => a.key === b.key,
  );
  const kept = members.kept.map((pair) => ({
    ...pair,
    members: matchMembers(renames, entity, pair.before.embedded, pair.after.embedded),
  }));
  return { ...members, kept, isList: after.isList };
}

function matchEntityNames(
  renames: readonly Rename[],
  before: Record<string, string>,
  after: Record<string, string>,
): Matching<string> {
  const isSame = (a: string, b: string): boolean => renamedEntity(renames, before[a] ?? '').name === after[b];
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
export function reversedColumn({ before, after, members, entityNames }: ColumnChange): ColumnChange {
  return {
    before: after,
    after: before,
    members: members && reversedMembers(members),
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
