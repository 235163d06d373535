import { registerHooks } from 'node:module';
import { Factory, SeedManager, Seeder } from '@mikro-orm/seeder';
import { afterAll, describe, expect, test } from 'vitest';
import { nodeTargets } from '../support/spec.ts';
import { Fish, model, Reef } from './model.ts';

// MikroORM loads these itself. In an app they lie beside it, and here they do not.
const hooks = registerHooks({
  resolve: (name, context, next) =>
    next(
      name,
      ['dataloader', '@mikro-orm/seeder'].includes(name) ? { ...context, parentURL: import.meta.url } : context,
    ),
});
afterAll(() => hooks.deregister());

class FishFactory extends Factory {
  model = Fish;
  definition() {
    return { name: 'Nemo' };
  }
}

class Fishes extends Seeder {
  run(em, { reefs }) {
    for (const reef of reefs) new FishFactory(em).make(2, { reef: reef.id });
  }
}

class Ocean extends Seeder {
  async run(em) {
    const reefs = ['a', 'b', 'c'].map((name) => em.create(Reef, { name }));
    await em.flush();
    await this.call(em, [Fishes], { reefs });
    for (const reef of reefs) reef.visitors.add(em.getReference(Fish, reef.id));
  }
}

describe.each(nodeTargets)('$name', ({ open, freshDatabase }) => {
  test.each([
    ['loaded when it is needed', {}, (orm) => orm.seeder.seed(Ocean)],
    [
      'an extension',
      { extensions: [SeedManager], seeder: { seedersList: [Ocean] } },
      (orm) => orm.seeder.seedString('Ocean'),
    ],
  ])('the seeder works when it is %s', async (_, orm, seed) => {
    await using db = await open(model, await freshDatabase(), { orm });
    await seed(db.orm);
    expect([await db.em().count(Reef), await db.em().count(Fish, { name: 'Nemo' })]).toEqual([3, 6]);
  });

  test('the dataloader loads the relations of many entities in one statement', async () => {
    let statements = 0;
    await using db = await open(model, await freshDatabase(), {
      orm: { dataloader: true },
      onQuery: () => statements++,
    });
    await db.orm.seeder.seed(Ocean);
    const loaded = async (entity, load) => {
      const all = await db.em().findAll(entity, { orderBy: { id: 'asc' } });
      statements = 0;
      return [await Promise.all(all.map(load)), statements];
    };
    expect(await loaded(Fish, async ({ reef }) => (await reef.load()).name)).toEqual([[...'aabbcc'], 1]);
    expect(await loaded(Reef, async ({ fishes }) => (await fishes.load()).length)).toEqual([[2, 2, 2], 1]);
    expect(await loaded(Reef, async ({ visitors }) => (await visitors.load()).getIdentifiers())).toEqual([
      [[1], [2], [3]],
      1,
    ]);
    expect(await loaded(Reef, ({ fishes }) => fishes.loadCount())).toEqual([[2, 2, 2], 1]);
  });
});
