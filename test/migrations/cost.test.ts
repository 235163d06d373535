import { describe, expect, it } from 'vitest';
import type { OpenDatabase } from '../../src/database/database.ts';
import type { MigrationContext } from '../../src/migrations/context.ts';
import { createMigrations } from '../../src/migrations/index.ts';
import type { MigrationEntry } from '../../src/model/migration-entry.ts';
import { providers } from '../support/providers.ts';
import { query } from './inspect.ts';
import { code, openWith, sql } from './support.ts';

type Counts = Record<'statements' | 'rows' | 'instances', number>;

/** Passes every call on, and counts the statements and the rows that they give. */
function counting<T extends object>(target: T, counts: Counts): T {
  return new Proxy(target, {
    get(_, key) {
      const member: unknown = Reflect.get(target, key);
      if (typeof member !== 'function') return member;
      const call = (...parameters: unknown[]): unknown => member.apply(target, parameters);
      if (key !== 'run' && key !== 'begin' && key !== 'reserve') return call;
      return async (...parameters: unknown[]) => {
        const result = (await call(...parameters)) as { rows: unknown[] };
        if (key !== 'run') return counting(result, counts);
        counts.statements++;
        counts.rows += result.rows.length;
        return result;
      };
    },
  });
}

const SHAPES: Record<string, (i: number) => MigrationEntry> = {
  'add a table, a view and rows': (i) =>
    sql(
      `m${i}`,
      [
        `create table t${i}x (id integer primary key, hub_id integer references hub on delete cascade)`,
        `create view v${i}x as select id from t${i}x`,
        `insert into t${i}x values (1, null)`,
        `update t${i}x set id = 2`,
      ],
      [`drop view v${i}x`, `drop table t${i}x`],
    ),
  'alter one table': (i) => sql(`m${i}`, [`alter table hub add c${i} integer`], [`alter table hub drop column c${i}`]),
};

describe.each(providers)('$name', ({ freshDatabase }) => {
  async function countsFor(length: number, shape: (i: number) => MigrationEntry): Promise<Counts> {
    const hub = sql('hub', ['create table hub (id integer primary key)'], ['drop table hub']);
    await using db = await openWith(await freshDatabase(), [hub, ...Array.from({ length }, (_, i) => shape(i))], {
      migrate: 'skip',
    });
    const real = (db as unknown as OpenDatabase).migrationContext;
    const counts = { statements: 0, rows: 0, instances: 0 };
    const context: MigrationContext = {
      ...real,
      pool: counting(real.pool, counts),
      instantiate: (entry) => (counts.instances++, real.instantiate(entry)),
    };
    await createMigrations(context).up();
    await createMigrations(context).up();
    await createMigrations(context).status();
    await createMigrations(context).down({ to: 0 });
    return counts;
  }

  it.each(Object.entries(SHAPES))('four times the migrations take four times the work: %s', async (_, shape) => {
    const [few, many] = [await countsFor(4, shape), await countsFor(16, shape)];
    for (const key of ['statements', 'rows', 'instances'] as const) expect(many[key] / few[key], key).toBeLessThan(4.2);
  });

  it.each([
    ["insert into brackish_migrations values ('later', 9, null, '2026-01-01', 1)", 'DATABASE_NEWER'],
    ["update brackish_migrations set name = 'other' where name = '2'", 'DATABASE_NEWER'],
    ["update brackish_migrations set checksum = '1:0' where name = '2'", 'MIGRATION_CHANGED'],
  ])('a change to the history between two migrations is still seen: %s', async (change, failure) => {
    const url = await freshDatabase();
    const migrations = [
      sql('1', ['select 1']),
      sql('2', ['select 2']),
      code('3', (m) => m.addSql(change)),
      sql('4', []),
    ];
    await expect(openWith(url, migrations)).rejects.toMatchObject({ code: failure });
    expect(await query(url, "select 1 from brackish_migrations where name = '4'")).toEqual([]);
  });
});
