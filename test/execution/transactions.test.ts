import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, gate, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Reef = defineEntity({ name: 'Reef', properties: { id: p.integer().primary() } });
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string().length(10).unique(),
    reef: () => p.manyToOne(Reef).nullable().deferMode('deferred'),
  },
});
const model = migratedModel({ entities: [Reef, Fish] });

describe.each(targets)('$name', (target) => {
  const use = useDatabase(target, model, { lockTimeoutMs: 1000 });
  const names = async (em = use.em()) =>
    (await em.findAll(Fish, { orderBy: { name: 'asc' } })).map((fish) => fish.name);
  const add = (em, name) => em.insert(Fish, { name });
  const fail = () => Promise.reject(new Error('on purpose'));

  test('flushes, commits and gives the callback’s result', async () => {
    const fish = await use.db.transaction((em) => em.create(Fish, { name: 'a' }));
    expect([fish.id, await names()]).toEqual([1, ['a']]);
  });

  test('stores nothing when the callback throws', async () => {
    await expect(use.db.transaction((em) => add(em, 'a').then(fail))).rejects.toThrow('on purpose');
    expect(await names()).toEqual([]);
  });

  test('a nested transaction rolls back alone, and with the outer one', async () => {
    await use.db.transaction(async (em) => {
      await add(em, 'a');
      await em.transactional((inner) => add(inner, 'b').then(fail)).catch(() => undefined);
      await em.transactional((inner) => add(inner, 'c'));
    });
    await expect(use.db.transaction((em) => em.transactional((inner) => add(inner, 'd')).then(fail))).rejects.toThrow(
      'on purpose',
    );
    expect(await names()).toEqual(['a', 'c']);
  });

  test('db.transaction inside a callback is a savepoint', async () => {
    await use.db.transaction(async (em) => {
      await add(em, 'a');
      await use.db.transaction((inner) => add(inner, 'b').then(fail)).catch(() => undefined);
      expect(await use.db.transaction(names)).toEqual(['a']);
    });
    expect(await names()).toEqual(['a']);
  });

  test('nested transactions that start together take turns', async () => {
    await use.db.transaction((em) =>
      Promise.allSettled([
        em.transactional((inner) => add(inner, 'a').then(fail)),
        em.transactional((inner) => add(inner, 'b')),
        add(em, 'c'),
        em.transactional((inner) => add(inner, 'd').then(fail)),
      ]),
    );
    expect(await names()).toEqual(['b', 'c']);
  });

  test('an outer entity manager used inside its own transaction joins it', async () => {
    const em = use.em();
    await expect(
      em.transactional(() =>
        names(em)
          .then(() => add(em, 'a'))
          .then(fail),
      ),
    ).rejects.toThrow('on purpose');
    await add(em, 'b');
    expect(await names()).toEqual(['b']);
  });

  test('work that outlives a transaction starts its own', async () => {
    const later = gate();
    let started;
    await use.db.transaction(() => {
      started = later.opened.then(() => use.db.transaction((em) => add(em, 'a')));
    });
    later.open();
    await started;
    expect(await names()).toEqual(['a']);
  });

  test('a transaction’s entity manager refuses work after its end', async () => {
    const leaked = await use.db.transaction((em) => ({ em }));
    await failure(add(leaked.em, 'a'), 'TRANSACTION_CLOSED');
  });

  test.each([
    ['a constraint', (em) => add(em, 'a')],
    ['a refused value', (em) => add(em, 'far too long')],
    ['a refused flush', (em) => em.persist(em.create(Fish, { name: 'far too long' })).flush()],
    ['raw SQL', (em) => em.execute('select * from nowhere')],
  ])('going on after %s fails is TRANSACTION_ABORTED, and stores nothing', async (_, failing) => {
    for (const goOn of [() => undefined, (em) => add(em, 'b'), names]) {
      const run = use.db.transaction(async (em) => {
        await add(em, 'a');
        await failing(em).catch(() => undefined);
        await goOn(em);
      });
      await failure(run, 'TRANSACTION_ABORTED');
    }
    expect(await names()).toEqual([]);
  });

  test('a nested transaction is the way to recover', async () => {
    await use.db.transaction(async (em) => {
      await add(em, 'a');
      await failure(
        em.transactional((inner) => add(inner, 'a')),
        'UNIQUE_VIOLATION',
      );
      await failure(
        em.transactional((inner) => add(inner, 'far too long')),
        'INVALID_VALUE',
      );
      await add(em, 'b');
    });
    expect(await names()).toEqual(['a', 'b']);
  });

  test('a deferred foreign key fails at commit, and the database goes on', async () => {
    await failure(
      use.db.transaction((em) => em.insert(Fish, { name: 'a', reef: 9 })),
      'FOREIGN_KEY_VIOLATION',
    );
    await use.db.transaction((em) => em.insert(Fish, { name: 'b', reef: 9 }).then(() => em.insert(Reef, { id: 9 })));
    expect(await names()).toEqual(['b']);
  });

  test('a write in a read-only transaction is READ_ONLY, nested too', async () => {
    await failure(
      use.db.transaction((em) => add(em, 'a'), { readOnly: true }),
      'READ_ONLY',
    );
    await use.db.transaction(async (em) => {
      await failure(
        em.transactional((inner) => add(inner, 'b'), { readOnly: true }),
        'READ_ONLY',
      );
      await em.transactional(names, { readOnly: true });
      await add(em, 'c');
    });
    expect(await names()).toEqual(['c']);
  });

  test.each([
    [undefined, ['a']],
    ['repeatable read', []],
  ])('a read-only transaction at %s sees %j of a later commit', async (isolationLevel, seen) => {
    const read = async (em) => {
      await names(em);
      await add(use.em(), 'a');
      return names(em);
    };
    expect(await use.db.transaction(read, { readOnly: true, isolationLevel })).toEqual(seen);
  });

  test('another unit of work sees committed rows while a transaction is open', async () => {
    await add(use.em(), 'a');
    await use.db.transaction(async (em) => {
      await add(em, 'b');
      expect(await names()).toEqual(['a']);
    });
  });

  test('a wait for a lock ends with LOCK_TIMEOUT', async () => {
    await use.db.transaction(async (em) => {
      await add(em, 'a');
      expect((await failure(add(use.em(), 'a'), 'LOCK_TIMEOUT')).message).toMatch(/wait/);
    });
  });

  test('many transactions at once all commit', async () => {
    await Promise.all(Array.from({ length: 40 }, (_, n) => use.db.transaction((em) => add(em, `f${n}`))));
    expect(await use.em().count(Fish)).toBe(40);
  });

  test('begin, commit and rollback work by hand', async () => {
    const em = use.em();
    await em.begin();
    await add(em, 'a');
    await em.rollback();
    await em.begin();
    em.create(Fish, { name: 'b' });
    await em.commit();
    expect(await names()).toEqual(['b']);
  });

  test('a transaction can write while it streams, and leave the stream early', async () => {
    await use.em().insertMany(Fish, [{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
    await use.db.transaction(async (em) => {
      for await (const fish of em.stream(Fish, { orderBy: { name: 'asc' }, chunkSize: 1 })) {
        await add(em, `${fish.name}2`);
        if (fish.name === 'b') break;
      }
    });
    expect(await names()).toEqual(['a', 'a2', 'b', 'b2', 'c']);
  });

  test('Kysely runs inside the entity manager’s transaction', async () => {
    const insert = (em) =>
      em
        .getKysely()
        .withSchema(target.provider === 'postgres' ? 'spec' : 'main')
        .insertInto(em.getMetadata(Fish).tableName)
        .values({ name: 'a' })
        .execute();
    await expect(use.db.transaction((em) => insert(em).then(fail))).rejects.toThrow('on purpose');
    expect(await names()).toEqual([]);
    await insert(use.em());
    expect(await names()).toEqual(['a']);
  });
});
