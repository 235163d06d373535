import type { ColumnType, DecimalType } from '../values/column-type.ts';

/** The parts of a model's SQL that each engine spells its own way. Every operand is in parentheses if it needs them. */
export interface ExpressionDialect {
  /** A value as the text that Postgres prints for it, which compares by code point. Never given a float or an instant. */
  toText(sql: string, from: ColumnType): string;
  /** A half goes to the even neighbour. Text that is no integer is an error. */
  toInteger(sql: string, from: 'float' | 'text' | 'boolean'): string;
  toFloat(sql: string): string;
  /** The day of an instant in UTC. */
  toDate(sql: string): string;
  /** The instant at which a day starts in UTC. */
  startOfDay(sql: string): string;
  /** A day as it can be compared with an instant, which is as it stands if the engine converts it. */
  dayAgainstInstant(sql: string): string;
  /** Where `part` first stands in `text`, counted from 1, or else 0. */
  position(text: string, part: string): string;
  /** Whether the engine has the functions `left` and `right`. */
  readonly hasTextEnds: boolean;
  /** Gives a value that already fits a type that type. */
  typed(sql: string, type: ColumnType): string;
  /** As `typed`, but it is an error for an integer not to fit. */
  narrowed(sql: string, bits: 16 | 32 | 64): string;
  /** The greatest or least of those that are not null. */
  extreme(which: 'greatest' | 'least', operands: readonly string[]): string;
  roundFloat(which: 'floor' | 'ceil', sql: string): string;
  /** A dividend with so many places that rounding its quotient once more changes nothing. */
  dividend(sql: string): string;
  /** The result of arithmetic on decimals, in the form that a type is stored in, or as text with `scale` places. */
  decimal(result: DecimalResult, as: DecimalType | 'text' | 'numeric' | 'integer'): string;
  /** The same as a number to compare, to order by, or to read as a float. */
  number(result: DecimalResult): string;
  /** Whether the engine has no decimals, and takes the `units` of a result. */
  readonly computesInUnits: boolean;
  /** `DecimalResult.units` of a stored decimal, and of a float's first 15 digits. */
  unitsOf(sql: string, type: DecimalType): string;
  unitsOfFloat(sql: string, scale: number): string;
  /** Makes it an error for `units` to have overflowed. */
  checkedUnits(units: string): string;
}

/** One value in two forms, of which an engine takes the one that it computes exactly. */
export interface DecimalResult {
  /** As the model wrote it, for an engine that has decimals. */
  written: string;
  /** The value times ten to the `scale`, in arithmetic on 64-bit integers. */
  units: string;
  scale: number;
  /** The most digits that `units` can have. */
  digits: number;
}
