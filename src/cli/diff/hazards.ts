import { BrackishError } from '../../errors.ts';
import type { Column, Table } from '../../model/schema.ts';
import { columnConversion, conversionOf } from '../../providers/ddl-conversion.ts';
import type { Pair, SchemaChange } from '../../providers/ddl.ts';
import type { ColumnType } from '../../values/column-type.ts';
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
    ]),
  ];
}

/** Even `--allow-data-loss` does not pass these: nobody who changes a type means to empty the column. */
export function refuseUnknownConversions(changes: readonly SchemaChange[]): void {
  const faults = changes.flatMap(({ tables }) =>
    tables.kept.flatMap(({ after, columns }) =>
      columns.kept
        .filter(
          (pair) =>
            (pair.before.generated === undefined || pair.after.generated === undefined) &&
            !conversionOf(pair.before.type, pair.after.type),
        )
        .map(
          (pair) => `${subject(after, pair.after)} from ${describe(pair.before.type)} to ${describe(pair.after.type)}`,
        ),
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
  return tables.kept.flatMap(({ after, columns }) => [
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
  ]);
}

function mayNotFit(pair: Pair<Column>): boolean {
  const conversion = columnConversion(pair);
  if (conversion.kind === 'number') return conversion.narrows;
  if (conversion.kind === 'text') return conversion.length !== undefined;
  return conversion.kind !== 'none' && conversion.kind !== 'to-float';
}

function newcomersOf({ tables }: SchemaChange): string[] {
  return [
    ...tables.added.map(({ entity }) => entity),
    ...tables.kept.flatMap(({ after, columns }) =>
      columns.added.filter(holdsData).map((column) => subject(after, column)),
    ),
  ];
}

/** Whether its values are the user's own, and not computed from other columns. */
function holdsData(column: Column): boolean {
  return column.generated === undefined && column.sortKeyOf === undefined;
}

function subject(table: Table, column: Column): string {
  return isPivot(table) ? table.entity : `${table.entity}.${column.property}`;
}

function describe(type: ColumnType): string {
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
