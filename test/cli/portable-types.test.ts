import { defineEntity, p } from 'brackish';
import { copy, open } from 'brackish/node';
import { beforeAll, describe, expect, test } from 'vitest';
import { providers } from '../support/providers.ts';
import { modelOf, projectOf, run, runAll } from './check-support.ts';

let project, model;
beforeAll(async () => {
  project = await projectOf(`
    const Berth = defineEntity({ name: 'Berth', properties: { id: p.integer().primary() } });
    const Boat = defineEntity({
      name: 'Boat',
      properties: { id: p.integer().primary(), fee: p.decimal().columnType('numeric'), berth: () => p.oneToOne(Berth).deferMode('deferred') },
    });
    const Bill = defineEntity({
      name: 'Bill',
      properties: {
        id: p.integer().primary(),
        price: p.decimal().precision(8).scale(2).check('price * 1.19 < 1000'),
        label: p.text().generated("(concat('#', price * 2)) stored"),
        seal: p.uint8array().columnType('binary(2)').nullable(),
      },
    });
    const entities = [Berth, Boat, Bill];`);
  model = await modelOf(project);
}, 60_000);

const FEES = ['1.10', '-2.00', `1${'0'.repeat(30)}.5`];
const feesOf = async (db) => (await db.em().findAll('Boat', { orderBy: { id: 'asc' } })).map(({ fee }) => fee);

describe.each(providers)('$name', (provider) => {
  test('a numeric, a deferred key and SQL that computes pass migration:check, and are copied', async () => {
    const connection = await provider.freshDatabase();
    await using source = await open(model, connection);
    await source.transaction((em) => {
      for (const [at, fee] of FEES.entries()) em.create('Boat', { id: at + 1, fee, berth: em.create('Berth', {}) });
      em.create('Bill', { price: '0.10', seal: Uint8Array.of(1, 2) });
    });
    expect(await run(project, 'check', { connection })).toMatchObject({ findings: [] });

    await using target = await open(model, await providers.find((other) => other !== provider).freshDatabase());
    expect(await copy(source, target)).toMatchObject({ notCopied: [] });
    expect(await feesOf(target)).toEqual(FEES);
    expect(await target.em().findAll('Bill')).toMatchObject([{ label: '#0.20' }]);
    await expect(target.em().nativeUpdate('Boat', {}, { berth: 1 })).rejects.toMatchObject({
      code: 'UNIQUE_VIOLATION',
    });
  });
});

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  test('a baseline takes over plain MikroORM’s numeric and deferred one-to-one', async () => {
    const own = await projectOf(`
      const Boat = defineEntity({
        name: 'Boat',
        properties: { id: p.integer().primary(), fee: p.decimal().columnType('numeric'), tow: () => p.oneToOne(Boat).nullable().deferMode('deferred') },
      });
      const entities = [Boat];`);
    const Boat = defineEntity({
      name: 'Boat',
      properties: {
        id: p.integer().primary(),
        fee: p.decimal().columnType('numeric'),
        tow: () => p.oneToOne(Boat).nullable().deferMode('deferred'),
      },
    });
    const connection = await freshDatabase();
    const { MikroORM } = await (name === 'postgres' ? import('@mikro-orm/postgresql') : import('@mikro-orm/sqlite'));
    const place = name === 'postgres' ? { clientUrl: connection } : { dbName: connection.slice('sqlite:'.length) };
    const orm = await MikroORM.init({ entities: [Boat], ...place });
    await orm.schema.create();
    await orm.close();
    await runAll(connection, ['insert into boat (id, fee, tow_id) values (1, 1.25, 1), (2, 30, 2)']);

    expect(await run(own, 'baseline', { connection, yes: true })).not.toHaveProperty('error');
    expect(await run(own, 'check', { connection })).toMatchObject({ findings: [] });
    await using db = await open(await modelOf(own), connection);
    expect(await feesOf(db)).toEqual(['1.25', '30']);
    await expect(db.em().nativeUpdate('Boat', {}, { tow: 1 })).rejects.toMatchObject({ code: 'UNIQUE_VIOLATION' });
  });
});
