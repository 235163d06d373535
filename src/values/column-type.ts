/** What a column holds, said the same way for every provider. It is plain data: migration snapshots store it. */
export type ColumnType = ScalarType | ArrayType | BytesType | { kind: 'json' } | RawType;

export type ScalarType =
  | TextType
  | IntegerType
  | DecimalType
  /** SQL's `numeric` with no precision: each value has a scale of its own. Never the element of an array. */
  | { kind: 'numeric' }
  /** 64 bits on every provider. */
  | { kind: 'float' }
  | { kind: 'boolean' }
  | { kind: 'uuid' }
  | { kind: 'date' }
  /** `precision` is the number of digits after the seconds, 0 to 6. */
  | { kind: 'time'; precision: number }
  /** `precision` is the number of digits after the seconds, 0 to 3. */
  | { kind: 'instant'; precision: number };

export interface TextType {
  kind: 'text';
  /** In code points. */
  length?: number;
  /** Filled with spaces up to `length`, as SQL's `char(n)` is. */
  padded?: true;
  /** The labels of an enum. */
  items?: string[];
}

export interface IntegerType {
  kind: 'integer';
  bits: 16 | 32 | 64;
  /** The members of a numeric enum. */
  items?: number[];
}

export interface DecimalType {
  kind: 'decimal';
  precision: number;
  scale: number;
}

export interface BytesType {
  kind: 'bytes';
  /** The most bytes that a value may have. */
  length?: number;
}

export interface ArrayType {
  kind: 'array';
  of: ScalarType;
}

/** A provider's own type, asked for in the model's `overrides`. Values pass through unchecked. */
export interface RawType {
  kind: 'raw';
  sql: string;
}

/**
 * A checked value in the one form that all providers share.
 *
 * | Kind                 | Form                                                        |
 * | -------------------- | ----------------------------------------------------------- |
 * | text, uuid           | string; a uuid in lower case                                |
 * | integer (16, 32)     | number                                                      |
 * | integer (64)         | string of digits                                            |
 * | decimal              | string with exactly `scale` digits after the point          |
 * | numeric              | string with as many digits after the point as it was given  |
 * | float, boolean       | number, boolean                                             |
 * | date, time           | `2024-02-29`, `09:05:00` or `09:05:00.25`                   |
 * | instant              | Date                                                        |
 * | bytes                | Uint8Array                                                  |
 * | json                 | JSON text with sorted keys                                  |
 * | array                | an array of the above                                       |
 */
export type Value = string | number | boolean | Date | Uint8Array | Value[];

/** A value as a driver takes it, bound or written into SQL. */
export type Stored = string | number | bigint | boolean | Uint8Array;
