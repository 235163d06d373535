import type { Surroundings } from '../providers/query-dialect.ts';
import { Scanner, type Syntax } from '../sql/scanner.ts';

/** Tells what stands around the placeholders of a text. It reads on from where it was last asked. */
export class SurroundingsReader {
  readonly #sql: string;
  readonly #scanner: Scanner;
  /** The last token, and the token before each bracket that is open. */
  #before = '';
  readonly #calls: string[] = [];
  #isAfterBy = false;

  constructor(sql: string, syntax: Syntax) {
    this.#sql = sql;
    this.#scanner = new Scanner(sql, syntax);
    this.#scanner.nextSolid();
  }

  at(position: number): Surroundings {
    for (const scanner = this.#scanner; scanner.start < position; scanner.nextSolid()) {
      const text = scanner.kind === 'string' ? "'" : scanner.text.toLowerCase();
      if (text === 'by') this.#isAfterBy = true;
      else if (text === '(') this.#calls.push(this.#before);
      else if (text === ')') this.#calls.pop();
      this.#before = text;
    }
    return {
      before: this.#before,
      call: this.#calls[this.#calls.length - 1] ?? '',
      after: this.#sql.slice(position + 1, position + 21).toLowerCase(),
      isAfterBy: this.#isAfterBy,
    };
  }
}
