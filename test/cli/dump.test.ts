import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { open } from 'brackish/node';
import { beforeAll, expect, test } from 'vitest';
import { query } from '../schema/databases.ts';
import { postgres, providers } from '../support/providers.ts';
import { model } from '../support/specimen.ts';
import { projectOf, run } from './check-support.ts';

const HAND_MADE = {
  postgres: `
    create extension citext;
    create type mood as enum ('calm', 'it''s');
    create domain size as integer not null default 1 check (value > 0);
    create type pair as (a size, b mood[]);
    create sequence tickets increment 5 start 10;
    create table "Z z" (id serial primary key, n bigint generated always as identity (start 7), mood mood, pair pair, name citext unique,
      ticket integer default nextval('tickets') check (ticket between 1 and 99 and id > 0), twice integer generated always as (id * 2) stored);
    create function all_z() returns setof "Z z" language sql begin atomic select * from "Z z"; end;
    create function next_z() returns bigint language sql as 'select count(*) from "Z z"';
    create table a (id bigint default next_z(), z integer references "Z z" on delete cascade deferrable);
    create view z_view with (security_barrier) as select id from all_z();
    create materialized view a_view as select * from z_view;
    create index on a_view (id) where id > 0;
    create function noop() returns trigger language plpgsql as $$ begin return new; end $$;
    create trigger quiet before insert on a for each row execute function noop();
    alter table a disable trigger quiet;
    alter table a enable row level security;
    create policy own on a for select using (id > 0);
    comment on column a.id is 'it''s \\ here';
    comment on constraint a_z_fkey on a is 'key';
    comment on function noop is 'nothing'`,
  sqlite: `
    create table z (id integer primary key autoincrement, name text unique) strict;
    create virtual table words using fts5 (body);
    create view a_view as select * from z_view;
    create view z_view as select id from z -- last
    ;
    create index partial on z (lower(name)) where id > 0;
    create trigger quiet after insert on z begin select 1; select 2; end`,
};
const EXPECTED = {
  postgres: [
    'citext',
    'start 7',
    'increment 5 start 10',
    'owned by',
    'disable trigger',
    'create policy',
    "is 'key'",
    'security_barrier',
  ],
  sqlite: ['fts5', 'partial', 'quiet', 'a_view'],
};

let project;
beforeAll(async () => {
  project = await projectOf(
    "const entities = [defineEntity({ name: 'Fish', properties: { id: p.integer().primary() } })];",
  );
});

async function runScript(connection: string, sql: string): Promise<void> {
  if (connection.startsWith('sqlite:')) new Sqlite(connection.slice('sqlite:'.length)).exec(sql).close();
  else await query(connection, sql);
}

test.each(providers)(
  '$name: running a dump on an empty database gives an equal dump',
  async ({ name, freshDatabase }) => {
    const [connection, copy] = [await freshDatabase(), await freshDatabase()];
    await (await open(model, connection)).close();
    await runScript(connection, HAND_MADE[name]);
    const { sql, omitted, error } = await run(project, 'dump', { connection });
    expect([error, omitted]).toEqual([undefined, []]);
    for (const part of ['specimen', ...EXPECTED[name]]) expect(sql).toContain(part);

    await runScript(copy, sql);
    const output = join(project.folder, `${name}.sql`);
    await run(project, 'dump', { connection: copy, output });
    expect(readFileSync(output, 'utf8')).toBe(`${sql}\n`);
  },
);

test('what a Postgres dump leaves out is named', async () => {
  const connection = await postgres.freshDatabase();
  await query(
    connection,
    `create table log (at integer) partition by range (at);
     create table notes (id integer);
     create rule silent as on delete to notes do instead nothing;
     create aggregate total (integer) (sfunc = int4pl, stype = integer)`,
  );
  expect((await run(project, 'dump', { connection })).omitted).toEqual([
    'aggregate public.total(integer)',
    'rule silent on public.notes',
    'the partitioning of public.log',
  ]);
});
