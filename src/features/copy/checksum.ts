import type { Value } from '../../values/column-type.ts';

export type Values = (Value | null)[];

const BUCKETS = 1024;
const NUMBER = new DataView(new ArrayBuffer(8));

/** A 64-bit hash of a row's values. It finds accidents, not forgeries, and needs nothing that a phone lacks. */
export class RowHash {
  high = 0;
  low = 0;
  /** Depends on the key alone, so that a row which was changed stays in its bucket. */
  bucket = 0;

  /** `values` begins with the `keyLength` values of the key. */
  of(values: Values, keyLength: number): this {
    this.high = 0x243f6a88;
    this.low = 0x13198a2e;
    for (let at = 0; at < values.length; at++) {
      this.#value(values[at] ?? null);
      if (at === keyLength - 1) this.bucket = (this.high >>> 0) % BUCKETS;
    }
    this.#mix(0);
    return this;
  }

  // Each value ends in its length or in a mark below zero, so that no two lists of values read alike.
  #value(value: Value | null): void {
    if (value === null) return this.#mix(-1);
    if (Array.isArray(value)) {
      for (const item of value) this.#value(item);
      return this.#mix(-2 - value.length);
    }
    if (value instanceof Uint8Array) {
      for (const byte of value) this.#mix(byte);
      return this.#mix(0x10000 + value.length);
    }
    if (typeof value === 'string') {
      for (let at = 0; at < value.length; at++) this.#mix(value.charCodeAt(at));
      return this.#mix(0x10000 + value.length);
    }
    NUMBER.setFloat64(0, (value instanceof Date ? value.getTime() : Number(value)) + 0); // -0 + 0 is 0
    for (let at = 0; at < 8; at += 2) this.#mix(NUMBER.getUint16(at));
    this.#mix(0x10004);
  }

  #mix(unit: number): void {
    const low = Math.imul(this.low ^ unit, 0x9e3779b1);
    this.low = low ^ (low >>> 15);
    const high = Math.imul(this.high + this.low, 0x85ebca6b);
    this.high = high ^ (high >>> 13);
  }
}

/** The sum of a table's row hashes, which no order changes. It is kept in buckets, so that a difference can be traced. */
export class Checksum {
  rows = 0;
  readonly #sums = new Uint32Array(2 * BUCKETS);

  add({ high, low, bucket }: RowHash): void {
    this.rows++;
    this.#sums[bucket] = (this.#sums[bucket] ?? 0) + high;
    this.#sums[BUCKETS + bucket] = (this.#sums[BUCKETS + bucket] ?? 0) + low;
  }

  differingBucket(other: Checksum): number | undefined {
    const at = this.#sums.findIndex((sum, index) => sum !== other.#sums[index]);
    return at < 0 ? undefined : at % BUCKETS;
  }

  toString(): string {
    return [this.#sums.subarray(0, BUCKETS), this.#sums.subarray(BUCKETS)]
      .map((sums) => sums.reduce((total, sum) => (total + sum) >>> 0, 0))
      .map((total) => total.toString(16).padStart(8, '0'))
      .join('');
  }
}
