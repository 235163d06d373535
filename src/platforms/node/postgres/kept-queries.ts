import type { Client, Connection, Submittable } from 'pg';
import type { Parameters, Row } from '../../../providers/pool.ts';
import type { PostgresResult } from '../../../providers/postgres/driver.ts';

/** The server keeps a named statement for as long as its connection lasts. */
const MOST_STATEMENTS = 500;

type Parser = (text: string) => unknown;

/** The queries that the server keeps prepared for one connection. Their rows are arrays. */
export class KeptQueries {
  readonly #client: Client;
  /** A statement has its parsers once it has run. The server refuses it if its columns' types have changed since. */
  readonly #statements = new Map<string, { name: string; parsers?: Parser[] }>();

  constructor(client: Client) {
    this.#client = client;
  }

  run(sql: string, parameters: Parameters): Promise<PostgresResult> {
    const { name, parsers } = this.#statements.get(sql) ?? {};
    if (name === undefined || parsers === undefined) return this.#runFirst(sql, parameters);
    return new Promise((resolve, reject) => this.#client.query(new Rerun(name, parsers, parameters, resolve, reject)));
  }

  async #runFirst(text: string, parameters: Parameters): Promise<PostgresResult> {
    const { size } = this.#statements;
    if (!this.#statements.has(text) && size < MOST_STATEMENTS) this.#statements.set(text, { name: `brackish_${size}` });
    const kept = this.#statements.get(text);
    const result = await this.#client.query({ text, name: kept?.name, rowMode: 'array' }, [...parameters]);
    if (kept) kept.parsers = result.fields.map(({ dataTypeID }) => this.#client.getTypeParser(dataTypeID) as Parser);
    return result as unknown as PostgresResult;
  }
}

/** Runs a statement without asking the server to describe its columns again, as `pg` would. `pg` calls the handlers. */
class Rerun implements Submittable {
  readonly #statement: string;
  readonly #parsers: readonly Parser[];
  readonly #values: (string | Buffer | null)[];
  readonly #resolve: (result: PostgresResult) => void;
  readonly handleError: (error: Error) => void;
  #rows: unknown[][] = [];
  #failure: Error | undefined;

  constructor(
    statement: string,
    parsers: readonly Parser[],
    parameters: Parameters,
    resolve: (result: PostgresResult) => void,
    reject: (error: Error) => void,
  ) {
    this.#statement = statement;
    this.#parsers = parsers;
    this.#values = parameters.map(onTheWire);
    this.#resolve = resolve;
    this.handleError = reject;
  }

  submit(connection: Connection): void {
    connection.stream.cork();
    connection.bind({ statement: this.#statement, values: this.#values }, true);
    connection.execute(null, true);
    connection.sync();
    connection.stream.uncork();
  }

  handleDataRow({ fields }: { fields: unknown[] }): void {
    try {
      for (let at = 0; at < fields.length; at++) {
        if (fields[at] !== null) fields[at] = (this.#parsers[at] as Parser)(fields[at] as string);
      }
      this.#rows.push(fields);
    } catch (error) {
      // Thrown from here, it would kill the process.
      this.#failure ??= error as Error;
    }
  }

  handleCommandComplete(): void {}

  handleReadyForQuery(): void {
    const rows = this.#rows as unknown as Row[];
    this.#rows = [];
    if (this.#failure) this.handleError(this.#failure);
    else this.#resolve({ rows, rowCount: rows.length });
  }
}

function onTheWire(value: Parameters[number]): string | Buffer | null {
  if (typeof value !== 'object') return String(value);
  return value && Buffer.from(value.buffer, value.byteOffset, value.byteLength);
}
