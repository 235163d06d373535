import { randomBytes } from 'node:crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { MigrationEntry } from '../../src/model/migration-entry.ts';
import { postgres, providers } from '../support/providers.ts';
import { column, query } from './inspect.ts';
import { code, init, migrate, openWith, sql, Tank, withoutTransaction } from './support.ts';

const insert = (id: number): string => `insert into tank (id, name) values (${id}, 'x')`;
const NEXT = "insert into tank (name) values ('next') returning id";

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  it('the next id follows those that a migration gave', async () => {
    const url = await freshDatabase();
    const migrations = [init(name)];
    const cases: [(name: string) => MigrationEntry, number][] = [
      [(n) => sql(n, [insert(5), insert(6)]), 7],
      [(n) => code(n, async (m) => void (await m.execute(insert(10)))), 11],
      [(n) => code(n, async (m) => void (await m.getEntityManager().insert(Tank, { id: 20, name: 'x' }))), 21],
      [(n) => sql(n, ['update tank set id = 30 where id = 21']), 31],
      [(n) => sql(n, ['insert into "tank" select id + 5000, name from tank where id = 31']), 5032],
      [(n) => withoutTransaction(sql(n, [insert(5040)])), 5041],
      [(n) => sql(n, [insert(5042), NEXT]), 5044],
      [(n) => sql(n, [insert(5050), 'delete from tank where id > 3', insert(4)]), 5051],
      [
        (n) =>
          sql(n, [
            'alter table tank rename to vat',
            insert(5060).replace('tank', 'vat'),
            'alter table vat rename to tank',
          ]),
        5061,
      ],
    ];
    for (const [make, next] of cases) {
      migrations.push(make(`2_${migrations.length}`));
      await migrate(url, migrations);
      expect(await column(url, NEXT)).toEqual([next]);
    }
    await using db = await openWith(url, [...migrations, sql('3', [], [insert(5070)])]);
    await db.migrations.down();
    expect(await column(url, NEXT)).toEqual([5071]);
  });
});

it('on Postgres, a sequence follows writes of blocks and triggers, never goes back, and is left alone otherwise', async () => {
  const url = await postgres.freshDatabase();
  const migrations = [init('postgres')];
  const nextAfter = async (entry: MigrationEntry): Promise<unknown> => {
    await migrate(url, (migrations.push(entry), migrations));
    return (await column(url, NEXT))[0];
  };
  await query(url, 'create table other (id serial)');
  await query(url, 'insert into other values (7)');
  expect(await nextAfter(sql('2', [`do $$ begin ${insert(5)}; end $$`, NEXT]))).toBe(7);
  expect(await nextAfter(withoutTransaction(sql('3', [`do $$ begin ${insert(10)}; end $$`])))).toBe(11);
  const rule = `create rule r as on insert to log do also ${insert(20)}`;
  expect(await nextAfter(sql('4', [rule, "insert into log values ('x')"]))).toBe(21);
  expect(await nextAfter(sql('5', ['alter sequence tank_id_seq restart with 100', insert(30)]))).toBe(100);
  expect(await column(url, 'insert into other default values returning id')).toEqual([1]);
});

it('on Postgres, a role that may not use the sequence can still insert ids', async () => {
  const url = await postgres.freshDatabase();
  await migrate(url, [init('postgres')]);
  const role = `writer_${randomBytes(6).toString('hex')}`;
  await query(url, `create role ${role} login password 'secret'`);
  onTestFinished(async () => {
    await query(url, `drop owned by ${role}`);
    await query(url, `drop role ${role}`);
  });
  await query(url, `grant select, insert on brackish_migrations, tank to ${role}`);
  const writer = Object.assign(new URL(url), { username: role, password: 'secret' }).href;
  await migrate(writer, [init('postgres'), sql('2', [insert(9)])]);
  expect(await column(url, NEXT)).toEqual([5]);
});
