// Shared with the child processes, so it imports nothing from the test runner.
import { Migration } from '@mikro-orm/migrations';
import { defineEntity, defineModel, p } from 'brackish';
import { open } from 'brackish/node';
import type { MigrationEntry } from '../../src/model/migration-entry.ts';

export type Database = Awaited<ReturnType<typeof open>>;
export type Options = Parameters<typeof open>[2];

export const Tank = defineEntity({ name: 'Tank', properties: { id: p.integer().primary(), name: p.string() } });

export function openWith(url: string, migrations: MigrationEntry[], options?: Options): Promise<Database> {
  return open(defineModel({ entities: [Tank], postgres: { migrations }, sqlite: { migrations } }), url, options);
}

export async function migrate(url: string, migrations: MigrationEntry[], options?: Options): Promise<void> {
  await (await openWith(url, migrations, options)).close();
}

/** A migration that only adds SQL. */
export function sql(name: string, up: string[], down?: string[]): MigrationEntry {
  class Forward extends Migration {
    override up(): void {
      for (const statement of up) this.addSql(statement);
    }
  }
  class Reversible extends Forward {
    override down(): void {
      for (const statement of down ?? []) this.addSql(statement);
    }
  }
  return { name, class: down ? Reversible : Forward };
}

export function code(name: string, up: (migration: Migration) => void | Promise<void>): MigrationEntry {
  class Coded extends Migration {
    override up(): void | Promise<void> {
      return up(this);
    }
  }
  return { name, class: Coded };
}

export function withoutTransaction(entry: MigrationEntry): MigrationEntry {
  class Loose extends entry.class {
    override up(): void | Promise<void> {
      return (entry.class.prototype as Migration).up.call(this);
    }
    override isTransactional(): boolean {
      return false;
    }
  }
  return { name: entry.name, class: Loose };
}

/** Three tanks, with fish that go with their tank and keepers who outlive it. Id 4 has been used. */
export function init(provider: string): MigrationEntry {
  const id = { postgres: 'serial primary key', sqlite: 'integer primary key autoincrement' }[provider];
  return sql('1_init', [
    `create table tank (id ${id}, name text not null)`,
    'create table fish (id integer primary key, tank_id integer not null references tank on delete cascade on update cascade)',
    'create table keeper (id integer primary key, tank_id integer references tank (id) on delete set null on update set null)',
    'create table log (entry text)',
    "insert into tank (name) values ('a'), ('b'), ('c'), ('d')",
    'delete from tank where id = 4',
    'insert into fish values (1, 1), (2, 1), (3, 2)',
    'insert into keeper values (1, 1), (2, 2)',
  ]);
}

/** A rebuild of `tank` in the generator's manner, less its care for the counter. */
export function rebuild(columns = 'name text, litres integer', copied = 'id, name'): string[] {
  return [
    `create table tank__rebuild (id integer primary key autoincrement, ${columns})`,
    `insert into tank__rebuild (${copied}) select ${copied} from tank`,
    'drop table tank',
    'pragma legacy_alter_table = on',
    'alter table tank__rebuild rename to tank',
    'pragma legacy_alter_table = off',
  ];
}

/** Adds `tank.litres`, and logs that it ran. */
export function widen(provider: string): MigrationEntry {
  const change = provider === 'sqlite' ? rebuild() : ['alter table tank add litres integer'];
  return sql('2_widen', [...change, 'update tank set litres = id * 10', "insert into log values ('widen')"]);
}

export function concurrentIndex(): MigrationEntry {
  return withoutTransaction(
    sql('3_index', ['create index concurrently tank_name on tank (name)', "insert into log values ('index')"]),
  );
}

export function scenario(provider: string, length: number): MigrationEntry[] {
  const third =
    provider === 'sqlite'
      ? withoutTransaction(sql('3_index', ["insert into log values ('index')", 'vacuum']))
      : concurrentIndex();
  return [init(provider), widen(provider), third].slice(0, length);
}
