import type pg from 'pg';
import type { Parameters } from '../../../providers/pool.ts';
import type { Frame, FramedResults, PostgresResult } from '../../../providers/postgres/driver.ts';

/** What `pg`'s query has, and its types leave out. */
interface QueryInternals {
  _results: PostgresResult | PostgresResult[];
}

/** Runs `pg`'s own query, with the frame's statements in the same message. */
export function queryBetween(
  client: pg.Client,
  Query: typeof pg.Query,
  { before, after }: Frame,
  sql: string,
  parameters: Parameters,
  isPositional: boolean,
): Promise<FramedResults> {
  return new Promise((resolve) => {
    // A line of its own ends a comment. Bound values allow only one statement in a text.
    const text = parameters.length > 0 ? sql : [...before, sql, ...after].join('\n;');
    const config = { text, values: [...parameters], rowMode: isPositional ? 'array' : undefined };
    const query = new Query(config as pg.QueryConfig, (error) => {
      const results = [(query as unknown as QueryInternals)._results].flat().filter(({ command }) => command);
      resolve(error ? { results, failure: { error } } : { results });
    });
    if (parameters.length > 0) {
      const submit = query.submit.bind(query);
      query.submit = (connection) => {
        const sync = (): void => {
          send(connection, after);
          connection.sync();
        };
        connection.stream.cork();
        try {
          send(connection, before);
          return submit(Object.assign(Object.create(connection) as pg.Connection, { sync }));
        } finally {
          connection.stream.uncork();
        }
      };
    }
    client.query(query);
  });
}

function send(connection: pg.Connection, statements: readonly string[]): void {
  for (const text of statements) {
    connection.parse({ name: '', text, types: [] }, true);
    connection.bind({}, true);
    // `pg` takes no row whose columns it has not been told.
    if (text.startsWith('select')) connection.describe({ type: 'P' }, true);
    connection.execute({}, true);
  }
}
