import { defineEntity, MikroORM, p } from '@mikro-orm/sqlite';
import { open } from 'brackish/node';
import { expect, test } from 'vitest';
import { providers } from '../support/providers.ts';
import { modelOf, projectOf, run } from './check-support.ts';

const ENTITIES = `
  const Reading = defineEntity({
    name: 'Reading', embeddable: true, abstract: true, discriminatorColumn: 'kind', properties: { kind: p.string() },
  });
  const variant = (name, value) =>
    defineEntity({ name, embeddable: true, extends: Reading, discriminatorValue: name, properties: { value } });
  const [Code, Depth] = [variant('Code', p.string()), variant('Depth', p.integer())];
  const Log = defineEntity({
    name: 'Log', properties: { id: p.integer().primary(), readings: () => p.embedded([Code, Depth]).array() },
  });
  const entities = [Log, Reading, Code, Depth];`;

test('adoption leaves the value of each variant as it is', async () => {
  const connection = await providers.find(({ name }) => name === 'sqlite').freshDatabase();
  const entities = new Function('defineEntity', 'p', `${ENTITIES} return entities;`)(defineEntity, p);
  const readings = [
    { kind: 'Code', value: '007' },
    { kind: 'Depth', value: 7 },
  ];
  const orm = await MikroORM.init({ entities, dbName: connection.slice('sqlite:'.length) });
  await orm.schema.create();
  await orm.em.fork().insert(entities[0], { readings });
  await orm.close();

  const project = await projectOf(ENTITIES);
  expect((await run(project, 'baseline', { connection, yes: true })).error).toBeUndefined();
  await using db = await open(await modelOf(project), connection, { migrate: 'verify' });
  expect(await db.em().findAll('Log')).toMatchObject([{ readings }]);
});
