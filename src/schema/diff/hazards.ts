import { BrackishError } from '../../errors.ts';
import type { ColumnType } from '../../values/column-type.ts';
import { alwaysFits, canConvert, fallbackOf, isWidening, labelsOf, rounds } from '../ddl/conversion.ts';
import type { ColumnChange, DescribedColumn, Member, Pair } from '../ddl/ddl.ts';
import { newSizeLimits } from '../ddl/sizes.ts';
import type { CarriedChange } from './carry.ts';
import { membersOf, mergedLabels } from './contents.ts';
import { holdsData, subjectOf as subject } from './entities.ts';

export function refuseDataLoss(changes: readonly CarriedChange[]): void {
  const losses = unique(changes.flatMap(lossesOf));
  if (losses.length === 0) return;
  const newcomers = unique(changes.flatMap(newcomersOf));
  throw new BrackishError(
    'DATA_LOSS_REFUSED',
    [
      'This change would drop data, so nothing was written:',
      ...losses.map((loss) => `  - ${loss}`),
      ...(newcomers.length > 0 ? [`New in the model: ${newcomers.join(', ')}.`] : []),
      'To keep the data under a new name, add --rename Entity.old=new or --rename OldEntity=NewEntity.',
      ...(losses.some((loss) => /^every row of \S+\./.test(loss))
        ? ['For a collection that becomes an entity, add --rename Entity.collection=NewEntity.']
        : []),
      ...(losses.some((loss) => loss.endsWith('becomes abstract'))
        ? ['For rows that become those of a subtype, add --rename Entity=Subtype.']
        : []),
      'To drop it, add --allow-data-loss.',
    ].join('\n'),
  );
}

export function lossesOf({ change: { tables }, losses }: CarriedChange): string[] {
  return unique([
    ...losses,
    ...tables.kept.flatMap(({ before, columns }) => [
      ...columns.kept
        .filter((pair) => holdsData(pair.before) && !holdsData(pair.after))
        .map((pair) => `the values of ${subject(before, pair.before)}, which will be computed`),
      ...membersOf(columns.kept).dropped.map((member) => `the values of ${subject(before, member)}`),
      ...columns.kept.flatMap((pair) =>
        mergedLabels(pair).map(
          (label) => `the difference between ${label.before} and ${label.after} in ${subject(before, pair.before)}`,
        ),
      ),
      ...columns.kept
        .filter((pair) => !pair.source && holdsData(pair.after) && rounds(pair.before.type, pair.after.type))
        .map(({ before: column, after: { type } }) =>
          type.kind === 'date'
            ? `the time of day of ${subject(before, column)}`
            : `digits of ${subject(before, column)}, which will be rounded to ${describe(type)}`,
        ),
    ]),
  ]);
}

/** Even `--allow-data-loss` does not pass these: nobody who changes a type means to empty the column. */
export function refuseUnknownConversions(changes: readonly CarriedChange[]): void {
  const moved = unique(changes.flatMap(({ unconvertible }) => unconvertible));
  if (moved.length > 0) {
    throw new BrackishError(
      'NOT_PORTABLE',
      `The values of ${moved.join(', ')} would move and change their type at once, so nothing was written. Change the type in a migration of its own.`,
    );
  }
  const stranded = unique(changes.flatMap((change) => change.stranded));
  if (stranded.length > 0) {
    throw new BrackishError(
      'NOT_PORTABLE',
      `The links of ${stranded.join(', ')} are stored inside JSON and would lead to other rows, so nothing was written. ` +
        'Copy them to a relation with a column of its own in a --blank migration, and drop the old one with --allow-data-loss.',
    );
  }
  const isReshaped = ({ before, after }: Pair<DescribedColumn | Member>): boolean =>
    before.embedded !== undefined && after.embedded !== undefined && before.embedded.isList !== after.embedded.isList;
  const isUnknown = (pair: ColumnChange): boolean =>
    !pair.source &&
    (pair.before.generated === undefined || pair.after.generated === undefined) &&
    (!canConvert(pair.before.type, pair.after.type) || isReshaped(pair));
  const shape = ({ type, embedded }: DescribedColumn | Member): string =>
    embedded ? (embedded.isList ? 'a list of embeddables' : 'an embeddable') : describe(type);
  const faults = changes.flatMap(({ change: { tables } }) =>
    tables.kept.flatMap(({ after, columns }) =>
      [
        ...columns.kept.filter(isUnknown),
        ...membersOf(columns.kept).kept.filter(
          (pair) => !isWidening(pair.before.type, pair.after.type) || isReshaped(pair),
        ),
      ].map((pair) => `${subject(after, pair.after)} from ${shape(pair.before)} to ${shape(pair.after)}`),
    ),
  );
  if (faults.length === 0) return;
  throw new BrackishError(
    'NOT_PORTABLE',
    [
      'These values cannot be converted to the same result on every provider, so nothing was written:',
      ...unique(faults).map((fault) => `  - ${fault}`),
      'Add a property of the new type, fill it in a --blank migration, then drop the old property and --rename the new one.',
    ].join('\n'),
  );
}

