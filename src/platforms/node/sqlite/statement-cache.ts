const MOST_STATEMENTS = 100;
/** A statement's memory follows the length of its text, and that of a flush is long. */
const MOST_CHARACTERS = 500_000;

/** The prepared statements that were used last. */
export class StatementCache<Statement> {
  /** Least recently used first. */
  readonly #statements = new Map<string, Statement>();
  #characters = 0;

  use(sql: string, prepare: () => Statement): Statement {
    const statement = this.#statements.get(sql) ?? prepare();
    if (!this.#statements.delete(sql)) this.#characters += sql.length;
    this.#statements.set(sql, statement);
    while (this.#statements.size > MOST_STATEMENTS || this.#characters > MOST_CHARACTERS) {
      const [oldest = ''] = this.#statements.keys();
      this.#statements.delete(oldest);
      this.#characters -= oldest.length;
    }
    return statement;
  }
}
