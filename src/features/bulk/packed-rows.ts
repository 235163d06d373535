import type { Cells } from './row-encoder.ts';

/** A cell starts with one unit. Up to this it is the length of a text, whose own units follow. */
const LONGEST_TEXT = 2000;
const [NUMBER, OTHER, FIRST_CONSTANT] = [LONGEST_TEXT + 1, LONGEST_TEXT + 2, LONGEST_TEXT + 3];
const CONSTANTS: Cells = [undefined, null, false, true];

/**
 * The cells of many rows, in one buffer. Kept as objects, they would all outlive a garbage collection, which takes
 * time and makes the engine widen its heap for good.
 */
export class PackedRows {
  #units = new Uint16Array(256);
  #used = 0;
  /** What is long, or is bytes already. */
  readonly #others: Cells = [];
  readonly #number = new Float64Array(1);
  readonly #numberUnits = new Uint16Array(this.#number.buffer);

  add(cells: Cells): void {
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at];
      if (typeof cell === 'string' && cell.length <= LONGEST_TEXT) {
        const start = this.#start(cell.length, cell.length);
        const units = this.#units;
        for (let unit = 0; unit < cell.length; unit++) units[start + unit] = cell.charCodeAt(unit);
      } else if (typeof cell === 'number') {
        const start = this.#start(NUMBER, 4);
        this.#number[0] = cell;
        for (let unit = 0; unit < 4; unit++) this.#units[start + unit] = this.#numberUnits[unit] as number;
      } else if (cell === undefined || cell === null || typeof cell === 'boolean') {
        this.#start(FIRST_CONSTANT + (cell === undefined ? 0 : cell === null ? 1 : cell ? 3 : 2), 0);
      } else {
        this.#start(OTHER, 0);
        this.#others.push(cell);
      }
    }
  }

  /** The rows that it has now, each of which had `width` cells. */
  *unpack(width: number): Iterable<Cells> {
    const [units, end] = [this.#units, this.#used];
    let [next, other] = [0, 0];
    while (next < end) {
      const cells: Cells = new Array<undefined>(width);
      for (let at = 0; at < width; at++) {
        const head = units[next++] as number;
        if (head <= LONGEST_TEXT) {
          cells[at] = Reflect.apply(String.fromCharCode, undefined, units.subarray(next, (next += head))) as string;
        } else if (head === NUMBER) {
          for (let unit = 0; unit < 4; unit++) this.#numberUnits[unit] = units[next++] as number;
          cells[at] = this.#number[0];
        } else {
          cells[at] = head === OTHER ? this.#others[other++] : CONSTANTS[head - FIRST_CONSTANT];
        }
      }
      yield cells;
    }
  }

  /** Forgets the rows, and keeps the buffer. */
  clear(): void {
    this.#used = this.#others.length = 0;
  }

  /** Writes a cell's first unit, and gives the place of the `length` that follow. */
  #start(head: number, length: number): number {
    const start = this.#used + 1;
    this.#used = start + length;
    if (this.#used > this.#units.length) {
      const larger = new Uint16Array(this.#used * 2);
      larger.set(this.#units);
      this.#units = larger;
    }
    this.#units[start - 1] = head;
    return start;
  }
}
