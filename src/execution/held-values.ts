import { Scanner, type Syntax } from '../sql/scanner.ts';

type Large = string | Uint8Array;

interface Sql {
  sql: string;
  params: unknown[];
}

/** A quoted number after a NUL, which neither a value nor a user's SQL can hold. */
const MARK = "'\0";

let marks = 0;
let current: HeldValues | undefined;

/**
 * MikroORM's query builder turns subqueries and raw fragments into text long before it has the whole statement. While it
 * does, a large value is held here and a mark stands in the text, until the statement gets a parameter in its place.
 */
export class HeldValues {
  readonly #values = new Map<string, Large>();

  /** A mark for the value, if a query builder is at work. */
  static hold(value: Large): string | undefined {
    if (!current) return undefined;
    const mark = `${MARK}${++marks}'`;
    current.#values.set(mark, value);
    return mark;
  }

  /** Holds the large values that `build` would write. It must not wait for anything. */
  during<T>(build: () => T): T {
    const outer = current;
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- only for the length of a synchronous call
    current = this;
    try {
      return build();
    } finally {
      current = outer;
    }
  }

  /** The statement with a placeholder for each mark. */
  restore(statement: Sql, syntax: Syntax): Sql {
    if (this.#values.size === 0) return statement;
    const { sql, params: given } = statement;
    const params: unknown[] = [];
    let [text, copied, next] = ['', 0, 0];
    for (const scanner = new Scanner(sql, syntax); scanner.nextSolid();) {
      const { start } = scanner;
      let replacement: string | undefined;
      if (sql.startsWith(MARK, start) && this.#values.has(scanner.text)) {
        params.push(this.#values.get(scanner.text));
        replacement = '?';
      } else if (sql.startsWith('\\?', start)) scanner.next();
      else if (sql[start] === '?') {
        // In a statement with no values, it was an operator.
        if (given.length === 0) replacement = '\\?';
        else {
          params.push(given[next++]);
          if (sql[start + 1] === '?') scanner.next();
        }
      }
      if (replacement === undefined) continue;
      text += sql.slice(copied, start) + replacement;
      copied = scanner.end;
    }
    return { sql: text + sql.slice(copied), params };
  }
}
