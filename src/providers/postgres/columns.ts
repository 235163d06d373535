import type { ColumnDialect } from '../column-dialect.ts';
import { expressions } from './expressions.ts';
import { literal, quote, tableSql } from './sql-text.ts';

// A gap up to this size is closed with nextval, which cannot move a sequence back under another session.
const SMALL_GAP = 1000;

export const columns: ColumnDialect = {
  constant: (value) => literal(value).trim(),
  now: (precision) => `current_timestamp(${precision})`,
  today: `((current_timestamp at time zone 'UTC')::date)`,
  randomUuid: 'gen_random_uuid()',
  omitted: () => 'default',
  assign: (expression) => expression,
  asNumber: (column) => column,
  guard: () => undefined,
  elementsIn: (column, literals) => `${column}::text[] <@ array[${literals.join(', ')}]::text[]`,
  addends: (column) => `sum(${column})::text`,
  reserved: ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'],
  expressions,
  indexesEndInRowId: false,
  deferUnique: (_table, index) => ({ index }),

  ownIndex(table, { name, unique, keys, include = [], where }, method = 'btree') {
    const listed = keys.map(({ column, expression = quote(column), collation, descending, nulls }) =>
      [expression, collation && `collate ${quote(collation)}`, descending && 'desc', nulls && `nulls ${nulls}`]
        .filter(Boolean)
        .join(' '),
    );
    // MikroORM's `fulltext` is the index that its `$fulltext` reads.
    const using =
      method === 'fulltext'
        ? `gin (${listed.map((key) => `to_tsvector('simple', ${key})`).join(', ')})`
        : `${method} (${listed.join(', ')})`;
    return [
      `create ${unique ? 'unique ' : ''}index ${quote(name)} on ${tableSql(table)} using ${using}`,
      ...(include.length > 0 ? [`include (${include.map(quote).join(', ')})`] : []),
      ...(where === undefined ? [] : [`where ${where}`]),
    ].join(' ');
  },

  advanceIds(table, column, id) {
    // The lock keeps two jumps from landing in the wrong order. It is the session's, so that it is not held until commit.
    const body = `
      declare
        ids regclass := pg_get_serial_sequence(${literal(tableSql(table))}, ${literal(column)});
        reached bigint := coalesce(pg_sequence_last_value(ids), nextval(ids));
      begin
        if reached < ${id} - ${SMALL_GAP} then
          perform pg_advisory_lock(1651663211, ids::oid::int);
          begin
            reached := pg_sequence_last_value(ids);
            if reached < ${id} - ${SMALL_GAP} then reached := setval(ids, ${id}); end if;
          exception when others or query_canceled then
            perform pg_advisory_unlock(1651663211, ids::oid::int);
            raise;
          end;
          perform pg_advisory_unlock(1651663211, ids::oid::int);
        end if;
        perform from generate_series(1, ${id} - reached) where nextval(ids) >= ${id} limit 1;
      end`;
    return `do ${literal(body.replace(/\n +/g, ' '))}`;
  },
};
