import { BrackishError } from '../../errors.ts';
import type { Column, Table } from '../../model/schema.ts';
import type { ColumnType } from '../../values/column-type.ts';
import { alwaysFits, canConvert, isWidening, lostLabels, rounds } from '../ddl/conversion.ts';
import type { ColumnChange, DescribedColumn, Member, Pair, SchemaChange } from '../ddl/ddl.ts';
import { newSizeLimits } from '../ddl/sizes.ts';
import { membersOf } from './contents.ts';
import { isPivot } from './diff-schemas.ts';

export function refuseDataLoss(changes: readonly SchemaChange[]): void {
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
      'To drop it, add --allow-data-loss.',
    ].join('\n'),
  );
}

export function lossesOf({ tables }: SchemaChange): string[] {
  return [
    ...tables.dropped.map(({ entity }) => `every row of ${entity}`),
    ...tables.kept.flatMap(({ before, columns }) => [
      ...columns.dropped.filter(holdsData).map((column) => `the values of ${subject(before, column)}`),
      ...columns.kept
        .filter((pair) => holdsData(pair.before) && !holdsData(pair.after))
        .map((pair) => `the values of ${subject(before, pair.before)}, which will be computed`),
      ...membersOf(columns.kept).dropped.map((member) => `the values of ${subject(before, member)}`),
      ...columns.kept
        .filter((pair) => holdsData(pair.after) && rounds(pair.before.type, pair.after.type))
        .map(({ before: column, after: { type } }) =>
          type.kind === 'date'
            ? `the time of day of ${subject(before, column)}`
            : `digits of ${subject(before, column)}, which will be rounded to ${describe(type)}`,
        ),
    ]),
  ];
}

/** Even `--allow-data-loss` does not pass these: nobody who changes a type means to empty the column. */
export function refuseUnknownConversions(changes: readonly SchemaChange[]): void {
  const isReshaped = ({ before, after }: Pair<DescribedColumn | Member>): boolean =>
    before.embedded !== undefined && after.embedded !== undefined && before.embedded.isList !== after.embedded.isList;
  const isUnknown = (pair: ColumnChange): boolean =>
    (pair.before.generated === undefined || pair.after.generated === undefined) &&
    (!canConvert(pair.before.type, pair.after.type) || isReshaped(pair));
  const shape = ({ type, embedded }: DescribedColumn | Member): string =>
    embedded ? (embedded.isList ? 'a list of embeddables' : 'an embeddable') : describe(type);
  const faults = changes.flatMap(({ tables }) =>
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
export function conditionsOf({ tables }: SchemaChange): string[] {
  return tables.kept.flatMap(({ before, after, columns }) => [
    ...columns.added
      .filter(
        (column) => holdsData(column) && !column.nullable && !column.autoincrement && column.default === undefined,
      )
      .map(
        (column) =>
          `${subject(after, column)} is required and has no default, so this fails if ${after.entity} has rows.`,
      ),
    ...columns.kept
      .filter((pair) => pair.before.nullable && !pair.after.nullable)
      .map((pair) => `${subject(after, pair.after)} becomes required, so this fails if it is null in any row.`),
    ...columns.kept
      .filter(mayNotFit)
      .map(
        (pair) =>
          `${subject(after, pair.after)} becomes ${describe(pair.after.type)}, so this fails if a value does not fit.`,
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
}

function mayNotFit({ before, after, entityNames }: ColumnChange): boolean {
  if (after.generated !== undefined) return false;
  return !alwaysFits(before.type, after.type) || (!entityNames && lostLabels(before.type, after.type) !== undefined);
}

function newcomersOf({ tables }: SchemaChange): string[] {
  return [
    ...tables.added.map(({ entity }) => entity),
    ...tables.kept.flatMap(({ after, columns }) =>
      [...columns.added.filter(holdsData), ...membersOf(columns.kept).added].map((column) => subject(after, column)),
    ),
  ];
}

/** Whether its values are the user's own, and not computed from other columns. */
function holdsData(column: Column): boolean {
  return column.generated === undefined && column.sortKeyOf === undefined;
}

function subject(table: Table, column: Column | Member): string {
  return isPivot(table) ? table.entity : `${table.entity}.${column.property}`;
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
