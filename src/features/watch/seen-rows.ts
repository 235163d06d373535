import type { Row } from '../../providers/pool.ts';
import { isSameBytes } from '../../values/bytes.ts';

const [STATEMENT, LIST, OBJECT] = [Symbol(), Symbol(), Symbol()];

/**
 * What the database gave during one read of a watch, to tell whether the next read gives the same. It shares nothing
 * that the app can change, and turns neither bytes nor text into other text, which is slow where there is no JIT.
 */
export class SeenRows {
  readonly #values: unknown[] = [];

  add(rows: readonly Row[]): void {
    const columns = Object.keys(rows[0] ?? {});
    this.#values.push(STATEMENT, rows.length, JSON.stringify(columns));
    for (const row of rows) for (const column of columns) this.#addValue(row[column]);
  }

  equals(other: SeenRows): boolean {
    const [own, others] = [this.#values, other.#values];
    return own.length === others.length && own.every((value, at) => isSame(value, others[at]));
  }

  #addValue(value: unknown): void {
    if (typeof value !== 'object' || value === null) this.#values.push(value);
    else if (value instanceof Uint8Array) this.#values.push(new Uint8Array(value));
    else if (Array.isArray(value) && value.some((item) => item instanceof Uint8Array)) {
      this.#values.push(LIST, value.length);
      for (const item of value) this.#addValue(item);
    } else this.#values.push(OBJECT, JSON.stringify(value));
  }
}

function isSame(a: unknown, b: unknown): boolean {
  return Object.is(a, b) || (a instanceof Uint8Array && b instanceof Uint8Array && isSameBytes(a, b));
}
