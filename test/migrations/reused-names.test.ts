import { defineEntity, p } from 'brackish';
import { describe, expect, it } from 'vitest';
import { Evolving } from '../schema/databases.ts';
import { providers } from '../support/providers.ts';

const model = (...names: string[]) => ({
  entities: names.map((name) => defineEntity({ name, properties: { id: p.integer().primary(), name: p.string() } })),
});

describe.each(providers)('$name', (provider) => {
  const trigger = {
    sqlite: ["create trigger logged after insert on fish begin insert into log values ('x'); end"],
    postgres: [
      "create function logged() returns trigger language plpgsql as $$ begin insert into log values ('x'); return null; end $$",
      'create trigger logged after insert on fish for each row execute function logged()',
    ],
  }[provider.name];
  const start = (...names: string[]): Promise<Evolving> =>
    Evolving.start(
      provider,
      model(...names),
      "insert into fish (name) values ('a'), ('b'), ('c')",
      "delete from fish where name = 'c'",
      'create unique index one_name on fish (name)',
      'create table log (entry text)',
      ...trigger,
    );

  /** What a table does with new rows. */
  async function behaviour(database: Evolving, table: string): Promise<object> {
    await database.query('delete from log');
    const insert = `insert into "${table}" (name) values ('z') returning id`;
    const [{ id } = {}] = await database.query(insert);
    const isUnique = await database.query(insert).then(
      () => false,
      () => true,
    );
    return { id, isUnique, logs: (await database.query('select * from log')).length > 0 };
  }
  const [FISH, PLAIN] = [
    { id: 4, isUnique: true, logs: true },
    { id: 1, isUnique: false, logs: false },
  ];

  it('a renamed table keeps its index, trigger and counter when a new one takes its name', async () => {
    const database = await start('Fish');
    await database.migrate(model('Old', 'Fish'), { rename: ['Fish=Old'] });
    expect([await behaviour(database, 'old'), await behaviour(database, 'fish')]).toEqual([FISH, PLAIN]);
  });

  it('they come back with it on the way down', async () => {
    const database = await start('Fish');
    await database.migrate(model('Old', 'Fish'), { rename: ['Fish=Old'] });
    await database.revert();
    expect(await behaviour(database, 'fish')).toEqual(FISH);
  });

  it('tables that swap names each keep their own', async () => {
    const database = await start('Fish', 'Crab');
    await database.migrate(model('Fish', 'Crab'), { rename: ['Fish=Crab', 'Crab=Fish'] });
    expect([await behaviour(database, 'crab'), await behaviour(database, 'fish')]).toEqual([FISH, PLAIN]);
  });

  it("a table that takes a dropped one's name gets nothing of it", async () => {
    const database = await start('Fish', 'Crab');
    await database.migrate(model('Fish'), { rename: ['Crab=Fish'], allowDataLoss: true });
    expect(await behaviour(database, 'fish')).toEqual(PLAIN);
  });
});
