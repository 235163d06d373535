import { BrackishError } from '../../errors.ts';
import { asStatementOf } from '../../execution/executor.ts';
import { parameterOf } from '../../execution/parameters.ts';
import type { Result, Row } from '../../providers/pool.ts';
import type { Stored } from '../../values/column-type.ts';
import { withNumbers, type SqlContext } from './context.ts';

/** A statement from `em.sql`. Nothing runs until one of its methods is called, so it can also be part of another. */
export interface RawQuery {
  all<T = Record<string, unknown>>(): Promise<T[]>;
  /** The first row, or null. */
  one<T = Record<string, unknown>>(): Promise<T | null>;
  /** The one column of the first row, or null. */
  scalar<T = unknown>(): Promise<T | null>;
  /** Gives how many rows it inserted, updated or deleted. */
  run(): Promise<{ affected: number }>;
}

export class TemplateQuery implements RawQuery {
  readonly #context: SqlContext;
  readonly #parts: readonly string[];
  readonly #values: readonly unknown[];

  constructor(context: SqlContext, parts: readonly string[], values: readonly unknown[]) {
    // A plain string may have had values pasted into it.
    if (!Array.isArray(parts) || !('raw' in parts)) {
      throw new BrackishError(
        'INVALID_ARGUMENT',
        'em.sql is a tag, and takes no brackets: em.sql`select … where id = ${id}`.',
      );
    }
    this.#context = context;
    this.#parts = parts;
    this.#values = values;
  }

  async all<T>(): Promise<T[]> {
    return withNumbers(await this.#send()) as T[];
  }

  async one<T>(): Promise<T | null> {
    return (await this.all<T>())[0] ?? null;
  }

  async scalar<T>(): Promise<T | null> {
    const [value = null, ...others] = Object.values((await this.one<Row>()) ?? {});
    if (others.length > 0)
      throw new BrackishError('QUERY_INVALID', 'scalar() needs a query with one column. Use one() for a row.');
    return value as T | null;
  }

  async run(): Promise<{ affected: number }> {
    return { affected: (await this.#send()).affected };
  }

  #send(): Promise<Result> {
    const parameters: (Stored | null)[] = [];
    const executor = this.#context.executor();
    const sql = asStatementOf(executor, () => this.#write(parameters));
    return executor.run(sql, parameters, { signal: this.#context.signal });
  }

  #write(parameters: (Stored | null)[]): string {
    const { provider } = this.#context.driver.mapping;
    const write = (value: unknown): string => {
      if (value instanceof TemplateQuery) return value.#write(parameters);
      const meta = this.#context.metaOf(value);
      if (meta) return provider.tableSql({ name: meta.tableName, namespace: meta.schema });
      return provider.queries.placeholder(parameters.push(parameterOf(provider, value)));
    };
    return this.#parts.map((part, at) => (at === 0 ? part : write(this.#values[at - 1]) + part)).join('');
  }
}
