import { compileFunction } from 'node:vm';
import Sqlite from 'better-sqlite3';
import { defineModel, Migration } from 'brackish';
import { open } from 'brackish/node';
import { renderMigration, type Contents } from '../../src/cli/files/render.ts';
import { mappingOf } from '../../src/mapping/mapping.ts';
import type { MigrationEntry } from '../../src/model/migration-entry.ts';
import type { ModelOptions } from '../../src/model/options.ts';
import { describedSchema } from '../../src/schema/diff/described-schema.ts';
import { EMPTY_SCHEMA } from '../../src/schema/diff/diff-schemas.ts';
import { planMigrations, type Intent, type Plan } from '../../src/schema/diff/plan.ts';
import { queryServer } from '../support/providers-server.ts';
import { postgres, type TestProvider } from '../support/providers.ts';

type Row = Record<string, unknown>;

const CATALOG = {
  postgres: `
    with own as (
      select c.*, c.oid::regclass::text as name from pg_class c join pg_namespace n on n.oid = relnamespace
      where nspname !~ '^(pg_|information_schema)' and relname !~ 'brackish_migrations')
    select concat_ws(' ', name, attname, format_type(atttypid, atttypmod), attnotnull, attidentity, attgenerated,
        pg_get_expr(adbin, adrelid), col_description(attrelid, attnum), obj_description(attrelid, 'pg_class')) as line
      from own join pg_attribute on attrelid = own.oid left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
      where relkind in ('r', 'v') and attnum > 0 and not attisdropped
    union all select concat_ws(' ', name, conname, pg_get_constraintdef(k.oid))
      from own join pg_constraint k on conrelid = own.oid where contype <> 'n'
    union all select pg_get_indexdef(oid) from own where relkind = 'i'
    union all select pg_get_viewdef(oid) from own where relkind = 'v'
    union all select pg_get_triggerdef(oid) from pg_trigger where not tgisinternal`,
  sqlite: `
    with own as (select * from sqlite_master where name not like 'sqlite_%' and name not like '%brackish_migrations')
    select json_array(own.name, c.name, lower(c.type), "notnull", dflt_value, pk, hidden) as line
      from own, pragma_table_xinfo(own.name) c where own.type = 'table'
    union all select json_array(own.name, "table", "from", "to", on_update, on_delete)
      from own, pragma_foreign_key_list(own.name) where own.type = 'table'
    union all select case when instr(sql, '  constraint') then substr(sql, instr(sql, '  constraint')) else name end
      from own where type = 'table'
    union all select sql from own where type <> 'table'`,
};

/** A real database that is taken from one model to the next by generated migrations. */
export class Evolving {
  readonly #provider: TestProvider;
  readonly #connection: string;
  readonly #steps: { options: ModelOptions; entry: MigrationEntry }[] = [];
  /** Plans from snapshots like those of the first release, which describe tables and no entities. */
  hasBareSnapshots = false;

  private constructor(provider: TestProvider, connection: string) {
    this.#provider = provider;
    this.#connection = connection;
  }

  /** It may empty the database of the one that was started before it. */
  static async start(provider: TestProvider, options: ModelOptions, ...seed: string[]): Promise<Evolving> {
    const database = new Evolving(provider, await emptyDatabase(provider));
    await database.migrate(options);
    for (const sql of seed) await database.query(sql);
    return database;
  }

  plan(options: ModelOptions, intent?: Intent): Plan {
    const provider = this.#provider.name;
    const last = this.#steps.at(-1);
    const snapshot = last ? describedSchema(mappingOf(defineModel(last.options), provider)) : EMPTY_SCHEMA;
    const before = this.hasBareSnapshots ? { ...snapshot, entities: undefined } : snapshot;
    const after = describedSchema(mappingOf(defineModel(options), provider));
    return planMigrations([{ provider, before, after }], intent)[0]!;
  }

  async migrate(options: ModelOptions, intent?: Intent): Promise<void> {
    const contents = { ...this.plan(options, intent), provider: this.#provider.name };
    const entry = { name: `${20260101000000 + this.#steps.length}_step`, class: classOf(contents) };
    await (await this.#open(options, [...this.#steps.map((step) => step.entry), entry])).close();
    this.#steps.push({ options, entry });
  }

  async revert(): Promise<void> {
    await using db = await this.open();
    await db.migrations.down();
    this.#steps.pop();
  }

  /** Opens it with the model that it has reached. */
  open(): ReturnType<typeof open> {
    return this.#open(
      this.#steps.at(-1)!.options,
      this.#steps.map(({ entry }) => entry),
    );
  }

  query(sql: string): Promise<Row[]> {
    return query(this.#connection, sql);
  }

  /** Every table, column, constraint, index, trigger and view, as the database itself describes them. */
  async catalog(): Promise<string[]> {
    const lines = (await this.query(CATALOG[this.#provider.name])).map(({ line }) => String(line));
    // SQLite keeps a statement's layout, and quotes the names that it renames.
    const plain = (line: string): string => line.replace(/[`"]|(?<=\()\s+|\s+(?=\))/g, '').replace(/\s+/g, ' ');
    return (this.#provider === postgres ? lines : lines.map(plain)).sort();
  }

  #open(options: ModelOptions, migrations: MigrationEntry[]): ReturnType<typeof open> {
    const { name } = this.#provider;
    return open(defineModel({ ...options, [name]: { ...options[name], migrations } }), this.#connection);
  }
}

/** Runs one statement on a connection of its own, past Brackish. */
export async function query(connection: string, sql: string): Promise<Row[]> {
  if (!connection.startsWith('sqlite:')) return queryServer(connection, sql);
  const database = new Sqlite(connection.slice('sqlite:'.length));
  try {
    const statement = database.prepare<[], Row>(sql);
    return statement.reader ? statement.all() : (statement.run(), []);
  } finally {
    database.close();
  }
}

let server: string | undefined;

/** Emptying a Postgres database is many times quicker than creating one. */
async function emptyDatabase(provider: TestProvider): Promise<string> {
  if (provider !== postgres) return provider.freshDatabase();
  server ??= await provider.freshDatabase();
  await queryServer(server, 'drop schema public cascade; create schema public');
  return server;
}

/** The class in the file that `migration:create` would write. */
export function classOf(contents: Contents): MigrationEntry['class'] {
  const { text } = renderMigration(contents);
  const long = text.split('\n').find((line) => line.length > 120);
  if (long !== undefined) throw new Error(`A line is too long: ${long}`);
  const code = text
    .replace(/^import .*\n\nexport default/m, 'return')
    .replace(/^ {2}override async (\w+)\(\): Promise<void>/gm, '$1()');
  return compileFunction(code, ['Migration'])(Migration);
}
