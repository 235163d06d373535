import type { Value } from './column-type.ts';

/**
 * The values of a column that are nearest to a filter's operand, from below and from above. They are the same value
 * when the column can hold the operand, and one is missing when the operand is outside the column's range.
 */
export interface Bracket {
  below: Value | undefined;
  above: Value | undefined;
}

/** The rules of one column type. Both methods throw a `Refusal`, and are never given null. */
export interface Codec {
  /** Checks a value that is to be stored. Checking a checked value changes nothing. */
  check(value: unknown): Value;
  /** Places a filter's operand, which need not fit the column: `price > 1.005` must not become `price > 1.01`. */
  bracket(operand: unknown): Bracket;
}

export function exactly(value: Value): Bracket {
  return { below: value, above: value };
}

/** A codec whose operands follow the same rules as its values. */
export function strictCodec(check: (value: unknown) => Value): Codec {
  return { check, bracket: (operand) => exactly(check(operand)) };
}