/** What the change asks of the rows that a database already has. */
export function conditionsOf({ change: { tables }, notes }: CarriedChange): string[] {
  const own = tables.kept.flatMap(({ before, after, columns }) => [
    ...columns.kept
      .filter((pair) => holdsData(pair.after) && fallbackOf(pair) !== undefined)
      .map((pair) => `${subject(after, pair.after)} becomes required, so rows where it is null get its default.`),
    ...columns.kept
      .filter(mayNotFit)
      .map(
        (pair) =>
          `${subject(after, pair.after)} becomes ${describe(pair.after.type)}, so this fails if a value does not fit.${hintFor(after, pair)}`,
      ),
    ...columns.kept.flatMap((pair) =>
      (pair.entityNames?.dropped ?? []).map(
        (name) =>
          `${subject(after, pair.after)} can no longer name ${pair.before.entities?.[name]}, so this fails if a row does. ` +
          'If the entity has a new name, create the migration again with --rename.',
      ),
    ),
    ...newSizeLimits({ before, after, columns }).map(
      ({ column, bytes }) =>
        `${subject(after, column)} is indexed, so this fails if a value has more than ${bytes} bytes.`,
    ),
  ]);
  return unique([...notes, ...own]);
}

function mayNotFit(change: ColumnChange): boolean {
  const { before, after, entityNames, source } = change;
  if (after.generated !== undefined || source) return false;
  const isNarrowed = labelsOf(after.type) !== undefined && (!labelsOf(before.type) || goneLabels(change).length > 0);
  return !alwaysFits(before.type, after.type) || (!entityNames && isNarrowed);
}

function goneLabels({ before, after, labels = [] }: ColumnChange): (string | number)[] {
  const known = [...(labelsOf(after.type) ?? []), ...labels.map((label) => label.before)];
  return labelsOf(after.type) ? (labelsOf(before.type)?.filter((label) => !known.includes(label)) ?? []) : [];
}

/** For a label that goes while another comes. */
function hintFor(table: { entity: string }, change: ColumnChange): string {
  const [gone] = goneLabels(change);
  const taken = [...(labelsOf(change.before.type) ?? []), ...(change.labels ?? []).map(({ after }) => after)];
  const come = labelsOf(change.after.type)?.find((label) => !taken.includes(label));
  if (gone === undefined || come === undefined) return '';
  return ` If a label has a new name, create the migration again with --rename ${subject(table, change.after)}.${gone}=${come}.`;
}

function newcomersOf({ change: { tables }, newcomers }: CarriedChange): string[] {
  return [
    ...newcomers,
    ...tables.kept.flatMap(({ after, columns }) =>
      membersOf(columns.kept).added.map((member) => subject(after, member)),
    ),
  ];
}

function describe(type: ColumnType): string {
  if ('items' in type && type.items) return `enum(${type.items.join(', ')})`;
  switch (type.kind) {
    case 'text':
      return `${type.padded ? 'char' : 'text'}${type.length === undefined ? '' : `(${type.length})`}`;
    case 'integer':
      return { 16: 'smallint', 32: 'integer', 64: 'bigint' }[type.bits];
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'bytes':
      return type.length === undefined ? 'bytes' : `bytes(${type.length})`;
    case 'time':
    case 'instant':
      return `${type.kind}(${type.precision})`;
    case 'array':
      return `${describe(type.of)}[]`;
    case 'raw':
      return type.sql;
    default:
      return type.kind;
  }
}

function unique(texts: readonly string[]): string[] {
  return [...new Set(texts)];
}
