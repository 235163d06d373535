import type { Column } from '../../model/schema.ts';
import type { Parameters } from '../../providers/pool.ts';
import type { PackedRows } from './packed-rows.ts';
import type { Cells, EncodedRow } from './row-encoder.ts';

interface Growth {
  /** Adds one more row, if there is one that fits. */
  extend?: ((batch: Batch) => boolean) | undefined;
  /** Where to keep the rows, which must then follow one another in the input. */
  packed?: PackedRows | undefined;
}

/** A run of rows that share a statement: they give the same columns, or are tied. It keeps them, in case one is refused. */
export class Batch {
  /** Those that any of its rows gives. */
  columns: Column[] = [];
  readonly first: EncodedRow;
  count = 0;
  hasCircle = false;
  /** Of those that the rows give for a generated key. */
  highestId: number | bigint = 0;
  /** Where each of `columns` is among a row's cells. */
  #places: number[] = [];
  readonly #all: readonly Column[];
  readonly #idPlace: number;
  readonly #rows: EncodedRow[] = [];
  readonly #packed: PackedRows | undefined;
  #extend: Growth['extend'];
  #last: Cells;

  constructor(all: readonly Column[], rows: readonly EncodedRow[], { extend, packed }: Growth = {}) {
    this.first = rows[0] as EncodedRow;
    this.#last = this.first.cells;
    this.#all = all;
    this.#widen(this.first.cells);
    this.#idPlace = all.findIndex(({ autoincrement }) => autoincrement);
    this.#extend = extend;
    this.#packed = packed;
    packed?.clear();
    for (const row of rows) this.add(row);
  }

  fits({ cells, filled }: EncodedRow): boolean {
    const { first } = this;
    for (let at = 0; at < cells.length; at++)
      if ((cells[at] === undefined) !== (first.cells[at] === undefined)) return false;
    return filled === first.filled;
  }

  add(row: EncodedRow): void {
    this.count++;
    if (row.isTied) {
      this.hasCircle = true;
      this.#widen(row.cells);
    }
    this.#last = row.cells;
    if (this.#packed) this.#packed.add(row.cells);
    else this.#rows.push(row);
    const cell = this.#idPlace < 0 ? 0 : (row.cells[this.#idPlace] ?? 0);
    const id = typeof cell === 'number' ? cell : BigInt(cell as string);
    if (id > this.highestId) this.highestId = id;
  }

  /** The rows so far. */
  rows(): readonly EncodedRow[] {
    if (!this.#packed) return this.#rows;
    const { position, filled } = this.first;
    return Array.from(this.#cells(), (cells, at) => ({ position: position + at, cells, filled }));
  }

  /** The values of `columns`. Rows are encoded as they are asked for, while the server works on the earlier ones. */
  *values(): Iterable<Parameters> {
    for (const cells of this.#cells()) yield this.#valuesOf(cells);
    while (this.#grow()) yield this.#valuesOf(this.#last);
  }

  /** Takes every row that it can. */
  complete(): this {
    while (this.#grow());
    return this;
  }

  #widen(cells: Cells): void {
    if (cells.every((cell, at) => cell === undefined || this.#places.includes(at))) return;
    this.#places = this.#all.flatMap((_, at) => (cells[at] !== undefined || this.#places.includes(at) ? at : []));
    this.columns = this.#places.map((at) => this.#all[at] as Column);
  }

  #cells(): Iterable<Cells> {
    return this.#packed?.unpack(this.first.cells.length) ?? this.#rows.map(({ cells }) => cells);
  }

  #valuesOf(cells: Cells): Parameters {
    const places = this.#places;
    return (places.length === cells.length ? cells : places.map((place) => cells[place])) as Parameters;
  }

  #grow(): boolean {
    if (!this.#extend?.(this)) this.#extend = undefined;
    return this.#extend !== undefined;
  }
}
