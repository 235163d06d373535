import '../support/mobile/no-async-context.ts';
import { RequestContext } from '@mikro-orm/core';
import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, nodeTargets, useDatabase } from '../support/spec.ts';

const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary() } });
const model = migratedModel({ entities: [Fish] });

describe('without AsyncLocalStorage', () => {
  const use = useDatabase(
    nodeTargets.find(({ provider }) => provider === 'sqlite'),
    model,
  );

  test('a request does not take the changes from before its first await away', async () => {
    const em = use.em();
    await RequestContext.create(em, async () => {
      em.create(Fish, {});
      await Promise.resolve();
      await em.flush();
    });
    expect(await use.em().count(Fish)).toBe(1);
  });

  test('db.orm.em stays global in a request, and its forks work', async () => {
    const { em } = use.db.orm;
    await failure(
      RequestContext.create(em, () => em.findAll(Fish)),
      'INVALID_ARGUMENT',
    );
    expect(await em.fork().findAll(Fish)).toEqual([]);
  });

  test('em.rollback() undoes a callback', async () => {
    expect(await use.db.transaction((em) => em.insert(Fish, {}).finally(() => em.rollback()))).toBe(1);
    expect(await use.em().count(Fish)).toBe(0);
  });
});
